// K₋-Lanczos for matrices N = [A B; −B −A], whose eigenvalues come as ±λ. Ferng, Lin and Lin, "A novel nonsymmetric
// K₋-Lanczos algorithm for the generalized nonsymmetric K₋-eigenvalue problems" (1997).
//
// K swaps the halves of a vector, and N·K = −K·N. So each product N·x gives N·Kx free, and the bases are
// Q = [x₁ Kx₁ x₂ Kx₂ …] and P = [y₁ Ky₁ …]. The small problem is solved for θ², which makes the pairs exact.

import { RitzkitError } from '../../../core/errors.ts';
import { normalizeInto } from '../../../krylov/arnoldi-step.ts';
import { adjointOf } from '../../../krylov/golub-kahan-step.ts';
import { biorthogonalize } from '../../../krylov/look-ahead.ts';
import { modulus } from '../../../linalg/host/complex.ts';
import { placeInto } from '../../../linalg/host/products.ts';
import { type AnyDense, DenseMatrix } from '../../../matrix/dense.ts';
import { SparseMatrix } from '../../../matrix/sparse.ts';
import { mapParts, norm2 } from '../../../matrix/values.ts';
import type { Block, Scalar, SparseStorage } from '../../../runtime/block.ts';
import { abs, add, atMost, div, min, mul, neg, or, sqrt, sub } from '../../../runtime/expression.ts';
import { iterate } from '../../../runtime/scheduler.ts';
import type { EigsProblem, Estimate } from '../problem.ts';
import { basisSizeFor, type GeneralSearch, placeStart } from '../search.ts';
import type { GeneralTransform } from '../transform.ts';
import { type BiorthogonalProcess, type EigenTriplets, restartedBiorthogonal } from './biorthogonal.ts';
import { plusMultiple } from './extraction.ts';
import { pairedTriplets } from './k-triplets.ts';

function swapOfHalves({ backend, order }: EigsProblem): SparseStorage {
  const i = Array.from({ length: order }, (_, row) => row);
  const j = i.map((row) => (row + order / 2) % order);
  return backend.sparse(SparseMatrix.fromTriplets({ rows: order, cols: order, i, j, values: i.map(() => 1) }));
}

/** The columns c and −Kc, where K swaps the rows in pairs. */
function withPartner({ rows, data }: AnyDense): AnyDense {
  return DenseMatrix.fromColumns([
    data,
    mapParts(data, (part) => Float64Array.from({ length: rows }, (_, i) => -part[i ^ 1])),
  ]);
}

export class KLanczosProcess implements BiorthogonalProcess {
  readonly Q: Block;
  readonly P: Block;
  readonly width = 2;
  readonly capacity: number;
  size = 0;
  H: AnyDense;
  leftCoupling: AnyDense = new DenseMatrix(2, 0);

  private readonly search: GeneralSearch;
  private readonly K: SparseStorage;
  /** A column of H for each step; two columns of work space; (γ, γ̃); and β and ‖p‖ before any cure. */
  private readonly coefficients: Block;
  private readonly work: Block;
  private readonly gammas: Block;
  private readonly norms: Block;
  private readonly scalars: Scalar[];

  constructor(search: GeneralSearch) {
    const { problem, start } = search;
    const { backend, order } = problem;
    this.search = search;
    // A step adds two vectors, so the default basis is twice as wide.
    this.capacity = Math.min(order, (problem.options.basisSize ?? 2 * basisSizeFor(search)) & ~1);
    this.K = swapOfHalves(problem);
    [this.Q, this.P] = [0, 1].map(() => backend.block(order, this.capacity + 2));
    this.H = DenseMatrix.zeros(this.capacity + 2, this.capacity, backend.complex);
    this.coefficients = backend.coefficients(this.capacity + 2, this.capacity / 2);
    this.work = backend.coefficients(this.capacity + 2, 2);
    [this.gammas, this.norms] = [0, 1].map(() => backend.coefficients(2));
    this.scalars = backend.scalars(3);
    placeStart(problem, this.Q.column(0), start.right);
    if (start.left) backend.write(this.P.column(0), start.left);
    else backend.copy(this.P.column(0), this.Q.column(0));
    this.admit();
  }

  async extend(end: number): Promise<boolean> {
    const { session, backend, order } = this.search.problem;
    while (this.size < end) {
      const first = this.size / 2;
      const count = Math.ceil(end / 2) - first;
      const watch = [this.coefficients, this.gammas, this.norms];
      const run = await iterate(session, { first, count, batch: count, watch, step: (j) => this.step(j) });
      const [columns, gammas, norms] = run.watched;
      for (let j = first; j < first + run.steps; j++)
        placeInto(this.H, withPartner(columns.selectColumns([j])), 0, 2 * j);
      this.size += 2 * run.steps;
      if (run.steps > 0) this.leftCoupling = withPartner(gammas.scaled(norms.re[1]));
      if (this.size === order) return true;
      if (run.reason === 'breakdown') {
        // The next left vector is still p/‖p‖, with its partner.
        this.leftCoupling = withPartner(new DenseMatrix(2, 1, [norms.re[1], 0])).submatrix(
          0,
          0,
          2,
          Math.min(2, this.size),
        );
        return false;
      }
      if (run.reason !== 'invariant') continue;
      if (norms.re[0] === 0) backend.fillRandom(this.Q.column(this.size));
      if (norms.re[1] === 0) backend.copy(this.P.column(this.size), this.Q.column(this.size));
      this.admit();
      this.leftCoupling = withPartner((await backend.read(this.gammas))[0].scaled(norms.re[1]));
    }
    return true;
  }

