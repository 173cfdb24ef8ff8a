// The packed matrix product of Goto and van de Geijn (ACM TOMS 34, 2008), with a 4×4 register tile.
// A complex product runs on the same real tile: A is packed as the real matrix with blocks [re −im; im re], and B
// and C are read as real matrices with twice the rows. Steps and strides are in bytes.
import { combine1, setToZero } from './vector';

/**
 * Packs `count` lines of `depth` numbers into panels of four lines, padded with zeros. Line l starts at
 * source + l·lineStep, and its numbers lie depthStep apart.
 */
function packPanels(count: i32, depth: i32, source: usize, lineStep: usize, depthStep: usize, packed: usize): void {
  let to = packed;
  for (let line = 0; line < count; line += 4) {
    let from = source + <usize>line * lineStep;
    const left = count - line;
    const end = to + ((<usize>depth) << 5);
    if (left >= 4 && lineStep === 8) {
      for (; to < end; to += 32, from += depthStep) {
        v128.store(to, v128.load(from));
        v128.store(to, v128.load(from, 16), 16);
      }
    } else if (left >= 4) {
      for (const far = 2 * lineStep; to < end; to += 32, from += depthStep) {
        v128.store(to, v128.load64_lane(from + lineStep, v128.load64_zero(from), 1));
        v128.store(to, v128.load64_lane(from + far + lineStep, v128.load64_zero(from + far), 1), 16);
      }
    } else {
      for (; to < end; to += 32, from += depthStep) {
        store<f64>(to, load<f64>(from));
        store<f64>(to, left > 1 ? load<f64>(from + lineStep) : 0, 8);
        store<f64>(to, left > 2 ? load<f64>(from + 2 * lineStep) : 0, 16);
        store<f64>(to, 0, 24);
      }
    }
  }
}

/** Packs complex rows of the left factor, two to a panel. `sign` is −1 to conjugate. */
function packComplexRows(
  count: i32,
  depth: i32,
  source: usize,
  lineStep: usize,
  depthStep: usize,
  sign: f64,
  packed: usize,
): void {
  for (let line = 0; line < ((count + 1) & ~1); line++) {
    let to = packed + ((<usize>(line >> 1) * <usize>depth) << 6) + ((<usize>(line & 1)) << 4);
    let from = source + <usize>line * lineStep;
    for (let p = 0; p < depth; p++, to += 64, from += depthStep) {
      const re = line < count ? load<f64>(from) : 0;
      const im = line < count ? sign * load<f64>(from, 8) : 0;
      v128.store(to, f64x2(re, im));
      v128.store(to, f64x2(-im, re), 32);
    }
  }
}

/** Packs complex columns of the right factor, four to a panel. */
function packComplexColumns(
  count: i32,
  depth: i32,
  source: usize,
  lineStep: usize,
  depthStep: usize,
  sign: f64,
  packed: usize,
): void {
  for (let line = 0; line < ((count + 3) & ~3); line++) {
    let to = packed + ((<usize>(line >> 2) * <usize>depth) << 6) + ((<usize>(line & 3)) << 3);
    let from = source + <usize>line * lineStep;
    for (let p = 0; p < depth; p++, to += 64, from += depthStep) {
      store<f64>(to, line < count ? load<f64>(from) : 0);
      store<f64>(to, line < count ? sign * load<f64>(from, 8) : 0, 32);
    }
  }
}

/** This file is compiled twice, with and without relaxed SIMD. */
function multiplyAdd(a: v128, b: v128, sum: v128): v128 {
  return ASC_FEATURE_RELAXED_SIMD ? f64x2.relaxed_madd(a, b, sum) : f64x2.add(sum, f64x2.mul(a, b));
}

function addToColumn(c: usize, rows: i32, top: v128, bottom: v128): void {
  if (rows >= 2) v128.store(c, f64x2.add(v128.load(c), top));
  else store<f64>(c, load<f64>(c) + f64x2.extract_lane(top, 0));
  if (rows >= 4) v128.store(c, f64x2.add(v128.load(c, 16), bottom), 16);
  else if (rows === 3) store<f64>(c, load<f64>(c, 16) + f64x2.extract_lane(bottom, 0), 16);
}

