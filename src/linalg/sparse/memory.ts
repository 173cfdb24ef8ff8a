// Moves index arrays in and out of a workspace.
import type { Workspace } from '../../runtime/cpu/workspace.ts';

export const allocateInts = (workspace: Workspace, count: number): number => workspace.allocate(4 * count);

export function storeInts(workspace: Workspace, array: Int32Array): number {
  const address = allocateInts(workspace, array.length);
  workspace.i32.set(array, address / 4);
  return address;
}

export const readInts = (workspace: Workspace, address: number, count: number): Int32Array =>
  workspace.i32.slice(address / 4, address / 4 + count);

export const readReals = (workspace: Workspace, address: number, count: number): Float64Array =>
  workspace.f64.slice(address / 8, address / 8 + count);

/** Grows the memory in one step, since each growth may start a garbage collection. */
export const reserve = (workspace: Workspace, bytes: number): void => workspace.free(workspace.allocate(bytes));