  resumeAt(size: number): void {
    const { backend } = this.search.problem;
    for (const basis of [this.Q, this.P]) {
      backend.copy(basis.column(size), basis.column(this.size));
      for (let j = 0; j <= size; j += 2) backend.product(basis.column(j + 1), this.K, basis.column(j));
    }
    this.size = size;
  }

  triplets(H: AnyDense, count: number): Promise<EigenTriplets> {
    return pairedTriplets(H, this.search.score, Math.ceil(count / 2));
  }

  /** Makes the vectors in column c biorthogonal to those before, twice over, and leaves the coefficients in h. */
  private project(c: number, h: Block): void {
    const { Q, P } = this;
    const { backend } = this.search.problem;
    const second = this.work.view(0, 0, c, 1);
    for (const pass of [h, second])
      biorthogonalize(backend, Q.column(c), P.column(c), Q.columns(0, c), P.columns(0, c), pass);
    backend.axpy(h, 1, second);
  }

  /** Takes the two vectors in column `size` as the next pair. */
  private admit(): void {
    const { size } = this;
    const { backend } = this.search.problem;
    const [inverse, norm] = this.scalars;
    this.project(size, this.work.view(0, 1, size, 1));
    for (const basis of [this.Q, this.P])
      normalizeInto(backend, basis.column(size), basis.column(size), { norm, inverse });
    this.pair(size);
  }

  /** With γ = xᴴp and γ̃ = (Kx)ᴴp, y = (γ·p − γ̃·Kp)/(γ² − γ̃²) has xᴴy = 1 and (Kx)ᴴy = 0. */
  private pair(c: number): void {
    const { Q, P, K, gammas } = this;
    const { backend } = this.search.problem;
    const [, own, other] = this.scalars;
    const [p, swapped] = [P.column(c), P.column(c + 1)];
    backend.product(Q.column(c + 1), K, Q.column(c));
    backend.product(swapped, K, p);
    backend.gemm(gammas, Q.columns(c, c + 2), p, { adjointA: true });
    const [sum, difference] = [add, sub].map((combine) => combine(gammas.at(0), gammas.at(1)));
    backend.stopIf(atMost(min(abs(sum), abs(difference)), 16 * backend.unitRoundoff), 'breakdown');
    backend.set(own, div(gammas.at(0), mul(sum, difference)));
    backend.set(other, div(gammas.at(1), mul(sum, difference)));
    backend.combine(p, [own, p], [neg(other), swapped]);
    backend.product(swapped, K, p);
  }

  private step(j: number): void {
    const { Q, P, norms } = this;
    const { operator, problem } = this.search;
    const { backend } = problem;
    const [inverse, removed] = this.scalars;
    const c = 2 * j + 2;
    const h = this.coefficients.view(0, j, c, 1);
    operator.apply(Q.column(c), Q.column(c - 2));
    adjointOf(operator).apply(P.column(c), P.column(c - 2));
    this.project(c, h);
    backend.dot(removed, h, h);
    const floor = mul(16 * backend.unitRoundoff, sqrt(removed));
    [Q, P].forEach((basis, side) => {
      normalizeInto(backend, basis.column(c), basis.column(c), { norm: norms.at(side), inverse, floor });
    });
    backend.set(this.coefficients.at(c, j), norms.at(0));
    backend.stopIf(or(atMost(norms.at(0), 0), atMost(norms.at(1), 0)), 'invariant');
    this.pair(c);
  }
}

/** Whether M·K = −K·M, as −1, or M·K = K·M, as 1, on a random vector; 0 if neither. A and B come in turn. */
function parities(problem: EigsProblem): Promise<number[]> {
  const { backend, order, A, B } = problem;
  return backend.scope(async () => {
    const K = swapOfHalves(problem);
    const [x, swapped, y, one, other] = [0, 1, 2, 3, 4].map(() => backend.block(order));
    backend.fillRandom(x);
    backend.product(swapped, K, x);
    const found: number[] = [];
    for (const M of B ? [A, B] : [A]) {
      M.apply(y, x);
      backend.product(one, K, y);
      M.apply(other, swapped);
      const [u, v] = await backend.read(one, other);
      const limit = 100 * backend.unitRoundoff * M.norm * Math.sqrt(order);
      found.push([-1, 1].find((sign) => norm2(plusMultiple(u, -sign, v).data) <= limit) ?? 0);
    }
    return found;
  });
}

export async function kLanczos(search: GeneralSearch, { shift }: GeneralTransform): Promise<Estimate> {
  const { problem } = search;
  const [ofA, ofB = 1] = problem.order % 2 ? [0] : await parities(problem);
  if (ofA * ofB !== -1) {
    const message =
      "Method 'k-lanczos' needs a matrix [A B; −B −A], or a pencil of one such and one [A B; B A]. Use another method.";
    throw new RitzkitError('invalid-argument', message);
  }
  if (shift && modulus(shift) > 0) {
    const message = "Method 'k-lanczos' can only invert at sigma = 0, and only a regular matrix. Use another method.";
    throw new RitzkitError('invalid-option', message);
  }
  return restartedBiorthogonal(search, new KLanczosProcess(search));
}
