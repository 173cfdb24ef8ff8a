// Counter-based random numbers: a pure function of (key, index), so every back end draws the same values.

/** A bijection of 32-bit words: the finaliser of MurmurHash3. */
export function scramble(word: number): number {
  let x = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
  x = Math.imul(x ^ (x >>> 13), 0xc2b2ae35);
  return (x ^ (x >>> 16)) >>> 0;
}

/** Uniform on (−1, 1), never zero, and exact in f32. */
export const uniformAt = (key: number, index: number): number =>
  ((scramble(scramble(index) ^ key) >>> 8) | 1) / 2 ** 23 - 1;

/** The key of stream number `stream` under a user's seed. */
export const streamKey = (seed: number, stream: number): number =>
  scramble(scramble(scramble(Math.floor(seed / 2 ** 32) + 0x9e3779b9) ^ seed) + stream);

/** A generator of numbers uniform on (−1, 1), for host code. */
export function randomStream(seed: number): () => number {
  const key = streamKey(seed, -1);
  let index = 0;
  return () => uniformAt(key, index++);
}
