// What the matrix tab offers. The page and the worker share this file.
import type { EigshOptions, EigsOptions, SolveOptions, SvdsOptions } from 'ritzkit';
import type { Upload } from '../worker/read.ts';

type Methods<O extends { method?: unknown }> = O['method'][];

/** The entry of the Which menu that asks for a shift. */
export const NEAREST = 'nearest a shift';

export const PROBLEMS = {
  eigsh: {
    label: 'Symmetric eigenvalues',
    which: ['smallest', 'largest', 'largest-magnitude', NEAREST],
    methods: [
      'lanczos',
      'block-lanczos',
      'chebyshev',
      'shift-invert',
      'lobpcg',
      'subspace',
    ] satisfies Methods<EigshOptions>,
  },
  eigs: {
    label: 'General eigenvalues',
    which: ['largest-magnitude', 'smallest-magnitude', 'largest-real', 'smallest-real', NEAREST],
    methods: ['arnoldi', 'two-sided', 'look-ahead'] satisfies Methods<EigsOptions>,
  },
  svds: {
    label: 'Singular values',
    which: ['largest', 'smallest'],
    methods: ['golub-kahan', 'randomized', 'dense'] satisfies Methods<SvdsOptions>,
  },
  solve: {
    label: 'Linear system',
    which: [],
    methods: ['cg', 'minres', 'gmres', 'bicgstab', 'qmr', 'tfqmr', 'direct'] satisfies Methods<SolveOptions>,
  },
};

export type ProblemName = keyof typeof PROBLEMS;
export type CallOptions = Record<string, string | number | boolean>;

export interface GalleryCall {
  name: 'laplace1d' | 'laplace2d' | 'laplace3d' | 'convectionDiffusion2d';
  args: [number, ...number[]];
}

export const GALLERY: Record<string, GalleryCall> = {
  'Laplacian, 40×41 grid': { name: 'laplace2d', args: [40, 41] },
  'Laplacian, 300×301 grid': { name: 'laplace2d', args: [300, 301] },
  'Laplacian, 30×30×30 grid': { name: 'laplace3d', args: [30] },
  'Laplacian, line of 200': { name: 'laplace1d', args: [200] },
  'Convection-diffusion, 16×17': { name: 'convectionDiffusion2d', args: [16, 17, 3] },
};

export type Source = GalleryCall | Upload;

/** A source, with a key by which the worker knows that it has already read it. */
export interface KeyedSource {
  source: Source;
  key: string;
}

/** Everything that an answer depends on. */
export interface Question {
  problem: ProblemName;
  options: CallOptions;
  A: KeyedSource;
  /** The mass matrix of an eigenproblem, or null for the identity. */
  B: KeyedSource | null;
  /** The right-hand side of a linear system, or null for all ones. */
  b: KeyedSource | null;
}

export const nameOf = (source: Source): string =>
  'file' in source ? source.file.name : `gallery.${source.name}(${source.args.join(', ')})`;
