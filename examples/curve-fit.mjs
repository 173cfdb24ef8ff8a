// Fits a·sin t + b·cos t + c to noisy readings, and finds the condition number of the fit.
import { lstsq, svds } from 'ritzkit';

const times = Array.from({ length: 1000 }, (_, at) => (2 * Math.PI * at) / 1000);
const readings = times.map((t, at) => 3 * Math.sin(t) - 2 * Math.cos(t) + 0.5 + 0.01 * Math.sin(at * at));
const A = times.map((t) => [Math.sin(t), Math.cos(t), 1]);

const { x } = await lstsq(A, readings);
const { s } = await svds(A, { k: 3 });
console.log(`a, b, c: ${Array.from(x, (value) => value.toFixed(2)).join(', ')}`);
console.log(`Condition number: ${(s[0] / s[2]).toFixed(6)}`);
