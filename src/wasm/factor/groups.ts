// Products with the rows of a group below its own triangle, which is where a solve spends its time. `own` is the
// address of the group's entries of the vector, and `rows` entries follow them. See triangle.ts for the layout.
import { at, conj, get, plus, reduce, times } from './entry';
import { entryAt, Quad, reduceQuad, subtractMultiple } from './right-hand-sides';
import { GROUP } from './triangle';

/** The entry that is the sum of a pack. */
function total<T>(pack: v128): v128 {
  if (isVector<T>()) return pack;
  return f64x2.add(pack, v128.shuffle<f64>(pack, pack, 1, 0));
}

/** The rows lose the group times its own entries. */
export function subtractGroup<T>(from: usize, width: i32, own: usize, rows: i32): void {
  const x0 = get<T>(own);
  const x1 = get<T>(at<T>(own, min(1, width - 1)));
  const x2 = get<T>(at<T>(own, min(2, width - 1)));
  const x3 = get<T>(at<T>(own, width - 1));
  let to = at<T>(own, width);
  const end = at<T>(to, rows);
  if (width === GROUP) {
    for (; to < end; to += 16, from += 64) {
      const near = plus<T>(times<T>(v128.load(from), x0), v128.load(from, 16), x1);
      const far = plus<T>(times<T>(v128.load(from, 32), x2), v128.load(from, 48), x3);
      v128.store(to, f64x2.sub(v128.load(to), f64x2.add(near, far)));
    }
  }
  for (; to < end; to += 16, from += (<usize>width) << 4) {
    let sum = times<T>(v128.load(from), x0);
    if (width > 1) sum = plus<T>(sum, v128.load(from, 16), x1);
    if (width > 2) sum = plus<T>(sum, v128.load(from, 32), x2);
    v128.store(to, f64x2.sub(v128.load(to), sum));
  }
}

/** The group's own entries lose its adjoint times the rows. It is read downwards from its end, `from`. */
export function subtractAdjointGroup<T>(from: usize, width: i32, own: usize, rows: i32): void {
  const top = at<T>(own, width);
  let source = at<T>(top, isVector<T>() ? rows - 1 : (rows - 1) & -2);
  let s0 = f64x2.splat(0);
  let s1 = s0;
  let s2 = s0;
  let s3 = s0;
  if (width === GROUP) {
    for (; source >= top; source -= 16) {
      from -= 64;
      const pack = v128.load(source);
      s0 = plus<T>(s0, conj<T>(v128.load(from)), pack);
      s1 = plus<T>(s1, conj<T>(v128.load(from, 16)), pack);
      s2 = plus<T>(s2, conj<T>(v128.load(from, 32)), pack);
      s3 = plus<T>(s3, conj<T>(v128.load(from, 48)), pack);
    }
    reduce<T>(at<T>(own, 3), total<T>(s3));
  }
  for (; source >= top; source -= 16) {
    from -= (<usize>width) << 4;
    const pack = v128.load(source);
    s0 = plus<T>(s0, conj<T>(v128.load(from)), pack);
    if (width > 1) s1 = plus<T>(s1, conj<T>(v128.load(from, 16)), pack);
    if (width > 2) s2 = plus<T>(s2, conj<T>(v128.load(from, 32)), pack);
  }
  reduce<T>(own, total<T>(s0));
  if (width > 1) reduce<T>(at<T>(own, 1), total<T>(s1));
  if (width > 2) reduce<T>(at<T>(own, 2), total<T>(s2));
}

/** Entry (i, j) of a real group, whose packs hold two rows. */
function weightOf(from: usize, width: i32, i: i32, j: i32): v128 {
  return get<f64>(at<f64>(from, (i & -2) * width + 2 * j + (i & 1)));
}

/** `subtractGroup` for quads. */
export function subtractGroupFromQuads(from: usize, width: i32, own: usize, rows: i32): void {
  let to = entryAt<Quad>(own, width);
  if (width < GROUP) {
    for (let j = 0; j < width; j++, own += 32) {
      for (let i = 0; i < rows; i++)
        subtractMultiple<f64, Quad>(entryAt<Quad>(to, i), weightOf(from, width, i, j), own);
    }
    return;
  }
  const low0 = v128.load(own);
  const high0 = v128.load(own, 16);
  const low1 = v128.load(own, 32);
  const high1 = v128.load(own, 48);
  const low2 = v128.load(own, 64);
  const high2 = v128.load(own, 80);
  const low3 = v128.load(own, 96);
  const high3 = v128.load(own, 112);
  // The steps are 8 to the second row of a pack, and 56 to the next pack.
  for (let step: usize = 8, end = entryAt<Quad>(to, rows); to < end; to += 32, from += step, step ^= 48) {
    let weight = v128.load64_splat(from);
    let low = f64x2.mul(weight, low0);
    let high = f64x2.mul(weight, high0);
    weight = v128.load64_splat(from, 16);
    low = plus<f64>(low, weight, low1);
    high = plus<f64>(high, weight, high1);
    weight = v128.load64_splat(from, 32);
    low = plus<f64>(low, weight, low2);
    high = plus<f64>(high, weight, high2);
    weight = v128.load64_splat(from, 48);
    reduceQuad(to, plus<f64>(low, weight, low3), plus<f64>(high, weight, high3));
  }
}

/** `subtractAdjointGroup` for quads. Here `from` is the start of the group's rows. */
export function subtractAdjointGroupFromQuads(from: usize, width: i32, own: usize, rows: i32): void {
  const top = entryAt<Quad>(own, width);
  let low0 = f64x2.splat(0);
  let high0 = low0;
  if (width < GROUP) {
    for (let j = 0; j < width; j++, own += 32, low0 = high0 = f64x2.splat(0)) {
      for (let i = 0; i < rows; i++) {
        const weight = weightOf(from, width, i, j);
        low0 = plus<f64>(low0, weight, v128.load(entryAt<Quad>(top, i)));
        high0 = plus<f64>(high0, weight, v128.load(entryAt<Quad>(top, i), 16));
      }
      reduceQuad(own, low0, high0);
    }
    return;
  }
  let low1 = low0;
  let high1 = low0;
  let low2 = low0;
  let high2 = low0;
  let low3 = low0;
  let high3 = low0;
  let step: usize = rows & 1 ? 56 : 8;
  from = at<f64>(from, ((rows - 1) & -2) * GROUP + ((rows - 1) & 1));
  for (let source = entryAt<Quad>(top, rows - 1); source >= top; source -= 32, from -= step, step ^= 48) {
    const low = v128.load(source);
    const high = v128.load(source, 16);
    let weight = v128.load64_splat(from);
    low0 = plus<f64>(low0, weight, low);
    high0 = plus<f64>(high0, weight, high);
    weight = v128.load64_splat(from, 16);
    low1 = plus<f64>(low1, weight, low);
    high1 = plus<f64>(high1, weight, high);
    weight = v128.load64_splat(from, 32);
    low2 = plus<f64>(low2, weight, low);
    high2 = plus<f64>(high2, weight, high);
    weight = v128.load64_splat(from, 48);
    low3 = plus<f64>(low3, weight, low);
    high3 = plus<f64>(high3, weight, high);
  }
  reduceQuad(own, low0, high0);
  reduceQuad(own + 32, low1, high1);
  reduceQuad(own + 64, low2, high2);
  reduceQuad(own + 96, low3, high3);
}
