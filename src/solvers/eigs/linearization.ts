// The units and the factors of a linearised matrix polynomial. Its vectors are (y, λy, …), so where |λ| is far from 1
// those of different values are nearly parallel. Scaling by λ = γ·μ cures that: Fan, Lin and Van Dooren, "Normwise
// scaling of second order polynomial matrices", SIAM J. Matrix Anal. Appl. 26 (2004). Their γ suits the middle of the
// spectrum, so for the values near a shift it is measured there instead.

import { randomStream } from '../../core/random.ts';
import { generalPencilUnits, inUnits } from '../../drivers/units.ts';
import type { Complex } from '../../linalg/host/complex.ts';
import { modulus } from '../../linalg/host/complex.ts';
import { addSparse } from '../../matrix/arithmetic.ts';
import { DenseMatrix } from '../../matrix/dense.ts';
import type { Units } from '../../matrix/equilibration.ts';
import { ones, powersOfTwo, sizesOf } from '../../matrix/equilibration.ts';
import { quantileOf, scaling } from '../../matrix/properties.ts';
import type { AnySparse } from '../../matrix/sparse.ts';
import { SparseMatrix } from '../../matrix/sparse.ts';
import type { Values } from '../../matrix/values.ts';
import { firstIndices, moduli, norm2, reciprocals, scaledValues, timesEach } from '../../matrix/values.ts';
import type { OperatorSource } from '../../runtime/operator.ts';
import type { Session } from '../../runtime/session.ts';
import type { Factorizer } from './factorizer.ts';
import { isHermitianAt, keepingFactor, polynomialFactorizer, rescaledFactorizer } from './factorizer.ts';
import type { Links } from './links.ts';
import { linkedFactorizer, linksOf } from './links.ts';
import type { EigsWanted } from './options.ts';

/** The nearest value of a free body is 0, which says nothing of the others. So γ is at least this share of theirs. */
const LEAST_SHARE = 2 ** -14;

/** Units that even out all the coefficients together, or null if the outer two are even as they are. */
function polynomialUnits(coefficients: readonly AnySparse[]): Units | null {
  const present = firstIndices(coefficients.length).filter((power) => scaling(coefficients[power]).norm > 0);
  const [low, high] = [present[0], present[present.length - 1]];
  const outer = present.length > 1 ? generalPencilUnits(coefficients[low], coefficients[high], false) : null;
  if (!outer || present.length === 2) return outer;
  // The inner ones may couple unknowns that the outer two leave apart. They are weighed by a size of λ from the
  // diagonals, which no change of units alters.
  const [first, last] = [low, high].map((power) => moduli(coefficients[power].diagonal()));
  const gamma = quantileOf(
    first.map((entry, i) => last[i] && (entry / last[i]) ** (1 / (high - low))),
    0.5,
  );
  if (!(gamma < Infinity)) return outer;
  const lower = present
    .slice(1, -1)
    .reduce<AnySparse>(
      (sum, power) => addSparse(sum, sizesOf(coefficients[power], gamma ** (power - low)), 1),
      sizesOf(coefficients[low], 1),
    );
  return generalPencilUnits(lower, coefficients[high], true) ?? outer;
}

export class Linearization {
  readonly links: Links;
  /** Those that even out the polynomial, and its coefficients in them. */
  readonly units: Units;
  readonly even: readonly AnySparse[];
  /** Of the even coefficients. */
  readonly norms: readonly number[];
  /** The γ at which the first and the last coefficient have one size. */
  readonly middle: number;
  private readonly B: AnySparse;
  private readonly factorizers = new WeakMap<Session, Map<string, Factorizer | null>>();

