// Remembers which modes of a peer ran out of time on this machine, so that later runs need not wait for them.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';

const FILE = new URL('../../.cache/slow-modes.json', import.meta.url);

const load = () => (existsSync(FILE) ? JSON.parse(readFileSync(FILE, 'utf8')) : {});

/** Seconds that the mode is known to need more than. */
export const knownToExceed = (key) => load()[key] ?? 0;

export function rememberExceeded(key, seconds) {
  mkdirSync(new URL('.', FILE), { recursive: true });
  writeFileSync(FILE, JSON.stringify({ ...load(), [key]: seconds }, null, 2));
}
