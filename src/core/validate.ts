// Checks of arguments and options, with messages that name the value given and the values allowed.
import { RitzkitError } from './errors.ts';

export function show(value: unknown): string {
  if (typeof value === 'string') return `'${value}'`;
  if (Array.isArray(value)) return value.length <= 4 ? `[${value.map(show).join(', ')}]` : 'an array';
  if (typeof value === 'function') return 'a function';
  return typeof value === 'object' && value !== null ? 'an object' : String(value);
}

/** Insertions, deletions, changes and swaps of neighbours. */
function editDistance(a: string, b: string): number {
  const rows = [Array.from({ length: b.length + 1 }, (_, j) => j)];
  for (let i = 1; i <= a.length; i++) {
    const [row, above] = [[i], rows[i - 1]];
    for (let j = 1; j <= b.length; j++) {
      row[j] = Math.min(above[j] + 1, row[j - 1] + 1, above[j - 1] + (a[i - 1] === b[j - 1] ? 0 : 1));
      if (i > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1]) row[j] = Math.min(row[j], rows[i - 2][j - 2] + 1);
    }
    rows.push(row);
  }
  return rows[a.length][b.length];
}

/** Other libraries' words, in lower case, each with ours for the same thing. The first that a call has is suggested. */
const SYNONYMS: Readonly<Record<string, readonly string[]>> = {
  m: ['B', 'preconditioner'],
  mass: ['B'],
  precond: ['preconditioner'],
  pc: ['preconditioner'],
  nev: ['k'],
  count: ['k'],
  n_components: ['k'],
  ncv: ['basisSize'],
  v0: ['start', 'x0'],
  x: ['start', 'x0'],
  x0: ['start'],
  start: ['x0'],
  guess: ['x0', 'start'],
  shift: ['sigma'],
  target: ['sigma'],
  maxiter: ['maxIterations'],
  maxit: ['maxIterations'],
  iter_lim: ['maxIterations'],
  iterations: ['maxIterations'],
  rtol: ['tol'],
  atol: ['tol'],
  tolerance: ['tol'],
  callback: ['onProgress'],
  solver: ['method'],
  driver: ['method'],
  rng: ['seed'],
  random_state: ['seed'],
  opinv: ['inverse'],
  eigvals_only: ['vectors'],
  compute_uv: ['vectors'],
  return_eigenvectors: ['vectors'],
  subset_by_index: ['range'],
  subset_by_value: ['interval'],
  lm: ['largest-magnitude'],
  sm: ['smallest-magnitude'],
  la: ['largest'],
  sa: ['smallest'],
  lr: ['largest-real'],
  sr: ['smallest-real'],
  li: ['largest-imaginary'],
  si: ['smallest-imaginary'],
  lowest: ['smallest'],
  least: ['smallest'],
  highest: ['largest'],
  webgpu: ['gpu'],
  wasm: ['cpu'],
  f32: ['single'],
  float32: ['single'],
  f64: ['double'],
  float64: ['double'],
};

/** " Did you mean 'x'?" for a candidate of the same meaning, or else of nearly the same spelling. */
export function suggestion(word: unknown, candidates: readonly string[]): string {
  if (typeof word !== 'string' || word.length > 100) return '';
  const lower = word.toLowerCase();
  const meant = Object.hasOwn(SYNONYMS, lower) && SYNONYMS[lower].find((ours) => candidates.includes(ours));
  const distances = candidates.map((candidate) => editDistance(lower, candidate.toLowerCase()));
  const least = Math.min(...distances);
  // A slip changes under half of a word, and a few letters at most: four turn 'smallest' into 'largest'.
  const near = least < Math.min(4, word.length / 2) && candidates[distances.indexOf(least)];
  return meant || near ? ` Did you mean '${meant || near}'?` : '';
}

export function refuseOption(name: string, wanted: string, value: unknown, hint = ''): never {
  throw new RitzkitError('invalid-option', `${name} must be ${wanted}, but is ${show(value)}.${hint}`);
}

export function checkChoice<T extends string>(name: string, value: unknown, choices: readonly T[]): T {
  if (choices.includes(value as T)) return value as T;
  return refuseOption(name, `one of ${choices.map(show).join(', ')}`, value, suggestion(value, choices));
}

export function checkInteger(name: string, value: unknown, least: number, most = Infinity): number {
  if (typeof value === 'number' && Number.isInteger(value) && value >= least && value <= most) return value;
  return refuseOption(
    name,
    `an integer ${most < Infinity ? `from ${least} to ${most}` : `of at least ${least}`}`,
    value,
  );
}

export function checkNumber(name: string, value: unknown, least = -Infinity): number {
  if (typeof value === 'number' && Number.isFinite(value) && value >= least) return value;
  return refuseOption(name, `a finite number${least > -Infinity ? ` of at least ${least}` : ''}`, value);
}

export function checkBoolean(name: string, value: unknown): boolean {
  return typeof value === 'boolean' ? value : refuseOption(name, 'true or false', value);
}

/** [a, b] with a ≤ b; either end may be infinite. */
export function checkInterval(name: string, value: unknown): [number, number] {
  const isPair = Array.isArray(value) && value.length === 2 && value.every((end) => typeof end === 'number');
  return isPair && value[0] <= value[1] ? [value[0], value[1]] : refuseOption(name, '[a, b] with a ≤ b', value);
}

/** Refuses an option that the call does not have, since ignoring a typing slip would solve another problem. */
export function checkOptionNames(call: string, options: unknown, names: readonly string[]): void {
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    refuseOption(`The options of ${call}`, 'an object', options);
  }
  for (const name of Object.keys(options)) {
    if (names.includes(name)) continue;
    const hint = suggestion(name, names) || ` Its options are ${names.join(', ')}.`;
    throw new RitzkitError('invalid-option', `${call} has no option '${name}'.${hint}`);
  }
}
