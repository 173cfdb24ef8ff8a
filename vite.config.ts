import { availableParallelism } from 'node:os';
import { defineConfig, type Plugin } from 'vitest/config';

/** WGSL without its comments and spare blanks. A directive of the preprocessor keeps its own line. */
const compact = (wgsl: string): string =>
  wgsl
    .replace(/\n[ \t]*\/\/.*(?=\n)/g, '')
    .replace(/\n\s+/g, '\n')
    .replace(/(?<=[,;:{]) | (?=[{}])/g, '')
    .replace(/(?<=[\w)\]]) ([-+*/%=]|[-+=!]=|&&|\|\|) (?=[\w(])/g, '$1')
    .replace(/(?<=[;{}])\n(?=[^#])/g, '');

/** An app's minifier cannot see into strings, so the templates of the shaders are compacted here. */
const compactShaders: Plugin = {
  name: 'compact-shaders',
  apply: 'build',
  transform(code, id) {
    if (!id.endsWith('.wgsl.ts')) return null;
    let [result, done] = ['', 0];
    const texts: { start: number; end: number }[] = [];
    JSON.stringify(this.parse(code), (_, node) => {
      if (node?.type === 'TemplateElement') texts.push(node);
      return node;
    });
    for (const { start, end } of texts.sort((a, b) => a.start - b.start)) {
      result += code.slice(done, start) + compact(code.slice(start, end));
      done = end;
    }
    return result + code.slice(done);
  },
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
