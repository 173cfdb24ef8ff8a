// The secular equation of divide and conquer; kernels/secular.ts describes the method.

const ROUNDOFF = f64.EPSILON;
/** After a relative step this short, the error is under the roundoff. */
const SHORT_STEP = 4e-9;
const MAX_STEPS = 100;

/** Over the poles but the origin, with term = ζ/(δ − μ) and ratio = μ/(δ − μ): Σ term·ratio^k, and Σ|term|. */
let moment0: f64 = 0;
let moment1: f64 = 0;
let moment2: f64 = 0;
let termSizes: f64 = 0;

function entry(array: usize, i: i32): f64 {
  return load<f64>(array + ((<usize>i) << 3));
}

function setEntry(array: usize, i: i32, value: f64): void {
  store<f64>(array + ((<usize>i) << 3), value);
}

function bothLanes(sums: v128): f64 {
  return f64x2.extract_lane(sums, 0) + f64x2.extract_lane(sums, 1);
}

function addMoments(from: i32, to: i32, poles: usize, weights: usize, origin: f64, offset: f64): void {
  const origins = f64x2.splat(origin);
  const offsets = f64x2.splat(offset);
  const ones = f64x2.splat(1);
  let s0 = f64x2.splat(0);
  let s1 = s0;
  let s2 = s0;
  let sizes = s0;
  for (let at = (<usize>from) << 3, end = (<usize>to) << 3; at < end; at += 16) {
    const isPair = at + 8 < end;
    const pole = isPair ? v128.load(poles + at) : v128.load64_splat(poles + at);
    const inverse = f64x2.div(ones, f64x2.sub(f64x2.sub(pole, origins), offsets));
    const term = f64x2.mul(isPair ? v128.load(weights + at) : v128.load64_zero(weights + at), inverse);
    const ratio = f64x2.mul(offsets, inverse);
    const weighted = f64x2.mul(term, ratio);
    s0 = f64x2.add(s0, term);
    s1 = f64x2.add(s1, weighted);
    s2 = f64x2.add(s2, f64x2.mul(weighted, ratio));
    sizes = f64x2.add(sizes, f64x2.abs(term));
  }
  moment0 += bothLanes(s0);
  moment1 += bothLanes(s1);
  moment2 += bothLanes(s2);
  termSizes += bothLanes(sizes);
}

/** The factor t that solves r + a(t − 1)/(1 − b(t − 1)) = h/t, or −1. */
function modelRoot(r: f64, a: f64, b: f64, h: f64): f64 {
  const quadratic = a - r * b;
  const linear = r * (1 + b) - a + h * b;
  const root = sqrt(max(0, linear * linear + 4 * quadratic * h * (1 + b)));
  if (linear > 0) return (2 * h * (1 + b)) / (linear + root);
  return quadratic > 0 ? (root - linear) / (2 * quadratic) : -1;
}

/** Roots `first` to `end − 1` of an equation with `count` poles. */
export function secularRoots(
  first: i32,
  end: i32,
  count: i32,
  poles: usize,
  weights: usize,
  reach: f64,
  origins: usize,
  offsets: usize,
): void {
  for (let i = first; i < end; i++) {
    const neighbour = entry(weights, i) > 0 ? i + 1 : i - 1;
    const isInner = neighbour >= 0 && neighbour < count;
    let origin = i;
    let offset = isInner ? (entry(poles, neighbour) - entry(poles, i)) / 2 : <f64>(neighbour - i) * reach;
    let low: f64 = 0;
    let high = abs(offset);
    for (let step = 0; step < MAX_STEPS && high - low > ROUNDOFF * high; step++) {
      moment0 = moment1 = moment2 = termSizes = 0;
      addMoments(0, origin, poles, weights, entry(poles, origin), offset);
      addMoments(origin + 1, count, poles, weights, entry(poles, origin), offset);
      const own = entry(weights, origin) / offset;
      // With this factor the function is at most 1 in size, and rises through its root as |μ| grows.
      const factor = copysign<f64>(1 / (1 + termSizes + abs(own)), own);
      const value = factor * (1 + moment0 - own);
      if (abs(value) <= ROUNDOFF) break;
      if (step === 0 && isInner && value < 0) {
        origin = neighbour;
        offset = -offset;
        continue;
      }
      if (value < 0) low = abs(offset);
      else high = abs(offset);
      const r = factor * (1 + moment0);
      const a = factor * moment1;
      const b: f64 = moment1 === 0 ? 0 : max<f64>(-1, min<f64>(1, moment2 / moment1));
      const h = factor * own;
      let next: f64;
      if (abs(value) < 0.1 * (a + h)) {
        const slope = a + h + value * (1 - b);
        const change = (-2 * value) / (slope + sqrt(max(0, slope * slope - 4 * (a - r * b) * value)));
        next = offset + offset * change;
        if (abs(change) <= SHORT_STEP) {
          offset = next;
          break;
        }
      } else next = offset * max(0, modelRoot(r, a, b, h));
      const middle = low === 0 ? high / 64 : high > 4 * low ? sqrt(low) * sqrt(high) : (low + high) / 2;
      offset = copysign<f64>(abs(next) > low && abs(next) < high ? next : middle, offset);
    }
    setEntry(origins, i, entry(poles, origin));
    setEntry(offsets, i, offset);
  }
}

