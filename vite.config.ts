import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

/** An app's minifier cannot see into strings, so the shaders lose their comments and indentation here. */
const compactShaders = {
  name: 'compact-shaders',
  apply: 'build' as const,
  transform: (code: string, id: string) =>
    id.endsWith('.wgsl.ts') ? code.replace(/^[ \t]*\/\/.*\n/gm, '').replace(/^[ \t]+/gm, '') : null,
};

export default defineConfig({
  plugins: [compactShaders],
  build: {
    target: 'es2022',
    minify: false,
    lib: {
      entry: { index: 'src/index.ts', toolkit: 'src/toolkit.ts', mpi: 'src/mpi.ts', cli: 'src/cli/main.ts' },
      formats: ['es'],
    },
    rolldownOptions: {
      external: [/^node:/, 'commander', 'webgpu', 'koffi', /^h5wasm/],
      output: {
        chunkFileNames: 'library-[hash].js',
        // Plain ASCII with no documentation loads faster. Names and lines stay, for stack traces.
        comments: { jsdoc: false },
        minify: { compress: false, mangle: false, codegen: { removeWhitespace: false, asciiOnly: true } },
      },
    },
  },
  test: {
    include: ['test/**/*.test.ts'],
    // Compiled pipelines are cached on the device, so files that share a process share that work.
    isolate: false,
    pool: 'forks',
    // The default leaves one core idle.
    maxWorkers: Math.min(4, availableParallelism()),
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
