// One-sided Jacobi on one small matrix; kernels/batched-jacobi.ts gives the rotation. Columns are `bytes` long, a
// multiple of 16, so a real column of odd length ends in a zero.

function laneSum(sums: v128): f64 {
  return f64x2.extract_lane(sums, 0) + f64x2.extract_lane(sums, 1);
}

function swapped(value: v128): v128 {
  return v128.shuffle<f64>(value, value, 1, 0);
}

/** Gives whether the columns were far enough from orthogonal to need another sweep. */
function rotateIfNeeded(x: usize, y: usize, bytes: usize, complex: bool): bool {
  let xx = f64x2.splat(0);
  let yy = xx;
  let xy = xx;
  let crossed = xx;
  for (let at: usize = 0; at < bytes; at += 16) {
    const left = v128.load(x + at);
    const right = v128.load(y + at);
    xx = f64x2.add(xx, f64x2.mul(left, left));
    yy = f64x2.add(yy, f64x2.mul(right, right));
    xy = f64x2.add(xy, f64x2.mul(left, right));
    if (complex) crossed = f64x2.add(crossed, f64x2.mul(left, swapped(right)));
  }
  const re = laneSum(xy);
  const im = f64x2.extract_lane(crossed, 0) - f64x2.extract_lane(crossed, 1);
  const overlap = re * re + im * im;
  const noise = f64.EPSILON * f64.EPSILON * laneSum(xx) * laneSum(yy);
  if (overlap <= noise) return false;
  const gap = laneSum(yy) - laneSum(xx);
  const factor = copysign<f64>(2 / (abs(gap) + sqrt(gap * gap + 4 * overlap)), gap);
  const cosine = 1 / sqrt(1 + factor * factor * overlap);
  const c = f64x2.splat(cosine);
  const s = f64x2.splat(cosine * factor * re);
  const turn = f64x2(-cosine * factor * im, cosine * factor * im);
  for (let at: usize = 0; at < bytes; at += 16) {
    const left = v128.load(x + at);
    const right = v128.load(y + at);
    let first = f64x2.sub(f64x2.mul(c, left), f64x2.mul(s, right));
    let second = f64x2.add(f64x2.mul(c, right), f64x2.mul(s, left));
    if (complex) {
      first = f64x2.add(first, f64x2.mul(turn, swapped(right)));
      second = f64x2.add(second, f64x2.mul(turn, swapped(left)));
    }
    v128.store(x + at, first);
    v128.store(y + at, second);
  }
  return overlap > 16 * noise;
}

export function orthogonalizeByRotations(order: i32, matrix: usize, bytes: usize, complex: bool, sweeps: i32): void {
  for (let sweep = 0, isBusy = true; isBusy && sweep < sweeps; sweep++) {
    isBusy = false;
    // Pairs with the same sum of indices are disjoint, so the processor can overlap them.
    for (let sum = 1; sum <= 2 * order - 3; sum++) {
      for (let i = max(0, sum - order + 1); 2 * i < sum; i++) {
        if (rotateIfNeeded(matrix + <usize>i * bytes, matrix + <usize>(sum - i) * bytes, bytes, complex)) isBusy = true;
      }
    }
  }
}
