// The files of a tar stream, in the ustar format with the GNU and pax extensions for long names and sizes.
import { badFile, type Reading } from '../reading.ts';
import { ByteStream, latin1 } from '../stream/bytes.ts';
import type { Member } from './archive.ts';

const BLOCK = 512;
const MAX_EXTENSION_BYTES = 2 ** 20;

const textOf = (bytes: Uint8Array): string => new TextDecoder().decode(bytes).split('\0')[0];

/** Octal digits, or base 256 if the first bit is set. */
const numberOf = (field: Uint8Array): number =>
  field[0] & 0x80 ? field.subarray(1).reduce((sum, byte) => 256 * sum + byte, 0) : Number.parseInt(latin1(field), 8);

/** The checksum counts its own field as blanks. */
export function isTarHeader(head: Uint8Array): boolean {
  const sum = head.subarray(0, BLOCK).reduce((total, byte, at) => total + (at >= 148 && at < 156 ? 32 : byte), 0);
  return head.length >= BLOCK && head.subarray(0, BLOCK).includes(0) && sum === numberOf(head.subarray(148, 156));
}

export async function* tarMembers(bytes: ByteStream, reading: Reading): AsyncGenerator<Member> {
  const damaged = (): Error => badFile('The tar archive is damaged or truncated.');
  let extension = '';
  for (let header = await bytes.take(BLOCK); header.some(Boolean); header = await bytes.take(BLOCK)) {
    const type = String.fromCharCode(header[156]);
    const size = Number(/^\d+ size=(\d+)$/m.exec(extension)?.[1] ?? numberOf(header.subarray(124, 136)));
    if (!isTarHeader(header) || !(size >= 0)) throw damaged();
    reading.checkBytes(size);
    const prefix = header[262] === 0 ? textOf(header.subarray(345, 500)) : '';
    const name = /^\d+ path=(.*)$/m.exec(extension)?.[1] ?? (prefix && `${prefix}/`) + textOf(header.subarray(0, 100));
    let left = size;
    async function* contents(): AsyncGenerator<Uint8Array> {
      for await (const slice of bytes.slices(left)) {
        left -= slice.length;
        yield slice;
      }
      if (left > 0) throw damaged();
    }
    extension = '';
    if (type === '0' || type === '\0') yield { name, read: (body) => body(new ByteStream(contents(), reading)) };
    else if ((type === 'x' || type === 'L') && size <= MAX_EXTENSION_BYTES) {
      const text = textOf(await new ByteStream(contents(), reading).take());
      extension = type === 'x' ? text : `0 path=${text}`;
    }
    if ((await bytes.skip(left)) < left) throw damaged();
    await bytes.skip((BLOCK - (size % BLOCK)) % BLOCK);
  }
}
