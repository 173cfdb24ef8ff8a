// The matrix tab's work. This runs in the worker. Each request names all its inputs, so no answer depends on an earlier one.
import {
  DenseMatrix,
  eigs,
  eigsh,
  gallery,
  type SharedResult,
  type SparseMatrix,
  solve,
  svds,
  type Values,
} from 'ritzkit';
import { readSparse } from '../worker/read.ts';
import type { Control } from '../worker/tasks.ts';
import { hermitianErrors, solutionError } from './errors.ts';
import { factsOf, type MatrixFacts } from './facts.ts';
import type { KeyedSource, ProblemName, Question } from './problems.ts';

export interface Answer extends SharedResult {
  /** Eigenvalues, singular values, or the solution x. */
  values: Values;
  /** An estimate of the error of each, or Infinity where there is none. */
  errors: Float64Array;
  residuals: Float64Array;
  /** The vectors, by the names of their files. */
  columns: Record<string, Pick<DenseMatrix<Values>, 'rows' | 'cols' | 'data'>>;
  /** What the reader assumed about the mass matrix and the right-hand side. */
  readerNotes: Record<'B' | 'b', string[]>;
}

type Role = 'A' | 'B' | 'b';
interface Loaded {
  A: SparseMatrix<Values>;
  notes: string[];
}
interface Operands {
  A: SparseMatrix<Values>;
  B?: SparseMatrix<Values>;
  b?: SparseMatrix<Values>;
}

/** The last matrix read in each role. */
const kept = new Map<Role, Loaded & { key: string }>();

async function load(role: Role, { source, key }: KeyedSource, signal: AbortSignal): Promise<Loaded> {
  const last = kept.get(role);
  if (last?.key === key) return last;
  kept.delete(role);
  const loaded =
    'file' in source
      ? await readSparse(source, signal)
      : { A: gallery[source.name](...(source.args as [number])), notes: [] };
  kept.set(role, { ...loaded, key });
  return loaded;
}

function rightSide({ A, b }: Operands): Values {
  if (!b) return new Float64Array(A.rows).fill(1);
  if (b.rows === 1 || b.cols === 1) return b.toDense().data;
  throw new Error(`The right-hand side must be one column or one row, but is ${b.rows}×${b.cols}.`);
}

const SOLVERS: Record<ProblemName, (operands: Operands, options: Control) => Promise<Omit<Answer, 'readerNotes'>>> = {
  async eigsh({ A, B }, options) {
    const { vectors, ...rest } = await eigsh(A, { ...options, B });
    return { ...rest, errors: hermitianErrors(rest.residuals, vectors, B), columns: { vectors } };
  },
  async eigs({ A, B }, options) {
    const { vectors, leftVectors, ...rest } = await eigs(A, { ...options, B });
    const errors = rest.residuals.map(
      (_, j) => (rest.conditionNumbers?.[j] ?? Infinity) * (rest.backwardErrors?.[j] ?? Infinity),
    );
    return { ...rest, errors, columns: { vectors } };
  },
  async svds({ A }, options) {
    const { u, s, v, ...rest } = await svds(A, options);
    return { ...rest, values: s, errors: rest.residuals, columns: { u, v } };
  },
  async solve(operands, options) {
    const [{ A }, b] = [operands, rightSide(operands)];
    const { x, ...rest } = await solve(A, b, options);
    const { signal, onProgress } = options;
    onProgress({ phase: 'estimating the error', fraction: 1, iterations: 0, matvecs: 0 });
    const error = rest.converged ? await solutionError(A, b, x, { signal }) : Infinity;
    const errors = new Float64Array(A.cols).fill(error);
    return { ...rest, values: x, errors, columns: { x: new DenseMatrix(A.cols, 1, x) } };
  },
};

export async function loadMatrix(source: KeyedSource, { signal }: Control): Promise<MatrixFacts & { notes: string[] }> {
  const { A, notes } = await load('A', source, signal);
  return { ...factsOf(A), notes };
}

export async function solveMatrix(question: Question, control: Control): Promise<Answer> {
  const { A } = await load('A', question.A, control.signal);
  const B = question.B && (await load('B', question.B, control.signal));
  const b = question.b && (await load('b', question.b, control.signal));
  const found = await SOLVERS[question.problem]({ A, B: B?.A, b: b?.A }, { ...question.options, ...control });
  return { ...found, readerNotes: { B: B?.notes ?? [], b: b?.notes ?? [] } };
}
