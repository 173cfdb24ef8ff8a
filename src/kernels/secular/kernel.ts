import type { Kernel } from '../../runtime/operations.ts';
import type { SecularRootsArgs, SecularVectorsArgs } from './contract.ts';
import { secularRootsOnCpu, secularVectorsOnCpu } from './cpu.ts';
import { secularRootsOnGpu, secularVectorsOnGpu } from './gpu.ts';

export const secularRootsKernel: Kernel<SecularRootsArgs> = { cpu: secularRootsOnCpu, gpu: secularRootsOnGpu };

export const secularVectorsKernel: Kernel<SecularVectorsArgs> = { cpu: secularVectorsOnCpu, gpu: secularVectorsOnGpu };
