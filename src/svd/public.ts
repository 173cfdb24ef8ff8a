export { type ProductSvdOptions, productSvd } from './product-svd.ts';
export { SVDS_METHODS, type SvdsMethod } from './strategy.ts';
export { type SvdOptions, type SvdResult, svd } from './svd.ts';
export { type SvdsOptions, type SvdsResult, svds } from './svds.ts';
