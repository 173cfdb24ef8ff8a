// The host's side of src/wasm/text/entries.ts, which reads tidy lines of numbers straight from bytes.
import type { EntryRun } from '../assemble.ts';
import { scannerHex } from './scanner.generated.ts';

/** The most text, and the most entries, of one scan. */
export const WINDOW_BYTES = 2 ** 17;
const ROOM = 2 ** 12;
/** Addresses. The module keeps its tables below them, and reads a word past the text. */
const POSITIONS = 2 ** 14;
const VALUES = POSITIONS + 8 * ROOM;
const TEXT = VALUES + 16 * ROOM;
const PAGES = 4;

interface ScannerExports {
  prepare(): void;
  scanEntries(...parameters: number[]): number;
  entries: WebAssembly.Global;
  lines: WebAssembly.Global;
  sides: WebAssembly.Global;
}

export interface LineForm {
  coordinate: boolean;
  /** How many numbers make one value. */
  parts: number;
  rows: number;
  cols: number;
  base: number;
  refusesDiagonal: boolean;
}

/** What one scan found. The arrays are valid until the next. */
export interface ScannedLines extends EntryRun {
  /** Where it stopped in the window. */
  end: number;
  lines: number;
}

/** 10ᵉ rounded, and the rest of it. */
function powerOfTen(exponent: number): [high: number, low: number] {
  const high = Number(`1e${exponent}`);
  const shift = Math.max(0, 60 - Math.floor(Math.log2(high)));
  const [unit, power] = [1n << BigInt(shift + 64), 10n ** BigInt(Math.abs(exponent))];
  const scale = Number(1n << BigInt(shift));
  const exact = exponent < 0 ? unit / power : unit * power;
  return [high, Number(exact - (BigInt(high * scale) << 64n)) / 2 ** 64 / scale];
}

let shared: LineScanner | undefined;

/** All readings share one, so a window must be loaded and scanned with no wait between. */
export class LineScanner {
  private readonly buffer: ArrayBuffer;
  private readonly exports: ScannerExports;
  private length = 0;

  private constructor() {
    const memory = new WebAssembly.Memory({ initial: PAGES, maximum: PAGES });
    const binary = Uint8Array.from(scannerHex.match(/../g) ?? [], (digits) => Number.parseInt(digits, 16));
    const fillPower = (exponent: number, address: number): void =>
      new Float64Array(memory.buffer, address, 2).set(powerOfTen(exponent));
    const instance = new WebAssembly.Instance(new WebAssembly.Module(binary), {
      env: { memory },
      entries: { fillPower },
    });
    this.buffer = memory.buffer;
    this.exports = instance.exports as unknown as ScannerExports;
    this.exports.prepare();
  }

  /** `window` is whole lines. */
  static of(window: Uint8Array): LineScanner {
    shared ??= new LineScanner();
    new Uint8Array(shared.buffer, TEXT).set(window);
    shared.length = window.length;
    return shared;
  }

  /** Reads up to `most` entries, as far as the first line that is not tidy. */
  scan(start: number, most: number, { coordinate, parts, rows, cols, base, refusesDiagonal }: LineForm): ScannedLines {
    const { exports, buffer } = this;
    const form = [coordinate ? 2 : 0, parts, rows, cols, base, Number(refusesDiagonal)];
    const end = exports.scanEntries(TEXT + start, TEXT + this.length, Math.min(most, ROOM), POSITIONS, VALUES, ...form);
    const count: number = exports.entries.value;
    return {
      end: end - TEXT,
      lines: exports.lines.value,
      count,
      positions: new Int32Array(buffer, POSITIONS, 2 * count),
      values: new Float64Array(buffer, VALUES, Math.max(1, parts) * count),
      hasLower: (exports.sides.value & 1) !== 0,
      hasUpper: (exports.sides.value & 2) !== 0,
    };
  }
}