/** Π (λ_j − pole)/(d_j − pole) over j from `from` to `to − 1`. */
function ratioProduct(from: i32, to: i32, pole: f64, poles: usize, origins: usize, offsets: usize): f64 {
  const shift = f64x2.splat(pole);
  let products = f64x2.splat(1);
  let j = from;
  for (; j + 1 < to; j += 2) {
    const at = (<usize>j) << 3;
    const distance = f64x2.add(f64x2.sub(v128.load(origins + at), shift), v128.load(offsets + at));
    products = f64x2.mul(products, f64x2.div(distance, f64x2.sub(v128.load(poles + at), shift)));
  }
  const last = j < to ? (entry(origins, j) - pole + entry(offsets, j)) / (entry(poles, j) - pole) : 1;
  return f64x2.extract_lane(products, 0) * f64x2.extract_lane(products, 1) * last;
}

/** w_i ← w_i·√(ζ̂_i/ζ_i), where ζ̂_i = Π(λ_j − d_i) / Π_{j≠i}(d_j − d_i). */
export function correctUpdate(
  first: i32,
  end: i32,
  count: i32,
  poles: usize,
  weights: usize,
  w: usize,
  origins: usize,
  offsets: usize,
): void {
  for (let i = first; i < end; i++) {
    const pole = entry(poles, i);
    let product = (entry(origins, i) - pole + entry(offsets, i)) / entry(weights, i);
    product *= ratioProduct(0, i, pole, poles, origins, offsets);
    product *= ratioProduct(i + 1, count, pole, poles, origins, offsets);
    setEntry(w, i, entry(w, i) * sqrt(abs(product)));
  }
}

/**
 * For one pole and `count` roots: column ← w·μ/(pole − λ). Adds its squares to `squares`, and w times it to `overlaps`.
 */
export function secularColumn(
  count: i32,
  pole: f64,
  w: f64,
  origins: usize,
  offsets: usize,
  column: usize,
  squares: usize,
  overlaps: usize,
): void {
  const poles = f64x2.splat(pole);
  const factor = f64x2.splat(w);
  // An odd last root is loaded with whatever follows it, and that lane is never stored in the column.
  for (let at: usize = 0, end = (<usize>count) << 3; at < end; at += 16) {
    const offset = v128.load(offsets + at);
    const x = f64x2.mul(factor, f64x2.div(offset, f64x2.sub(f64x2.sub(poles, v128.load(origins + at)), offset)));
    if (at + 8 < end) v128.store(column + at, x);
    else v128.store64_lane(column + at, x, 0);
    v128.store(squares + at, f64x2.add(v128.load(squares + at), f64x2.mul(x, x)));
    v128.store(overlaps + at, f64x2.add(v128.load(overlaps + at), f64x2.mul(factor, x)));
  }
}

/** (x, y) ← (c·x − s·y, s·x + c·y) */
export function rotatePair(count: i32, x: usize, y: usize, c: f64, s: f64): void {
  const cosine = f64x2.splat(c);
  const sine = f64x2.splat(s);
  let at: usize = 0;
  for (const end = (<usize>(count & ~1)) << 3; at < end; at += 16) {
    const left = v128.load(x + at);
    const right = v128.load(y + at);
    v128.store(x + at, f64x2.sub(f64x2.mul(cosine, left), f64x2.mul(sine, right)));
    v128.store(y + at, f64x2.add(f64x2.mul(sine, left), f64x2.mul(cosine, right)));
  }
  if ((count & 1) === 0) return;
  const last = load<f64>(x + at);
  store<f64>(x + at, c * last - s * load<f64>(y + at));
  store<f64>(y + at, s * last + c * load<f64>(y + at));
}
