export {
  type Context,
  type ContextOptions,
  createContext,
  type Factor,
  type Loop,
  type LoopEnd,
  type Resident,
  type Summand,
} from './context/context.ts';
export {
  type DeviceBlock,
  type DeviceScalar,
  expr,
  type ScalarFormula,
  type ScalarFunctions,
  type ScalarValue,
} from './context/handles.ts';
export type { Recording } from './context/recording.ts';
export type { ResidentOptions } from './context/residents.ts';
export type { GemmOptions } from './runtime/gemm/contract.ts';