/**
 * Up to four columns of C gain alpha·A·B, where B is a packed panel of `panelBytes`. In A, each four rows lie `rowStep`
 * apart and each column `depthStep`.
 */
function addPanelProduct(
  rows: i32,
  cols: i32,
  panelBytes: usize,
  alpha: f64,
  left: usize,
  rowStep: usize,
  depthStep: usize,
  panelB: usize,
  c: usize,
  stride: usize,
): void {
  const panelEnd = panelB + panelBytes;
  for (let i = 0; i < rows; i += 4, left += rowStep) {
    let a = left;
    let top0 = f64x2.splat(0);
    let top1 = top0;
    let top2 = top0;
    let top3 = top0;
    let bottom0 = top0;
    let bottom1 = top0;
    let bottom2 = top0;
    let bottom3 = top0;
    let b = panelB;
    do {
      const top = v128.load(a);
      const bottom = v128.load(a, 16);
      let value = v128.load64_splat(b);
      top0 = multiplyAdd(top, value, top0);
      bottom0 = multiplyAdd(bottom, value, bottom0);
      value = v128.load64_splat(b, 8);
      top1 = multiplyAdd(top, value, top1);
      bottom1 = multiplyAdd(bottom, value, bottom1);
      value = v128.load64_splat(b, 16);
      top2 = multiplyAdd(top, value, top2);
      bottom2 = multiplyAdd(bottom, value, bottom2);
      value = v128.load64_splat(b, 24);
      top3 = multiplyAdd(top, value, top3);
      bottom3 = multiplyAdd(bottom, value, bottom3);
      a += depthStep;
      b += 32;
    } while (b < panelEnd);
    const scale = f64x2.splat(alpha);
    const tile = c + ((<usize>i) << 3);
    addToColumn(tile, rows - i, f64x2.mul(scale, top0), f64x2.mul(scale, bottom0));
    if (cols > 1) addToColumn(tile + stride, rows - i, f64x2.mul(scale, top1), f64x2.mul(scale, bottom1));
    if (cols > 2) addToColumn(tile + 2 * stride, rows - i, f64x2.mul(scale, top2), f64x2.mul(scale, bottom2));
    if (cols > 3) addToColumn(tile + 3 * stride, rows - i, f64x2.mul(scale, top3), f64x2.mul(scale, bottom3));
  }
}

/** Packs a block of op(A) for `addPackedProduct`. `width` is 2 for complex entries. */
export function packLeftFactor(
  rows: i32,
  depth: i32,
  width: i32,
  a: usize,
  stride: usize,
  adjoint: bool,
  packed: usize,
): void {
  const rowStep = adjoint ? stride : 8 * width;
  const depthStep = adjoint ? 8 * width : stride;
  if (width === 2) packComplexRows(rows, depth, a, rowStep, depthStep, adjoint ? -1 : 1, packed);
  else packPanels(rows, depth, a, rowStep, depthStep, packed);
}

/**
 * C ← C + alpha·A·op(B), for a packed A of depth at least 1. Each panel of B is packed just after A as its turn comes,
 * so threads share nothing. Entries (i, j) with i + shift < j may be left out.
 */
export function addPackedProduct(
  rows: i32,
  cols: i32,
  depth: i32,
  width: i32,
  shift: i32,
  alpha: f64,
  packedA: usize,
  b: usize,
  strideOfB: usize,
  adjoint: bool,
  c: usize,
  stride: usize,
): void {
  const columnStep = adjoint ? 8 * width : strideOfB;
  const depthStep = adjoint ? strideOfB : 8 * width;
  const panelBytes = (<usize>(depth * width)) << 5;
  const panelB = packedA + <usize>((rows * width + 3) >> 2) * panelBytes;
  for (let j = 0; j < min(cols, rows + shift); j += 4) {
    const count = min(4, cols - j);
    const source = b + <usize>j * columnStep;
    if (width === 2) packComplexColumns(count, depth, source, columnStep, depthStep, adjoint ? -1 : 1, panelB);
    else packPanels(count, depth, source, columnStep, depthStep, panelB);
    const skipped = (max(0, j - shift) * width) >> 2;
    const left = packedA + <usize>skipped * panelBytes;
    const target = c + ((<usize>skipped) << 5) + <usize>j * stride;
    addPanelProduct(rows * width - 4 * skipped, count, panelBytes, alpha, left, panelBytes, 32, panelB, target, stride);
  }
}

