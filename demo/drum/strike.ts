// A blow on the drum: how strongly it excites each mode, and its sound.
import type { Drum } from './modes.ts';
import type { Point } from './outline.ts';

/** The amplitude of each mode's `shape` after a blow at a point, or null if it misses the skin. They sum to 1 in size. */
export function excite({ modes, side }: Drum, [x, y]: Point): number[] | null {
  if (Math.min(x, y) < 0 || Math.max(x, y) >= 1) return null;
  const cell = Math.floor(x * side) + Math.floor(y * side) * side;
  // An impulse at p moves mode φ by φ(p)·φ/ω.
  const amplitudes = modes.map(({ shape, peak, hertz }) => (shape[cell] * peak * peak) / hertz);
  const total = amplitudes.reduce((sum, amplitude) => sum + Math.abs(amplitude), 0);
  return total > 0 ? amplitudes.map((amplitude) => amplitude / total) : null;
}

/** A point where many modes move, so that a blow there sounds full. */
export function sweetSpot({ modes, side }: Drum): Point {
  const liveliness = modes[0].shape.map((_, cell) =>
    modes.reduce((sum, { shape }) => sum + Math.abs(shape[cell]) ** 0.5, 0),
  );
  const best = liveliness.reduce((most, value, cell) => (value > liveliness[most] ? cell : most), 0);
  return [((best % side) + 0.5) / side, (Math.floor(best / side) + 0.5) / side];
}

let audio: AudioContext | undefined;

/** Plays each mode as a sine that dies away, the high ones sooner. */
export function sound({ modes }: Drum, amplitudes: number[]): void {
  audio ??= new AudioContext();
  const now = audio.currentTime;
  for (const [at, { hertz }] of modes.entries()) {
    if (amplitudes[at] === 0) continue;
    const decay = 0.45 * Math.sqrt(modes[0].hertz / hertz);
    const tone = new OscillatorNode(audio, { frequency: hertz });
    const envelope = new GainNode(audio, { gain: 0 });
    tone.connect(envelope).connect(audio.destination);
    const { gain } = envelope;
    gain.setValueAtTime(0, now).linearRampToValueAtTime(0.6 * Math.abs(amplitudes[at]), now + 0.003);
    gain.setTargetAtTime(0, now + 0.003, decay);
    tone.start(now);
    tone.stop(now + 9 * decay);
  }
}
