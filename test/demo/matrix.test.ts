// The digits that the matrix tab shows, against closed forms.
import { gallery, SparseMatrix, writeMatrix } from 'ritzkit';
import { expect, test } from 'vitest';
import { solveMatrix } from '../../demo/matrix/solve.ts';
import { knownDigits } from '../../demo/ui/format.ts';
import { keyOf } from '../../demo/ui/state.ts';

const control = { signal: new AbortController().signal, onProgress() {} };

async function keyed(matrix) {
  const source = { file: new File([await new Response(writeMatrix(matrix)).blob()], 'a.mtx'), reading: {} };
  return { source, key: keyOf(source) };
}

async function ask(problem, options, A, { B, b } = {}) {
  const files = { A: await keyed(A), B: B && (await keyed(B)), b: b && (await keyed(b)) };
  return solveMatrix({ problem, options: { backend: 'cpu', ...options }, ...files }, control);
}

/** Every digit shown is right, give or take one in the last place, and at least `least` are shown. */
function expectTrueDigits({ values, errors }, exact, least) {
  for (const [at, value] of (values.re ?? values).entries()) {
    const text = knownDigits(value, errors[at]);
    const digits = text.replace(/e.*|\D/g, '').replace(/^0+/, '').length;
    expect(digits, text).toBeGreaterThanOrEqual(least);
    const lastPlace = 10 ** (Math.floor(Math.log10(Math.abs(exact(at)))) + 1 - digits);
    expect(Math.abs(text - exact(at)), text).toBeLessThanOrEqual(lastPlace);
  }
}

const n = 150;
const line = gallery.laplace1d(n);
const mode = (at) => 4 * Math.sin(((at + 1) * Math.PI) / (2 * n + 2)) ** 2;

test.each([1e-9, 1e9])('a pencil with masses of %d', async (mass) => {
  const options = { k: 3, which: 'smallest', method: 'lobpcg', tol: 1e-4 };
  const answer = await ask('eigsh', options, line, { B: SparseMatrix.identity(n).scaled(mass) });
  expectTrueDigits(answer, (at) => mode(at) / mass, 3);
});

test('a support held by a penalty costs no digits', async () => {
  const held = gallery.laplace1d(n + 1);
  held.values[0] = 1e30;
  expectTrueDigits(await ask('eigsh', { k: 3, which: 'smallest' }, held), mode, 7);
});

test.each(['arnoldi', 'two-sided'])('eigenvalues far from normal, by %s', async (method) => {
  const A = SparseMatrix.fromDiagonals({
    rows: 40,
    cols: 40,
    offsets: [-1, 1],
    diagonals: [0.8, 1.25].map((entry) => Array(39).fill(entry)),
  });
  const answer = await ask('eigs', { k: 3, which: 'largest-real', left: true, method }, A);
  expectTrueDigits(answer, (at) => 2 * Math.cos(((at + 1) * Math.PI) / 41), 4);
});

test('a loosely solved system with a complex right-hand side', async () => {
  const b = { re: new Float64Array(n).fill(1), im: new Float64Array(n).fill(2) };
  const answer = await ask('solve', { method: 'cg', preconditioner: 'amg', tol: 1e-4 }, line, { b });
  expect(answer.errors[0]).toBeGreaterThan(1e-9);
  expectTrueDigits(answer, (at) => ((at + 1) * (n - at)) / 2, 3);
});
