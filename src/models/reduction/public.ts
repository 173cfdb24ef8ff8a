export {
  type BalancedTruncationOptions,
  type BalancedTruncationResult,
  balancedTruncation,
} from './balanced-truncation.ts';
export { type FrequencyResponse, type FrequencyResponseOptions, frequencyResponse } from './frequency-response.ts';
export type { StateSpace } from './system.ts';
