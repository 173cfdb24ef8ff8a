// Calls one exported function in a fresh process, and prints its result with the memory that the process took.
import { existsSync, readFileSync } from 'node:fs';
import process from 'node:process';

/** On Linux, maxRSS starts from the parent's figure, and VmHWM does not. */
function peakBytes() {
  const status = existsSync('/proc/self/status') ? readFileSync('/proc/self/status', 'utf8') : '';
  return 1024 * Number(status.match(/VmHWM:\s*(\d+)/)?.[1] ?? process.resourceUsage().maxRSS);
}

const { module, name, args } = JSON.parse(process.argv[2]);
const work = (await import(module))[name];
let baseline = process.memoryUsage().rss;
let result = await work(args);
if (typeof result === 'function') {
  baseline = process.memoryUsage().rss;
  result = await result();
}
const peak = peakBytes();
console.log(`\n${JSON.stringify({ peak, added: peak - baseline, result })}`);
