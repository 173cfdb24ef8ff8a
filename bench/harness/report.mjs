// Collects the rows, prints each as it arrives, and closes a suite with its geometric means.

const digits = (value) => (Math.abs(value) >= 1000 ? value.toFixed(0) : String(Number(value.toPrecision(3))));
const duration = (seconds) => (seconds < 1 ? `${digits(seconds * 1000)} ms` : `${digits(seconds)} s`);
const join = (...words) => words.filter(Boolean).join('  ');

function verdict(value, { atLeast, atMost }) {
  if (atLeast === undefined && atMost === undefined) return '';
  const met = value >= (atLeast ?? -Infinity) && value <= (atMost ?? Infinity);
  return `[target ${atMost === undefined ? `≥ ${digits(atLeast)}` : `≤ ${digits(atMost)}`}: ${met ? 'met' : 'MISSED'}]`;
}

function side(label, { skipped, seconds, first, residual, remark }, ...rest) {
  const start = `    ${label.padEnd(30)}`;
  if (skipped) return `${start} ${skipped}`;
  const accuracy = residual === undefined ? '' : `residual ${residual.toExponential(1)}`;
  return join(
    `${start} ${duration(seconds).padStart(9)}`,
    first && `(first run ${duration(first)})`,
    accuracy,
    ...rest,
    remark,
  );
}

const named = (label, detail) => (detail ? `${label} (${detail})` : label);

function lines(row) {
  const adapter = row.adapter && `on ${row.adapter}`;
  if (row.kind === 'note') return [`  ${row.name}: ${row.message}`];
  if (row.kind === 'failure') return [`  ${row.name}: FAILED: ${row.message}`];
  if (row.kind === 'figure') {
    return [join(`  ${row.name}: ${digits(row.value)} ${row.unit}`, verdict(row.value, row), row.remark, adapter)];
  }
  const { ours, peers } = row;
  const speed = ({ speedUp, target }) =>
    speedUp && join(`speed-up ${digits(speedUp)}×`, verdict(speedUp, { atLeast: target }));
  return [
    `  ${row.name}`,
    side(
      named('ritzkit', ours.stats?.method),
      ours,
      ours.converged === false && `NOT CONVERGED: ${ours.status}`,
      adapter,
    ),
    ...peers.map((peer) => side(named(peer.label, peer.mode), peer, speed(peer))),
  ];
}

export class Report {
  suites = [];
  #print;

  constructor(machine, print) {
    this.machine = machine;
    this.#print = print;
    const { runtime, processor, python, backend, precision, adapter, clock } = machine;
    print(`${runtime} on ${processor}\nPeers: ${python}`);
    print(`Back end: ${adapter ? `${backend}, ${precision} precision, on ${adapter}` : backend}`);
    print(`Times are the best of several runs, in ${clock} time. A speed-up is the peer's time divided by ritzkit's.`);
  }

  get failed() {
    return this.suites.some(({ rows }) => rows.some(({ kind }) => kind === 'failure'));
  }

  beginSuite(name, title) {
    this.suites.push({ name, title, rows: [], geometricMeans: {} });
    this.#print(`\n${title} [${name}]`);
  }

  add(given) {
    const { stats } = given.ours ?? {};
    // A suite may choose a back end for itself, whatever `--backend` says.
    const fallback = stats?.backend === 'cpu' ? null : (this.machine.adapter ?? stats?.adapter);
    const row = { ...given, adapter: given.adapter ?? fallback };
    this.suites.at(-1).rows.push(row);
    this.#print(lines(row).join('\n'));
    return row;
  }

  endSuite() {
    const { rows, geometricMeans } = this.suites.at(-1);
    const measured = rows.flatMap(({ peers = [] }) => peers).filter(({ speedUp }) => speedUp);
    const adapter = this.machine.adapter && `on ${this.machine.adapter}`;
    for (const label of new Set(measured.map((peer) => peer.label))) {
      const logs = measured.filter((peer) => peer.label === label).map(({ speedUp }) => Math.log(speedUp));
      if (logs.length < 2) continue;
      const mean = Math.exp(logs.reduce((sum, value) => sum + value) / logs.length);
      geometricMeans[label] = mean;
      this.#print(join(`  Geometric mean speed-up over ${label}, ${logs.length} rows: ${digits(mean)}×`, adapter));
    }
  }
}
