// A solver that ritzkit does not have, written with its toolkit: the biconjugate residual method of Sogabe, Sugihara
// and Zhang, "An extension of the conjugate residual method to nonsymmetric linear systems" (2009).
// Run it with `cpu` or `gpu` as its argument.
import { gallery } from 'ritzkit';
import { createContext, expr } from 'ritzkit/toolkit';

const { div, less, neg } = expr;

async function bicr(context, A, b, tol) {
  // The vectors that end in t are the shadows, which follow the transpose of A.
  const [x, r, rt, p, pt, Ar, Ap, Atpt] = Array.from({ length: 8 }, () => context.block(A.rows));
  const [rho, previous, sigma, alpha, beta, length] = Array.from({ length: 6 }, () => context.scalar());
  context.write(r, b);
  context.copy(rt, r);
  context.set(rho, 1);
  const step = () => {
    context.set(previous, rho);
    context.apply(Ar, A, r);
    context.dot(rho, rt, Ar);
    context.set(beta, div(rho, previous));
    context.combine(p, [1, r], [beta, p]);
    context.combine(pt, [1, rt], [beta, pt]);
    context.combine(Ap, [1, Ar], [beta, Ap]);
    context.apply(Atpt, A, pt, { adjoint: true });
    context.dot(sigma, Atpt, Ap);
    context.set(alpha, div(rho, sigma));
    context.axpy(x, alpha, p);
    context.axpy(r, neg(alpha), Ap);
    context.axpy(rt, neg(alpha), Atpt);
    context.norm(length, r);
    context.stopIf(less(length, tol * b.reduce((sum, entry) => Math.hypot(sum, entry), 0)), 'converged');
  };
  const end = await context.iterate({ count: 1000, period: 1, step });
  return { ...end, x: (await context.read(x))[0].data };
}

const context = await createContext({ backend: process.argv[2] ?? 'auto' });
const A = await context.resident(gallery.convectionDiffusion2d(24), { adjoint: true });
const b = A.multiply(Float64Array.from({ length: A.rows }, (_, i) => i + 1));

const before = context.stats.readbacks;
const { x, steps, reason } = await bicr(context, A, b, 1e-11);
console.log(`${reason} on the ${context.stats.backend}: ${steps} steps, ${context.stats.readbacks - before} readbacks`);
console.log(`x = ${x[0].toFixed(5)}, ${x[1].toFixed(5)}, …, ${x.at(-1).toFixed(5)}`);
await context.close();
