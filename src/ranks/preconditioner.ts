// Block Jacobi with one block a rank: each applies a preconditioner, or a factor, of its own diagonal block.

import { refuseOption } from '../core/validate.ts';
import type { AnyDense } from '../matrix/dense.ts';
import { DenseMatrix } from '../matrix/dense.ts';
import { pinned } from '../matrix/facts.ts';
import { scaling } from '../matrix/properties.ts';
import { isHermitian } from '../matrix/symmetry.ts';
import { moduli, unitScale } from '../matrix/values.ts';
import type { PreconditionerInput, PreconditionerName, PreconditionerSettings } from '../precondition/build.ts';
import { buildPreconditioner } from '../precondition/build.ts';
import { inverseDiagonal } from '../precondition/jacobi.ts';
import type { Block } from '../runtime/block.ts';
import type { DeviceOperator } from '../runtime/operator.ts';
import { matrixOperator } from '../runtime/operator.ts';
import type { SharedOptions } from '../runtime/options.ts';
import { Session } from '../runtime/session.ts';
import { ownRows } from '../runtime/split/layout.ts';
import { planFactor } from '../solvers/solve/methods/direct.ts';
import type { SharedOperator } from './matrix.ts';
import { DistributedMatrix, splitOf } from './matrix.ts';
import { agreed, transportOf } from './world.ts';

/**
 * 'chebyshev' is a polynomial in the whole matrix. Every other kind acts on each rank's diagonal block by itself, and
 * 'factor' solves with that block exactly.
 */
export type SharedPreconditioner = PreconditionerName | PreconditionerSettings | 'factor';

/** Runs `body` with what the solvers' option `preconditioner` takes, and frees it afterwards. */
export async function withPreconditioner<R>(
  A: SharedOperator,
  kind: SharedPreconditioner | undefined,
  { backend, precision, signal, method }: SharedOptions & { method?: string },
  body: (preconditioner: PreconditionerInput | undefined) => Promise<R>,
): Promise<R> {
  const type = typeof kind === 'object' ? kind?.type : kind;
  if (kind === undefined || type === 'none' || type === 'chebyshev')
    return body(kind as PreconditionerInput | undefined);
  if (!(A instanceof DistributedMatrix) || type === undefined)
    refuseOption(
      'preconditioner',
      A instanceof DistributedMatrix ? 'a built-in kind' : "'chebyshev' for an operator",
      kind,
    );
  const [world, block] = [transportOf(A.world), pinned(A.diagonalBlock())];
  const scale = unitScale(A.norm);
  const operator = (bind: DeviceOperator['bind']): DeviceOperator => ({
    rows: A.rows,
    cols: A.cols,
    complex: A.complex,
    norm: 1,
    bind,
  });
  if (type === 'jacobi') {
    return body(
      operator((shared) => {
        const inverse = inverseDiagonal(block, scale, shared);
        const weights = method === 'minres' ? new DenseMatrix(block.rows, 1, moduli(inverse.data)) : inverse;
        const [apply, applyAdjoint] = [weights, new DenseMatrix(block.rows, 1, weights.adjoint().data)].map(
          (entries) => {
            const diagonal = shared.block(A.rows);
            shared.write(ownRows(diagonal), entries);
            return (y: Block, x: Block) => shared.combine(y, [1, x, diagonal]);
          },
        );
        return { rows: A.rows, cols: A.cols, apply, applyAdjoint };
      }),
    );
  }
  const session = await Session.open(
    { backend: type === 'factor' ? 'cpu' : backend, precision, signal },
    { complex: A.complex, size: 0 },
  );
  try {
    const own = session.backend;
    const M = await agreed(world, async () => {
      if (block.rows === 0) return null;
      // Every rank's block is scaled alike, so that their inverses fit together.
      const bound = { ...matrixOperator(own, block, scale), scale, norm: scale * A.norm };
      const built =
        kind === 'factor'
          ? await (await planFactor(session, block, isHermitian(block))).build(session, own)
          : await buildPreconditioner(session, kind, block, bound, { definite: isHermitian(block) });
      return built && { built, factor: kind === 'factor' ? scaling(block).scale / scale : 1 };
    });
    session.own({ close: () => M?.built.close?.() });
    const solve = async (x: AnyDense): Promise<AnyDense> => {
      if (!M) return x;
      // A real block takes the two parts of a complex vector one after the other.
      if (x.complex && !A.complex) {
        const [re, im] = [
          await solve(new DenseMatrix(x.rows, x.cols, x.re)),
          await solve(new DenseMatrix(x.rows, x.cols, x.im ?? x.re)),
        ];
        return new DenseMatrix(x.rows, x.cols, { re: re.re, im: im.re });
      }
      return own.scope(async () => {
        const y = own.block(x.rows, x.cols);
        M.built.apply(y, own.upload(x, M.factor));
        return (await own.read(y))[0];
      });
    };
    return await body(
      operator((shared) => {
        const stored = splitOf(shared).storeProduct(A.rows, solve);
        return { rows: A.rows, cols: A.cols, apply: (y, x) => shared.product(y, stored, x) };
      }),
    );
  } finally {
    session.close();
  }
}
