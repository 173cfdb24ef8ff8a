// The matrix tab's work. This runs in the worker, which keeps the matrix and the vectors.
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
  writeMatrix,
} from 'ritzkit';
import { readSparse } from '../worker/read.ts';
import type { Control } from '../worker/tasks.ts';
import { factsOf, type MatrixFacts } from './facts.ts';
import type { CallOptions, ProblemName, Source } from './problems.ts';

export interface Answer extends SharedResult {
  problem: ProblemName;
  /** Eigenvalues, singular values, or the solution x. */
  values: Values;
  residuals: Float64Array;
}

type Found = Omit<Answer, 'problem'> & { files: Record<string, DenseMatrix<Values>> };

let matrix: SparseMatrix<Values>;
let vectorFiles: Found['files'] = {};

const SOLVERS: Record<ProblemName, (A: SparseMatrix<Values>, options: Control) => Promise<Found>> = {
  async eigsh(A, options) {
    const { vectors, ...rest } = await eigsh(A, options);
    return { ...rest, files: { vectors } };
  },
  async eigs(A, options) {
    const { vectors, ...rest } = await eigs(A, options);
    return { ...rest, files: { vectors } };
  },
  async svds(A, options) {
    const { u, s, v, ...rest } = await svds(A, options);
    return { ...rest, values: s, files: { u, v } };
  },
  async solve(A, options) {
    const { x, ...rest } = await solve(A, new Float64Array(A.rows).fill(1), options);
    return { ...rest, values: x, files: { x: new DenseMatrix(A.cols, 1, x) } };
  },
};

export async function loadMatrix(source: Source, { signal }: Control): Promise<MatrixFacts & { notes: string[] }> {
  const { A, notes } =
    source instanceof File
      ? await readSparse(source, { signal })
      : { A: gallery[source.name](...(source.args as [number])), notes: [] };
  const facts = { ...factsOf(A), notes };
  // The page keeps showing the old matrix after a cancel, so the worker keeps it too.
  signal.throwIfAborted();
  matrix = A;
  return facts;
}

export async function solveMatrix(
  { problem, options }: { problem: ProblemName; options: CallOptions },
  control: Control,
): Promise<Answer> {
  const { files, ...answer } = await SOLVERS[problem](matrix, { ...options, ...control });
  vectorFiles = files;
  return { problem, ...answer };
}

export function exportVectors(): Promise<File[]> {
  const save = async ([name, vectors]: [string, DenseMatrix<Values>]) =>
    new File([await new Response(writeMatrix(vectors)).blob()], `${name}.mtx`);
  return Promise.all(Object.entries(vectorFiles).map(save));
}