/** The same for a real A as it lies, where B has too few columns to repay packing that. `panelB` is work space. */
export function addNarrowProduct(
  rows: i32,
  cols: i32,
  depth: i32,
  alpha: f64,
  a: usize,
  strideOfA: usize,
  b: usize,
  columnStep: usize,
  depthStep: usize,
  c: usize,
  stride: usize,
  panelB: usize,
): void {
  for (let j = 0; j < cols; j += 4, b += 4 * columnStep, c += 4 * stride) {
    packPanels(min(4, cols - j), depth, b, columnStep, depthStep, panelB);
    addPanelProduct(rows, min(4, cols - j), (<usize>depth) << 5, alpha, a, 32, strideOfA, panelB, c, stride);
  }
}

/** alpha times the sums of the lanes of two vectors. */
function laneSums(alpha: f64, first: v128, second: v128): v128 {
  const sums = f64x2.add(v128.shuffle<f64>(first, second, 0, 2), v128.shuffle<f64>(first, second, 1, 3));
  return f64x2.mul(f64x2.splat(alpha), sums);
}

/** C ← C + alpha·AᵀB for real factors of even depth, with no packing: four columns of A meet two of B at a time. */
export function addInnerProducts(
  rows: i32,
  cols: i32,
  depth: i32,
  alpha: f64,
  a: usize,
  strideOfA: usize,
  b: usize,
  strideOfB: usize,
  c: usize,
  stride: usize,
): void {
  const end = (<usize>depth) << 3;
  for (let i = 0; i < rows; i += 4) {
    // Past the edges the last column is taken again.
    const a0 = a + <usize>i * strideOfA;
    const a1 = a + <usize>min(i + 1, rows - 1) * strideOfA;
    const a2 = a + <usize>min(i + 2, rows - 1) * strideOfA;
    const a3 = a + <usize>min(i + 3, rows - 1) * strideOfA;
    for (let j = 0; j < cols; j += 2) {
      const b0 = b + <usize>j * strideOfB;
      const b1 = b + <usize>min(j + 1, cols - 1) * strideOfB;
      let left0 = f64x2.splat(0);
      let left1 = left0;
      let left2 = left0;
      let left3 = left0;
      let right0 = left0;
      let right1 = left0;
      let right2 = left0;
      let right3 = left0;
      let at: usize = 0;
      do {
        const left = v128.load(b0 + at);
        const right = v128.load(b1 + at);
        let value = v128.load(a0 + at);
        left0 = multiplyAdd(left, value, left0);
        right0 = multiplyAdd(right, value, right0);
        value = v128.load(a1 + at);
        left1 = multiplyAdd(left, value, left1);
        right1 = multiplyAdd(right, value, right1);
        value = v128.load(a2 + at);
        left2 = multiplyAdd(left, value, left2);
        right2 = multiplyAdd(right, value, right2);
        value = v128.load(a3 + at);
        left3 = multiplyAdd(left, value, left3);
        right3 = multiplyAdd(right, value, right3);
        at += 16;
      } while (at < end);
      const tile = c + ((<usize>i) << 3) + <usize>j * stride;
      addToColumn(tile, rows - i, laneSums(alpha, left0, left1), laneSums(alpha, left2, left3));
      if (j + 1 < cols)
        addToColumn(tile + stride, rows - i, laneSums(alpha, right0, right1), laneSums(alpha, right2, right3));
    }
  }
}

/** C ← beta·C on real numbers. A beta of 0 clears whatever was there. */
export function scalePanel(rows: i32, cols: i32, beta: f64, c: usize, stride: usize): void {
  for (let j = 0; j < cols; j++, c += stride) {
    if (beta === 0) setToZero(rows, c);
    else combine1(rows, c, beta, c);
  }
}
