export { type ArnoldiResult, arnoldi } from './arnoldi.ts';
export { type GolubKahanResult, golubKahan } from './golub-kahan.ts';
export { type HermitianLanczosResult, hermitianLanczos } from './hermitian-lanczos.ts';
export { type MontoisonOrbanResult, montoisonOrban } from './montoison-orban.ts';
export { type NonHermitianLanczosResult, nonHermitianLanczos } from './non-hermitian-lanczos.ts';
export type { OrthogonalProcessOptions, ProcessOptions, ProcessResult, ProcessStatus } from './process.ts';
export { type SaundersSimonYipResult, saundersSimonYip } from './saunders-simon-yip.ts';
export { type TransposeFreeLanczosResult, transposeFreeLanczos } from './transpose-free-lanczos.ts';
