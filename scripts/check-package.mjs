// `npm run check:package`: uses the package as its users will, from temporary folders.
// The install from a git URL takes the last commit. `--no-git` leaves it out, as it is the slow one.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { gzipSync } from 'node:zlib';
import { denoRun, ensureInstalled, root } from './project.mjs';

const BUNDLE_LIMIT = 150_000;
const scratch = mkdtempSync(join(tmpdir(), 'ritzkit-package-'));
process.on('exit', () => rmSync(scratch, { recursive: true, force: true }));

function run(cwd, command, ...args) {
  const shell = process.platform === 'win32' && command !== process.execPath;
  const { status, stdout, stderr } = spawnSync(command, args, { cwd, encoding: 'utf8', shell });
  assert.equal(status, 0, `${command} ${args.join(' ')} failed:\n${stdout}${stderr}`);
  return stdout;
}

const node = (cwd, ...args) => run(cwd, process.execPath, ...args);
const tool = (cwd, path, ...args) => node(cwd, join(root, 'node_modules', path), ...args);
const passed = (what) => console.log(`ok  ${what}`);

function pack() {
  node(root, 'scripts/build.mjs');
  const output = run(root, 'npm', 'pack', '--json', '--ignore-scripts', '--pack-destination', scratch);
  const [{ filename, files, size }] = JSON.parse(output);
  const expected = /^(package\.json|README\.md|LICENSE|dist\/[\w-]+\.js|dist\/types\/.+\.d\.ts)$/;
  assert.deepEqual(
    files.map(({ path }) => path).filter((path) => !expected.test(path)),
    [],
    'Stray files in the tarball',
  );
  const tarball = join(scratch, filename);
  run(root, 'npx', '--no', '--', 'publint', 'run', tarball, '--strict');
  passed(`the tarball has ${files.length} files in ${Math.round(size / 1000)} kB, and publint is clean`);
  return tarball;
}

/** Installs the package in an empty folder, and finds a known eigenvalue by import and by command. */
function install(name, source) {
  const app = join(scratch, name);
  mkdirSync(app);
  writeFileSync(join(app, 'package.json'), '{ "private": true, "type": "module" }');
  run(app, 'npm', 'install', '--no-audit', '--no-fund', '--prefer-offline', source);
  assert(!existsSync(join(app, 'node_modules/webgpu')), 'The optional peer webgpu was installed unasked');
  assert(!existsSync(join(app, 'node_modules/koffi')), 'The optional peer koffi was installed unasked');
  const advice = node(
    app,
    '-e',
    "import('ritzkit/mpi').then((mpi) => mpi.openWorld()).catch(({ message }) => console.log(message))",
  );
  assert.match(advice, /npm install koffi/);
  const program = `import { eigsh, gallery } from 'ritzkit';
    console.log((await eigsh(gallery.laplace1d(50), { k: 1 })).values[0]);`;
  writeFileSync(join(app, 'main.js'), program);
  const printed = run(app, 'npx', '--no', '--', 'ritzkit', 'eigs', 'gallery:laplace1d:50', '-k', '1', '--json');
  for (const value of [
    Number(node(app, 'main.js')),
    Number(node(app, ...denoRun, 'main.js')),
    JSON.parse(printed).values[0],
  ]) {
    assert(Math.abs(value - 2 - 2 * Math.cos(Math.PI / 51)) < 1e-10, `A wrong eigenvalue: ${value}`);
  }
  passed(`installed from ${name}, the command works, and so does the import in Node and in Deno`);
  return app;
}

function checkTypes(app) {
  const program = readFileSync(join(root, 'test/package/user-program.ts'));
  writeFileSync(join(app, 'typed.ts'), program);
  const inBrowser = ['--module', 'nodenext', '--lib', 'es2022,dom,esnext.disposable'];
  // Node's own types lack WebAssembly, which some inner declarations name; its usual settings skip those.
  const inNode = [
    '--skipLibCheck',
    '--module',
    'nodenext',
    '--lib',
    'es2022,esnext.disposable',
    '--types',
    'node',
    '--typeRoots',
    join(root, 'node_modules/@types'),
  ];
  for (const settings of [inBrowser, inNode]) {
    tool(app, 'typescript/bin/tsc', 'typed.ts', '--noEmit', '--strict', '--target', 'es2022', ...settings);
  }
  // A program that disposes of nothing needs no library for it.
  writeFileSync(join(app, 'plain.ts'), "export { eigsh } from 'ritzkit'; export { expr } from 'ritzkit/toolkit';");
  tool(app, 'typescript/bin/tsc', 'plain.ts', '--noEmit', '--strict', '--target', 'es2022', '--module', 'nodenext');
  passed('a strict TypeScript program compiles against the declarations, for a browser and for Node');
}

/** The scripts of a Vite app with no configuration that imports only `name`. */
function bundle(app, name) {
  writeFileSync(join(app, 'index.html'), '<script type="module" src="app.js"></script>');
  writeFileSync(join(app, 'app.js'), `import { ${name} } from 'ritzkit'; globalThis.kept = ${name};`);
  const log = tool(app, 'vite/bin/vite.js', 'build');
  assert.doesNotMatch(log, /externalized|unresolved/i);
  const assets = join(app, 'dist/assets');
  return readdirSync(assets).reduce((sum, file) => sum + gzipSync(readFileSync(join(assets, file))).length, 0);
}

function checkBundles(app) {
  // If a bundler followed the optional peer, this stand-in would break the build.
  mkdirSync(join(app, 'node_modules/webgpu'));
  writeFileSync(join(app, 'node_modules/webgpu/index.js'), 'This is not JavaScript.');
  const [solver, matrixOnly] = [bundle(app, 'eigsh'), bundle(app, 'SparseMatrix')];
  assert(solver <= BUNDLE_LIMIT, `eigsh adds ${solver} bytes gzipped, and the limit is ${BUNDLE_LIMIT}`);
  assert(matrixOnly <= BUNDLE_LIMIT / 20, `SparseMatrix alone adds ${matrixOnly} bytes, so something has side effects`);
  passed(
    `gzipped, eigsh adds ${(solver / 1000).toFixed(1)} kB to a Vite app, and SparseMatrix ${(matrixOnly / 1000).toFixed(1)} kB`,
  );
}

ensureInstalled();
const app = install('the tarball', pack());
checkTypes(app);
checkBundles(app);
tool(root, 'typedoc/bin/typedoc', '--out', join(scratch, 'api'));
assert(existsSync(join(scratch, 'api/functions/index.eigsh.html')));
passed('the TypeDoc reference builds');
if (!process.argv.includes('--no-git')) {
  const commit = run(root, 'git', 'rev-parse', 'HEAD').trim();
  install('a git URL', `git+${pathToFileURL(root).href.replace(/\/$/, '')}#${commit}`);
}
