// Dense f32 work against jax-js, on the same WebGPU adapter. It runs on the GPU whatever --backend says.
import * as jax from '@jax-js/jax';
import { DenseMatrix, eigh, matmul } from 'ritzkit';
import { randomSymmetric, sampledResidual } from '../harness/dense-problems.mjs';
import { distance, norm } from '../harness/residuals.mjs';

export const title = 'Dense f32 kernels on the GPU, against jax-js';

/** Gives jax-js the browser's globals where the runtime lacks them. Both sides then compute on its device. */
async function openJax() {
  if (!globalThis.navigator?.gpu) {
    const { create, globals } = await import('webgpu');
    Object.assign(globalThis, globals);
    globalThis.navigator ??= { userAgent: 'Node.js' };
    navigator.gpu = create([]);
  }
  if (!(await jax.init('webgpu')).includes('webgpu')) return null;
  jax.defaultDevice('webgpu');
  return jax.getWebGPUDevice();
}

/** Read row by row, the entries are those of the transpose, which for these symmetric matrices is the same. */
const toJax = ({ data, rows }) => jax.numpy.array(new Float32Array(data), { shape: [rows, rows] });

export async function run(bench) {
  const device = await openJax().catch(() => null);
  if (!device) {
    bench.note(title, 'not measured: jax-js found no WebGPU adapter');
    return;
  }
  const options = { backend: 'gpu', precision: 'single', device };
  const A = randomSymmetric(256);
  await bench.compare('eigh at order 256', {
    ours: () => eigh(A, options),
    peers: {
      'jax-js': async () => {
        const [values, vectors] = await Promise.all(jax.numpy.linalg.eigh(toJax(A)).map((part) => part.data()));
        return { values, vectors: new DenseMatrix(256, 256, vectors).transpose() };
      },
    },
    residual: (result) => sampledResidual(A, result),
    target: 3,
  });
  const M = randomSymmetric(512);
  const exact = M.multiply(M.column(0));
  await bench.compare('matrix product at order 512, with upload and readback', {
    ours: () => matmul(M, M, options),
    peers: {
      'jax-js': async () => ({ product: new DenseMatrix(512, 512, await jax.numpy.matmul(toJax(M), toJax(M)).data()) }),
    },
    residual: ({ product }) => distance(product.column(0), exact) / norm(exact),
    target: 1,
  });
  device.destroy();
  delete navigator.gpu;
}
