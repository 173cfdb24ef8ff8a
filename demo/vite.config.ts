import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vite';

// An isolated page may share memory between threads and has a finer clock. The demo also works without these.
const headers = { 'Cross-Origin-Opener-Policy': 'same-origin', 'Cross-Origin-Embedder-Policy': 'require-corp' };

export default defineConfig({
  root: fileURLToPath(new URL('.', import.meta.url)),
  base: './',
  cacheDir: '../.cache/vite',
  worker: { format: 'es' },
  server: { headers },
  preview: { headers },
  build: { outDir: '../site', emptyOutDir: true },
});
