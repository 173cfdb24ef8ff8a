// Vector kernels in binary64 SIMD. Pointers are byte addresses. A complex number is one v128: (re, im).

export function setToZero(n: i32, y: usize): void {
  const end = y + ((<usize>(n & ~1)) << 3);
  for (let at = y; at < end; at += 16) v128.store(at, f64x2.splat(0));
  if (n & 1) store<f64>(end, 0);
}

export function combine1(n: i32, y: usize, a: f64, x: usize): void {
  const va = f64x2.splat(a);
  const end = (<usize>(n & ~1)) << 3;
  for (let at: usize = 0; at < end; at += 16) v128.store(y + at, f64x2.mul(va, v128.load(x + at)));
  if (n & 1) store<f64>(y + end, a * load<f64>(x + end));
}

export function combine2(n: i32, y: usize, a: f64, x: usize, b: f64, z: usize): void {
  const va = f64x2.splat(a);
  const vb = f64x2.splat(b);
  const end = (<usize>(n & ~1)) << 3;
  for (let at: usize = 0; at < end; at += 16) {
    v128.store(y + at, f64x2.add(f64x2.mul(va, v128.load(x + at)), f64x2.mul(vb, v128.load(z + at))));
  }
  if (n & 1) store<f64>(y + end, a * load<f64>(x + end) + b * load<f64>(z + end));
}

export function combine3(n: i32, y: usize, a: f64, x: usize, b: f64, z: usize, c: f64, w: usize): void {
  const va = f64x2.splat(a);
  const vb = f64x2.splat(b);
  const vc = f64x2.splat(c);
  const end = (<usize>(n & ~1)) << 3;
  for (let at: usize = 0; at < end; at += 16) {
    const first = f64x2.add(f64x2.mul(va, v128.load(x + at)), f64x2.mul(vb, v128.load(z + at)));
    v128.store(y + at, f64x2.add(first, f64x2.mul(vc, v128.load(w + at))));
  }
  if (n & 1) store<f64>(y + end, a * load<f64>(x + end) + b * load<f64>(z + end) + c * load<f64>(w + end));
}

/** y ← (re + i·im)·x, plus y if `accumulate`. */
export function scaleComplex(n: i32, y: usize, re: f64, im: f64, x: usize, accumulate: bool): void {
  const direct = f64x2.splat(re);
  const crossed = f64x2(-im, im);
  for (let at: usize = 0, end = (<usize>n) << 4; at < end; at += 16) {
    const value = v128.load(x + at);
    const product = f64x2.add(f64x2.mul(direct, value), f64x2.mul(crossed, v128.shuffle<f64>(value, value, 1, 0)));
    v128.store(y + at, accumulate ? f64x2.add(v128.load(y + at), product) : product);
  }
}

/** y ← d ∘ x */
export function multiplyEntries(n: i32, y: usize, d: usize, x: usize): void {
  const end = (<usize>(n & ~1)) << 3;
  for (let at: usize = 0; at < end; at += 16) v128.store(y + at, f64x2.mul(v128.load(d + at), v128.load(x + at)));
  if (n & 1) store<f64>(y + end, load<f64>(d + end) * load<f64>(x + end));
}

export function multiplyEntriesComplex(n: i32, y: usize, d: usize, x: usize): void {
  const signs = f64x2(-1, 1);
  for (let at: usize = 0, end = (<usize>n) << 4; at < end; at += 16) {
    const value = v128.load(x + at);
    const crossed = f64x2.mul(v128.load64_splat(d + at, 8), v128.shuffle<f64>(value, value, 1, 0));
    v128.store(y + at, f64x2.add(f64x2.mul(v128.load64_splat(d + at), value), f64x2.mul(signs, crossed)));
  }
}

export function dot(n: i32, x: usize, y: usize): f64 {
  // Four sums hide the latency of the additions.
  let s0 = f64x2.splat(0);
  let s1 = s0;
  let s2 = s0;
  let s3 = s0;
  let at: usize = 0;
  for (const end = (<usize>(n & ~7)) << 3; at < end; at += 64) {
    s0 = f64x2.add(s0, f64x2.mul(v128.load(x + at), v128.load(y + at)));
    s1 = f64x2.add(s1, f64x2.mul(v128.load(x + at, 16), v128.load(y + at, 16)));
    s2 = f64x2.add(s2, f64x2.mul(v128.load(x + at, 32), v128.load(y + at, 32)));
    s3 = f64x2.add(s3, f64x2.mul(v128.load(x + at, 48), v128.load(y + at, 48)));
  }
  s0 = f64x2.add(f64x2.add(s0, s1), f64x2.add(s2, s3));
  let sum = f64x2.extract_lane(s0, 0) + f64x2.extract_lane(s0, 1);
  for (const end = (<usize>n) << 3; at < end; at += 8) sum += load<f64>(x + at) * load<f64>(y + at);
  return sum;
}

export function storeDot(n: i32, out: usize, x: usize, y: usize): void {
  store<f64>(out, dot(n, x, y));
}

/** Adds alpha·xᴴy, or alpha·xᵀy, to the complex number at `out`. */
export function addDotComplex(n: i32, out: usize, alpha: f64, x: usize, y: usize, conjugate: bool): void {
  let direct = f64x2.splat(0);
  let crossed = direct;
  // Runs of 64 terms are summed apart, which keeps the rounding errors of a long sum small.
  for (let at: usize = 0, end = (<usize>n) << 4; at < end; ) {
    let runDirect = f64x2.splat(0);
    let runCrossed = runDirect;
    for (const last = at + min(end - at, 1024); at < last; at += 16) {
      const value = v128.load(y + at);
      runDirect = f64x2.add(runDirect, f64x2.mul(v128.load64_splat(x + at), value));
      runCrossed = f64x2.add(runCrossed, f64x2.mul(v128.load64_splat(x + at, 8), value));
    }
    direct = f64x2.add(direct, runDirect);
    crossed = f64x2.add(crossed, runCrossed);
  }
  const signs = conjugate ? f64x2(1, -1) : f64x2(-1, 1);
  const sum = f64x2.add(direct, f64x2.mul(signs, v128.shuffle<f64>(crossed, crossed, 1, 0)));
  v128.store(out, f64x2.add(v128.load(out), f64x2.mul(f64x2.splat(alpha), sum)));
}
