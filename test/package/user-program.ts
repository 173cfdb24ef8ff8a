// A user's program, which `npm run check:package` compiles strictly against the packed package. It is never run.
import {
  type ComplexArray,
  DenseMatrix,
  eigh,
  eigs,
  eigsh,
  gallery,
  lstsq,
  prepareSolver,
  readMatrix,
  SparseMatrix,
  solve,
  svds,
} from 'ritzkit';
import { createContext, expr } from 'ritzkit/toolkit';

const A = gallery.laplace2d(10);
export const mode: Float64Array = (await eigsh(A, { k: 2, which: 'smallest' })).vectors.column(0);
const { x } = await solve(A, mode);
// @ts-expect-error A misspelt choice must not compile.
await eigsh(A, { which: 'least' });

// Results own their memory.
const modes = await eigsh(A);
export const saved = new Blob([
  x,
  modes.values,
  modes.vectors.data,
  (await svds(A)).s,
  (await eigs(A)).values.re,
  (await lstsq(A, x)).x,
  (await eigh(A)).values,
]);

// Options narrow what a file gives.
export const sparse: SparseMatrix = await readMatrix('1 2', { complex: false, storage: 'sparse' });
export const dense: DenseMatrix<ComplexArray> = await readMatrix('1 2', { complex: true, storage: 'dense' });
// @ts-expect-error With no options it may be anything.
export const unknown: SparseMatrix = await readMatrix('1 2');

// Inline operators and preconditioners know their arguments.
const shape = { rows: 100, cols: 100 };
export const real: Float64Array[] = [
  (await eigsh({ ...shape, apply: (v, y) => y.set(v) })).vectors.data,
  (await eigsh(A, { preconditioner: { ...shape, apply: (v, y) => y.set(v) } })).vectors.data,
  (await eigsh(A, { B: { ...shape, apply: (v, y) => y.set(v) } })).vectors.data,
  (await eigs({ ...shape, apply: (v, y) => y.set(v) })).residuals,
  (await svds({ ...shape, apply: (v, y) => y.set(v), applyAdjoint: (v, y) => y.set(v) })).u.data,
  (await solve({ ...shape, apply: (v, y) => y.set(v) }, x)).x,
  (await solve(A, x, { preconditioner: { ...shape, apply: (v, y) => y.set(v) } })).x,
  (await (await prepareSolver(A, { preconditioner: { ...shape, apply: (v, y) => y.set(v) } })).solve(x)).x,
  (await lstsq({ ...shape, apply: (v, y) => y.set(v), applyAdjoint: (v, y) => y.set(v) }, x)).x,
];

// One complex operand makes the result complex.
const C = SparseMatrix.fromDiagonal({ re: x, im: x });
export const complex: ComplexArray[] = [
  (await eigsh({ ...shape, complex: true, apply: (v, y) => y.im.set(v.re) })).vectors.data,
  (await eigs({ ...shape, complex: true, apply: (v, y) => y.im.set(v.re) })).values,
  (await svds({ ...shape, complex: true, apply: (v, y) => y.im.set(v.re) })).u.data,
  (await solve({ ...shape, complex: true, apply: (v, y) => y.im.set(v.re) }, x)).x,
  (await lstsq({ ...shape, complex: true, apply: (v, y) => y.im.set(v.re) }, x)).x,
  (await solve(A, x, { preconditioner: { ...shape, complex: true, apply: (v, y) => y.im.set(v.re) } })).x,
  (await eigsh(A, { B: C })).vectors.data,
  (await eigsh(C, { B: A })).vectors.data,
  (await eigh(A, { B: C })).vectors.data,
  (await solve(A, x, { preconditioner: C })).x,
  (await (await prepareSolver(A, { preconditioner: C })).solve(x)).x,
];

await using solver = await prepareSolver(A);
await using context = await createContext();
const resident = await context.resident(A);
const preconditioner = await context.preconditioner(resident, 'amg');
export const again: Float64Array = (await solve(resident, (await solver.solve(x)).x, { preconditioner })).x;
const [block, scalar] = [context.block(100), context.scalar()];
context.axpy(block, expr.neg(scalar), block);
export const read = new Blob([(await context.read(block))[0].data, new DenseMatrix(1, 1).re.slice()]);
// @ts-expect-error Blocks and scalars are distinct.
context.dot(block, block, block);
