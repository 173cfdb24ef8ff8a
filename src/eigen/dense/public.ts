export type { TridiagonalMethod } from '../../dense/tridiagonal.ts';
export { type EighOptions, eigh } from './eigh.ts';
export { type EighBandedOptions, eighBanded } from './eigh-banded.ts';
export { type EighBatchedOptions, eighBatched } from './eigh-batched.ts';
export { eighTridiagonal } from './eigh-tridiagonal.ts';
export { type CholeskyResult, cholesky, type QrOptions, type QrResult, qr } from './factorizations.ts';
export { type MatmulResult, matmul } from './matmul.ts';
export type { EighResult, EighTridiagonalOptions } from './request.ts';
