// The bidiagonal SVD by divide and conquer. Gu and Eisenstat, "A divide-and-conquer algorithm for the bidiagonal SVD"
// (1995). Removing a middle row leaves two halves, and their SVDs turn the whole into a diagonal with one full row.
//
// A merge needs only the first and last rows of the halves' V. The host carries those along and solves the secular
// equations, which is O(n²) work; the back end does the O(n³) products, and nothing is read back.

import { mergeSvd } from '../../../linalg/host/bidiagonal-merge.ts';
import { type Bidiagonal, bidiagonalQr, RealRotation, type RealSvd } from '../../../linalg/host/bidiagonal-qr.ts';
import { placeInto, smallProduct } from '../../../linalg/host/products.ts';
import { DenseMatrix } from '../../../matrix/dense.ts';
import type { Block } from '../../../runtime/block.ts';
import type { Session } from '../../../runtime/session.ts';

const LEAF_ORDER = 24;

/** Rows `from` to `to − 1`. Every part but the last has one column more than rows. */
interface BidiagonalPart {
  readonly from: number;
  readonly to: number;
  readonly depth: number;
}

interface Solved {
  readonly s: Float64Array;
  /** The first and last rows of V. */
  readonly ends: DenseMatrix;
}

/** The SVD of a small part. An extra column is first chased out by rotations, and becomes the null vector. */
function leafSvd(d: Float64Array, e: Float64Array): RealSvd {
  const n = d.length;
  const V = DenseMatrix.identity(e.length + 1);
  const turn = new RealRotation();
  for (let j = n - 1, bulge = e[j]; e.length === n && j >= 0; j--) {
    d[j] = turn.aim(d[j], bulge);
    turn.applyTo(V, j, n);
    if (j === 0) break;
    bulge = -turn.s * e[j - 1];
    e[j - 1] *= turn.c;
  }
  const { s, u, v } = bidiagonalQr(
    { d, e: e.subarray(0, n - 1) },
    DenseMatrix.identity(n),
    V.submatrix(0, 0, V.rows, n),
  );
  placeInto(V, v, 0, 0);
  return { s, u, v: V };
}

/** Writes the singular vectors to the n×n blocks U and V, and gives the values, descending. */
export function divideAndConquer(
  session: Session,
  { d, e }: Bidiagonal,
  U: Block,
  V: Block,
  onProgress: (fraction: number) => void,
): Promise<Float64Array> {
  const { backend } = session;
  const n = d.length;
  const leafOrder = Math.max(2, Math.min(LEAF_ORDER, session.hostThreshold));
  if (n > session.hostThreshold) session.usesHost('the secular equations of divide and conquer');
  return backend.scope(async () => {
    // A part's vectors lie on the diagonal of one pair of blocks, and those of its halves in the other pair.
    const pairs = [
      { u: U, v: V },
      { u: backend.block(n, n), v: backend.block(n, n) },
    ];
    const factor = backend.block(n, n);
    const blocksOf = ({ from, to, depth }: BidiagonalPart) => {
      const [rows, cols] = [to - from, Math.min(n, to + 1) - from];
      return { u: pairs[depth % 2].u.view(from, from, rows, rows), v: pairs[depth % 2].v.view(from, from, cols, cols) };
    };
    /** target ← diag(top, 1 or nothing, bottom)·Q */
    const multiply = (target: Block, top: Block, bottom: Block, entries: DenseMatrix): void => {
      const Q = factor.view(0, 0, entries.rows, entries.cols);
      const split = Q.rows - bottom.rows;
      backend.write(Q, entries);
      backend.gemm(target.rowRange(0, top.rows), top, Q.rowRange(0, top.rows));
      backend.copy(target.rowRange(top.rows, split), Q.rowRange(top.rows, split));
      backend.gemm(target.rowRange(split), bottom, Q.rowRange(split));
    };

    async function solve(part: BidiagonalPart): Promise<Solved> {
      const { from, to, depth } = part;
      const target = blocksOf(part);
      if (to - from <= leafOrder) {
        const { s, u, v } = leafSvd(d.slice(from, to), e.slice(from, to));
        backend.write(target.u, u);
        backend.write(target.v, v);
        return {
          s,
          ends: v
            .transpose()
            .selectColumns([0, v.rows - 1])
            .transpose(),
        };
      }
      const row = (to - from) >> 1;
      const halves = [
        { from, to: from + row, depth: depth + 1 },
        { from: from + row + 1, to, depth: depth + 1 },
      ];
      const [top, bottom] = [await solve(halves[0]), await solve(halves[1])];
      const [[first, aboveRow], [belowRow, last]] = [top.ends.toRows(), bottom.ends.toRows()];
      const fullRow = Float64Array.from([
        ...aboveRow.map((x) => x * d[from + row]),
        ...belowRow.map((x) => x * e[from + row]),
      ]);
      const { s, u, v } = await mergeSvd(
        Float64Array.from([...top.s, 0, ...bottom.s]),
        fullRow,
        row,
        session.checkpoint,
      );
      const [upper, lower] = halves.map(blocksOf);
      multiply(target.u, upper.u, lower.u, u);
      multiply(target.v, upper.v, lower.v, v);
      if (depth < 3) {
        await backend.flush();
        onProgress(depth === 0 ? 1 : (0.5 * to) / n);
      }
      const ends = DenseMatrix.fromRows([
        [...first, ...last.map(() => 0)],
        [...first.map(() => 0), ...last],
      ]);
      return { s, ends: smallProduct(ends, v) as DenseMatrix };
    }
    return (await solve({ from: 0, to: n, depth: 0 })).s;
  });
}
