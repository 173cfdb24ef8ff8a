// The fused kernel: for each row, an optional sparse product, then vector updates and the first stage of dot
// products. Each vector is loaded at most once and stored at most once.
import { workgroupSum } from '../reduce/workgroup-sum.wgsl.ts';
import { type Shader, unroll, wgsl } from '../shader.ts';
import { shortRowProduct } from '../sparse/short-rows.wgsl.ts';

/** Vectors, scalars and constants are numbered: they are the operands v0, v1, …, s0, … and k0, …. */
export interface SweepTerm {
  readonly vector: number;
  readonly negated: boolean;
  readonly constant?: number;
  readonly scalar?: number;
  readonly diagonal?: number;
}

export type SweepStep =
  | { readonly target: number; readonly terms: readonly SweepTerm[] }
  | { readonly left: number; readonly right: number; readonly conjugate: boolean };

export interface SweepShape {
  /** Columns that one thread handles. */
  readonly width: number;
  /** If set, v0 starts as A·x, or is increased by it. */
  readonly product?: 'assign' | 'accumulate';
  readonly steps: readonly SweepStep[];
}

const hasCoefficient = ({ constant, scalar }: SweepTerm): boolean => constant !== undefined || scalar !== undefined;

function coefficientOf({ constant, scalar }: SweepTerm): string {
  if (scalar === undefined) return `from_real(get_k${constant}())`;
  return constant === undefined ? `get_s${scalar}(0u, col)` : `scale(get_k${constant}(), get_s${scalar}(0u, col))`;
}

/** The statements for one entry, and the coefficients and number of sums that they use. */
function entryCode({ width, product, steps }: SweepShape): { code: string; coefficients: string[]; dots: number } {
  const slot = (index: number): string => (width === 1 ? `${index}` : `${index * width}u + c`);
  const lines: string[] = [];
  const coefficients: string[] = [];
  const current = new Map<number, string>();
  const written = new Set<number>();
  let dots = 0;
  const define = (vector: number, value: string): string => {
    const name = `value${lines.length}`;
    lines.push(`let ${name} = ${value};`);
    current.set(vector, name);
    return name;
  };
  const read = (vector: number): string => current.get(vector) ?? define(vector, `get_v${vector}(row, col)`);
  const addTerm = (sum: string, term: SweepTerm): string => {
    const plain = term.diagonal === undefined ? read(term.vector) : `mul(${read(term.diagonal)}, ${read(term.vector)})`;
    const value = term.negated ? `-${plain}` : plain;
    if (!hasCoefficient(term)) return sum ? `add(${sum}, ${value})` : value;
    const coefficient = `coefficients[${slot(coefficients.push(coefficientOf(term)) - 1)}]`;
    return sum ? `mul_add(${sum}, ${coefficient}, ${value})` : `mul(${coefficient}, ${value})`;
  };
  if (product) {
    lines.push(`var product = products[${slot(0)}];`);
    if (product === 'accumulate') lines.push('product = add(product, get_v0(row, col));');
    else lines.push('if (!is_short) { product = get_v0(row, col); }');
    current.set(0, 'product');
    written.add(0);
  }
  for (const step of steps) {
    if ('target' in step) {
      define(step.target, step.terms.reduce(addTerm, '') || 'T()');
      written.add(step.target);
    } else {
      const [left, right, sum] = [read(step.left), read(step.right), `sums[${slot(dots++)}]`];
      lines.push(`${sum} = mul_add(${sum}, ${step.conjugate ? `conj(${left})` : left}, ${right});`);
    }
  }
  for (const vector of written) lines.push(`set_v${vector}(row, col, ${current.get(vector)});`);
  return { code: lines.join('\n'), coefficients, dots };
}

/** A workgroup takes p.chunk rows. Its share of dot d for column j goes to partials(chunk, d·p.cols + j). */
export const sweepShader = (shape: SweepShape): Shader => ({
  name: `sweep ${JSON.stringify(shape)}`,
  threads: 64,
  source: (type) => {
    const { width, product } = shape;
    const { code, coefficients, dots } = entryCode(shape);
    const forEachColumn = (body: string): string =>
      width === 1
        ? `{ let c = 0u; let col = first; ${body} }`
        : `for (var c = 0u; c < min(${width}u, p.cols - first); c++) { let col = first + c; ${body} }`;
    return wgsl`
${product ? shortRowProduct(width) : ''}
${dots ? workgroupSum(dots * width, type) : ''}

fn kernel(group: u32, thread: u32) {
  let tiles = (p.cols + ${width - 1}u) / ${width}u;
  let chunk = group / tiles;
  let first = group % tiles * ${width}u;
  var coefficients: array<T, ${Math.max(1, coefficients.length * width)}>;
  ${forEachColumn(unroll(coefficients.length, (at) => `coefficients[${at * width}u + c] = ${coefficients[at]};`))}
  let end = min(p.rows, (chunk + 1u) * p.chunk);
  for (var row = chunk * p.chunk + thread; row < end; row += 64u) {
    ${product ? 'let is_short = row_product(row, first);' : ''}
    ${forEachColumn(code)}
  }
#if ${dots}
  let total = workgroup_sum(thread);
  let col = first + thread % ${width}u;
  if (thread < ${dots * width}u && col < p.cols) { set_partials(chunk, thread / ${width}u * p.cols + col, total); }
#endif
}`;
  },
});
