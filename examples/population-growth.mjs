// The long-run growth of a population with three age classes: the dominant eigenvalue of its Leslie matrix.
import { eigs } from 'ritzkit';

const leslie = [
  [0, 6, 8], // births to each class
  [0.5, 0, 0], // survival from one class to the next
  [0, 0.5, 0],
];

const { values, vectors } = await eigs(leslie, { k: 1 });
const { re: ages } = vectors.column(0);
console.log(`Growth a season: ${values.re[0].toFixed(4)}`);
console.log(`Stable ratio of ages: ${Array.from(ages, (share) => (share / ages[2]).toFixed(0)).join(' : ')}`);
