export { type ArnoldiResult, arnoldi } from './processes/arnoldi.ts';
export { type GolubKahanResult, golubKahan } from './processes/golub-kahan.ts';
export { type HermitianLanczosResult, hermitianLanczos } from './processes/hermitian-lanczos.ts';
export { type MontoisonOrbanResult, montoisonOrban } from './processes/montoison-orban.ts';
export { type NonHermitianLanczosResult, nonHermitianLanczos } from './processes/non-hermitian-lanczos.ts';
export type { OrthogonalProcessOptions, ProcessOptions, ProcessResult, ProcessStatus } from './processes/process.ts';
export { type SaundersSimonYipResult, saundersSimonYip } from './processes/saunders-simon-yip.ts';
export { type TransposeFreeLanczosResult, transposeFreeLanczos } from './processes/transpose-free-lanczos.ts';