  constructor(links: Links, B: AnySparse) {
    const { coefficients, roots } = links;
    const units = polynomialUnits(coefficients);
    this.links = links;
    this.B = B;
    this.units = units ?? { rows: ones(roots.length), cols: ones(roots.length) };
    this.even = units ? coefficients.map((matrix) => inUnits(matrix, units) as AnySparse) : coefficients;
    this.norms = this.even.map((matrix) => scaling(matrix).norm / scaling(matrix).scale);
    const [low, high] = [this.norms.findIndex(Boolean), this.norms.findLastIndex(Boolean)];
    this.middle = high > low ? this.norms[low] ** (1 / (high - low)) / this.norms[high] ** (1 / (high - low)) : 1;
  }

  /** Units of the pencil in which the parts of a vector are alike where |λ| is near γ, and the links are as heavy as B. */
  unitsAt(gamma: number): Units {
    const { kept, row, origin, depth, weight, inverse } = this.links;
    const mass = Math.max(...this.norms.slice(1).map((norm, power) => norm * gamma ** (power + 1))) || 1;
    const cols = weight.map((factor, j) => this.units.cols[origin[j]] * Math.abs(factor) * gamma ** depth[j]);
    const rows = new Float64Array(cols.length);
    for (const [at, i] of kept.entries()) rows[i] = this.units.rows[at];
    for (const [p, i] of row.entries()) if (i >= 0) rows[i] = (mass * Math.abs(inverse[p])) / cols[p];
    return { rows: powersOfTwo(rows), cols: powersOfTwo(cols) };
  }

  /** For A − σB in the user's units. The factor at `typical` is shared by all the searches of a session. */
  async factorizer(session: Session, typical: Complex): Promise<Factorizer | null> {
    const { links, even, units } = this;
    const [known, key] = [this.factorizers.get(session) ?? new Map(), `${typical.re} ${typical.im}`];
    this.factorizers.set(session, known);
    if (!known.has(key)) {
      // Scaling would spoil the symmetry, and LDLᴴ evens out its matrix itself.
      const hermitian = isHermitianAt(links.coefficients, typical);
      const plain = await polynomialFactorizer(session, hermitian ? links.coefficients : even, typical, hermitian);
      const undone = { rows: reciprocals(units.rows), cols: reciprocals(units.cols) };
      const inner = plain && (hermitian || even === links.coefficients ? plain : rescaledFactorizer(plain, undone));
      known.set(key, inner && keepingFactor(session, linkedFactorizer(links, inner), typical));
    }
    return known.get(key);
  }

  /** About the size of the wanted values. The distance to the nearest comes from a few steps of inverse iteration. */
  async sizeOf(session: Session, wish: EigsWanted): Promise<number> {
    if (!('center' in wish)) return this.middle;
    const least = Math.max(modulus(wish.center), LEAST_SHARE * this.middle);
    if (wish.kind === 'region') return Math.max(least, wish.radius);
    const factor = await (await this.factorizer(session, wish.center))?.at(wish.center);
    if (!factor || factor.singular) return least;
    const { cols } = this.unitsAt(least);
    const lengthOf = (x: Values): number => norm2(timesEach(x, reciprocals(cols)));
    // The values nearest 0 lie round a circle, so the growth is steady only over a whole degree.
    const degree = this.norms.length - 1;
    let x: Values = timesEach(cols.map(randomStream(0)), cols);
    let distance = 1;
    for (let step = 0; step < 2 * degree; step++) {
      x = scaledValues(x, 1 / lengthOf(x));
      x = factor.solve(DenseMatrix.fromColumns([this.B.multiply(x)]), true).data;
      if (step >= degree) distance /= lengthOf(x) ** (1 / degree);
    }
    // The wanted values reach some way beyond the nearest.
    return distance < Infinity ? Math.max(least, 4 * distance) : least;
  }
}

/** Null unless the pencil is stored, and is the linearisation of a polynomial. */
export function linearizationOf(A: OperatorSource, B: OperatorSource | null): Linearization | null {
  if (!(A instanceof SparseMatrix && B instanceof SparseMatrix)) return null;
  const links = linksOf(A, B);
  return links && new Linearization(links, B);
}
