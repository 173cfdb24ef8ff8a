// The far part of a Francis step (src/small/francis-step.ts), two lines at a time. Distances are in bytes.

function loadPair(at: usize, step: usize): v128 {
  return step === 8 ? v128.load(at) : v128.load64_lane(at + step, v128.load64_zero(at), 1);
}

function storePair(at: usize, step: usize, pair: v128): void {
  if (step === 8) v128.store(at, pair);
  else {
    v128.store64_lane(at, pair, 0);
    v128.store64_lane(at + step, pair, 1);
  }
}

/** With a step of 0, both lanes hold the same line. */
function reflectPairs(first: usize, gap: usize, step: usize, pairs: i32, reflector: usize): void {
  const tau = v128.load64_splat(reflector);
  const v1 = v128.load64_splat(reflector, 8);
  const v2 = v128.load64_splat(reflector, 16);
  // The last reflector of a step has only two entries. Its third is read from the second's place, and overwritten.
  const far = load<f64>(reflector, 16) === 0 ? gap : 2 * gap;
  for (let at = first, left = pairs; left > 0; left--, at += 2 * step) {
    const x = loadPair(at, step);
    const y = loadPair(at + gap, step);
    const z = loadPair(at + far, step);
    const sum = f64x2.mul(tau, f64x2.add(f64x2.add(x, f64x2.mul(v1, y)), f64x2.mul(v2, z)));
    storePair(at + far, step, f64x2.sub(z, f64x2.mul(sum, v2)));
    storePair(at + gap, step, f64x2.sub(y, f64x2.mul(sum, v1)));
    storePair(at, step, f64x2.sub(x, sum));
  }
}

/** Applies `length` reflectors to `count` lines that lie `step` apart. Reflector k starts k·gap along each line. */
export function reflectChain(first: usize, gap: usize, step: usize, count: i32, chain: usize, length: i32): void {
  for (let k = 0, at = first; k < length; k++, at += gap, chain += 24) {
    if (step === 8) inline.always(reflectPairs(at, gap, 8, count >> 1, chain));
    else reflectPairs(at, gap, step, count >> 1, chain);
    if (count & 1) reflectPairs(at + <usize>(count - 1) * step, gap, 0, 1, chain);
  }
}
