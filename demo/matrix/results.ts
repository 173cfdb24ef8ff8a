// Shows a matrix, and the answer to a problem on it.
import { type Chart, positions } from '../ui/chart.ts';
import { byId, contextOf, setFacts, setTable } from '../ui/dom.ts';
import { count, knownDigits, reportOf } from '../ui/format.ts';
import type { Report } from '../ui/state.ts';
import type { MatrixFacts } from './facts.ts';
import type { ProblemName, Question } from './problems.ts';
import type { Answer } from './solve.ts';

const MOST_ROWS = 500;

export function showFacts(name: string, { rows, cols, nnz, complex, hermitian, pattern }: MatrixFacts): void {
  const { width, height, counts } = pattern;
  const most = counts.reduce((a, b) => Math.max(a, b));
  const image = new ImageData(width, height);
  counts.forEach((entries, pixel) => {
    if (entries) image.data.set([66, 133, 220, 110 + (145 * Math.log1p(entries)) / Math.log1p(most)], 4 * pixel);
  });
  contextOf(Object.assign(byId<HTMLCanvasElement>('matrix-pattern'), { width, height })).putImageData(image, 0, 0);
  const symmetry = complex ? 'Hermitian' : 'symmetric';
  const structure = rows !== cols ? 'rectangular' : hermitian ? symmetry : `not ${symmetry}`;
  setFacts(byId('matrix-facts'), {
    Name: name,
    Size: `${count(rows)} × ${count(cols)}`,
    Entries: count(nnz),
    Kind: `${complex ? 'complex' : 'real'}, ${structure}`,
  });
}

/** Says how the solve ended, with advice that names only controls that could help. */
export function reportAnswer(answer: Answer, { problem, options }: Question): Report {
  const advice = [
    options.method && 'the automatic method',
    options.precision && 'double precision',
    options.backend === 'gpu' && 'the CPU',
    answer.status === 'max-iterations' && 'a higher step limit',
    options.which && 'fewer values',
    options.which && problem !== 'svds' && 'a shift near the values that you want',
    problem === 'solve' && 'its smallest singular values, to see if the matrix is singular',
    'a looser tolerance',
  ].filter((item) => typeof item === 'string');
  const residual = problem === 'solve' ? [`Relative residual ${answer.residuals[0].toExponential(1)}.`] : [];
  return reportOf(answer, new Intl.ListFormat('en', { type: 'disjunction' }).format(advice), ...residual);
}

export function showAnswer({ values, errors }: Answer, problem: ProblemName, chart: Chart): void {
  const { re, im } = values instanceof Float64Array ? { re: values, im: null } : values;
  const noun = { eigsh: 'Eigenvalue', eigs: 'Eigenvalue', svds: 'Singular value', solve: 'x' }[problem];
  const isSystem = problem === 'solve';
  const rows = Array.from(re.subarray(0, isSystem ? MOST_ROWS : undefined), (real, at) => {
    const [imaginary, error] = [im?.[at] ?? 0, errors[at]];
    const rest = imaginary ? ` ${imaginary < 0 ? '−' : '+'} ${knownDigits(Math.abs(imaginary), error)}i` : '';
    return [
      String(at + 1),
      knownDigits(real, error) + rest,
      error < Infinity ? `± ${error.toExponential(0)}` : 'unknown',
    ];
  });
  const first = rows.length < re.length ? `, first ${rows.length} entries` : '';
  setTable(byId('matrix-table'), ['#', noun + first, 'Estimated error'], rows);

  const title = byId('matrix-plot-title');
  if (problem === 'eigs' && im) {
    title.textContent = 'Eigenvalues in the complex plane';
    const order = Array.from(re.keys()).sort((a, b) => re[a] - re[b]);
    chart.restyle({ xLabel: 'real part', series: [{ color: 'warm', dots: true }] });
    // Two blank points keep the real axis from magnifying rounding errors when all values lie on an upright line.
    const margin = (Math.max(...im) - Math.min(...im)) / 20;
    const across = order.map((at) => re[at]);
    chart.show([across[0] - margin, ...across, Math.max(...re) + margin], [null, ...order.map((at) => im[at]), null]);
  } else {
    title.textContent = isSystem ? `The solution${im ? "'s real part" : ''}` : `${noun}s`;
    chart.restyle({ xLabel: 'index', wholeX: true, series: [{ color: 'warm', dots: !isSystem, line: isSystem }] });
    chart.show(positions(re), Array.from(re));
  }
}
