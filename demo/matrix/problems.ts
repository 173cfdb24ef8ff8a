// What the matrix tab offers, and the code that makes the same calls. The page and the worker share this file.
import type { EigshOptions, EigsOptions, SolveOptions, SvdsOptions } from 'ritzkit';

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
    results: 'values, vectors',
  },
  eigs: {
    label: 'General eigenvalues',
    which: ['largest-magnitude', 'smallest-magnitude', 'largest-real', 'smallest-real', NEAREST],
    methods: ['arnoldi', 'two-sided', 'look-ahead'] satisfies Methods<EigsOptions>,
    results: 'values, vectors',
  },
  svds: {
    label: 'Singular values',
    which: ['largest', 'smallest'],
    methods: ['golub-kahan', 'randomized', 'dense'] satisfies Methods<SvdsOptions>,
    results: 'u, s, v',
  },
  solve: {
    label: 'Linear system Ax = 1',
    which: [],
    methods: ['cg', 'minres', 'gmres', 'bicgstab', 'qmr', 'tfqmr', 'direct'] satisfies Methods<SolveOptions>,
    results: 'x, residual',
  },
};

export type ProblemName = keyof typeof PROBLEMS;
export type CallOptions = Record<string, string | number>;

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

export type Source = GalleryCall | File;

export function codeFor(source: Source, problem: ProblemName, options: CallOptions): string {
  const literal = (value: string | number) => (typeof value === 'string' ? `'${value}'` : value);
  // JSON quotes a file name safely, whatever is in it.
  const [loader, load] =
    source instanceof File
      ? [
          'readMatrix',
          `await readMatrix(await (await fetch(${JSON.stringify(encodeURIComponent(source.name))})).blob())`,
        ]
      : ['gallery', `gallery.${source.name}(${source.args.join(', ')})`];
  const settings = Object.entries(options).map(([name, value]) => `  ${name}: ${literal(value)},\n`);
  const args = ['A', problem === 'solve' && 'b', settings.length > 0 && `{\n${settings.join('')}}`];
  return [
    `import { ${[problem, loader].sort().join(', ')} } from 'ritzkit';`,
    '',
    `const A = ${load};`,
    ...(problem === 'solve' ? ['const b = new Float64Array(A.rows).fill(1);'] : []),
    `const result = await ${problem}(${args.filter(Boolean).join(', ')});`,
    `const { ${PROBLEMS[problem].results}, converged } = result;`,
  ].join('\n');
}
