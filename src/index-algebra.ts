export type { ForeignMatrix } from './matrix/foreign.ts';
export { asMatrix } from './matrix/input.ts';
export { kron } from './matrix/kron.ts';
export type { LineFactors, ScalarInput } from './matrix/operands.ts';
export type { MatrixDiagonals } from './matrix/sparse.ts';
export { type MeshLaplacianOptions, type MeshMatrices, meshLaplacian, type TriangleMesh } from './models/mesh.ts';
export type { MatmulOptions } from './solvers/matmul/matmul.ts';
