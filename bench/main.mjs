// The benchmark: runs the suites of suites/ on the built package, each beside its peers. See docs/benchmarks.md.
import { readdirSync } from 'node:fs';
import { cpus } from 'node:os';
import process from 'node:process';
import { Command, Option } from 'commander';
import { describeGpu } from 'ritzkit';
import { Bench } from './harness/bench.mjs';
import { describePython } from './harness/python.mjs';
import { Report } from './harness/report.mjs';

const folder = new URL('suites/', import.meta.url);
const command = new Command('npm run bench --')
  .argument('[matrices...]', 'matrix files to measure, in place of the built-in problems')
  .option('-s, --suite <names...>', 'run the suites whose names start with one of these')
  .option('-r, --row <text>', 'measure only the rows whose names contain this')
  .option('-d, --data <folder>', 'where to look for public matrices, subfolders included', process.env.RITZKIT_DATA)
  .addOption(new Option('--backend <name>').choices(['cpu', 'gpu']).default('cpu'))
  .addOption(new Option('--precision <name>').choices(['double', 'single']).default('double'))
  .addOption(new Option('--clock <kind>', 'cpu suits a busy machine').choices(['wall', 'cpu']).default('wall'))
  .option('--json', 'print one JSON document, and send the table to standard error')
  .option('--list', 'list the suites')
  .exitOverride(({ exitCode }) => process.exit(exitCode && 2))
  .parse(process.argv.slice(2), { from: 'user' });
const settings = command.opts();
const files = command.args;

function selectSuites() {
  const all = readdirSync(folder).flatMap((file) => file.match(/^(.*)\.mjs$/)?.[1] ?? []);
  const unknown = settings.suite?.find((start) => !all.some((name) => name.startsWith(start)));
  if (unknown) command.error(`No suite starts with "${unknown}". There are: ${all.join(', ')}.`);
  return all.filter((name) => settings.suite?.some((start) => name.startsWith(start)) ?? true).sort();
}

async function describeMachine() {
  const gpu = settings.backend === 'gpu' ? await describeGpu().catch(({ message }) => command.error(message)) : null;
  return {
    runtime: globalThis.Deno ? `Deno ${Deno.version.deno}` : `Node ${process.versions.node}`,
    processor: `${cpus()[0]?.model ?? 'unknown processor'}, ${cpus().length} threads`,
    python: describePython(),
    backend: settings.backend,
    precision: settings.precision,
    adapter: gpu && `${gpu.adapter}${gpu.software ? ' (software)' : ''}`,
    clock: settings.clock,
  };
}

const load = (name) => import(new URL(`${name}.mjs`, folder).href);

if (settings.list) {
  for (const name of selectSuites()) console.log(`${name.padEnd(24)} ${(await load(name)).title}`);
} else {
  const names = selectSuites();
  const report = new Report(await describeMachine(), settings.json ? console.error : console.log);
  for (const name of names) {
    const suite = await load(name);
    if (files.length && !suite.runFile) continue;
    report.beginSuite(name, suite.title);
    const bench = new Bench(settings, report);
    const fail = (error) => report.add({ kind: 'failure', name, message: error.message });
    if (!files.length) await suite.run(bench).catch(fail);
    for (const file of files) {
      await bench
        .readFile(file)
        .then((matrix) => suite.runFile(bench, matrix, file))
        .catch(fail);
    }
    report.endSuite();
  }
  if (settings.json) console.log(JSON.stringify(report, null, 2));
  process.exitCode = report.failed ? 1 : 0;
}
