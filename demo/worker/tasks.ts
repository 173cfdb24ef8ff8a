// Everything that the page can ask of a worker.
import type { Progress } from 'ritzkit';
import { measureDevices } from '../benchmark/measure.ts';
import { findModes } from '../drum/modes.ts';
import { embedGraph } from '../graph/spectral.ts';
import { factorImage } from '../image/factor.ts';
import { loadMatrix, solveMatrix } from '../matrix/solve.ts';

/** Spread this into the options of a solver. */
export interface Control<P = Progress> {
  signal: AbortSignal;
  onProgress: (progress: P) => void;
}

export const tasks = { findModes, loadMatrix, solveMatrix, embedGraph, factorImage, measureDevices };

export type TaskName = keyof typeof tasks;
export type InputOf<N extends TaskName> = Parameters<(typeof tasks)[N]>[0];
export type OutputOf<N extends TaskName> = Awaited<ReturnType<(typeof tasks)[N]>>;
export type ProgressOf<N extends TaskName> = Parameters<(typeof tasks)[N]>[1] extends Control<infer P> ? P : Progress;

/** A new request, or null, aborts the one before. */
export type Request = { id: number; name: TaskName; input: unknown } | null;
export type Reply = { id: number } & ({ progress: Progress } | { output: unknown } | { error: string });
