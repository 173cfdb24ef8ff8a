// The demo, built as a static site and driven as a visitor would.
import { execFileSync } from 'node:child_process';
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Browser } from 'playwright-core';
import { gallery, readMatrix, solve as solveExactly } from 'ritzkit';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { root } from '../../scripts/project.mjs';
import { gridSpectrum } from '../support/closed-forms.ts';
import { launch, type Site, serve, withPage } from './support.ts';

const folder = mkdtempSync(join(tmpdir(), 'ritzkit-site-'));
let server: Site;
let browser: Browser;

beforeAll(async () => {
  // In a subfolder, as on a project's pages.
  const args = ['scripts/demo.mjs', 'build', '--outDir', join(folder, 'site'), '--logLevel', 'error'];
  execFileSync(process.execPath, args, { cwd: root, env: { ...process.env, NODE_ENV: 'production' } });
  // For the code that the page offers to copy.
  cpSync(join(root, 'package.json'), join(folder, 'node_modules/ritzkit/package.json'));
  cpSync(join(root, 'dist'), join(folder, 'node_modules/ritzkit/dist'), { recursive: true });
  server = await serve(folder);
});
afterAll(() => {
  server?.close();
  rmSync(folder, { recursive: true });
});

function useBrowser(settings) {
  beforeAll(async () => {
    browser = await launch(settings);
  });
  afterAll(() => browser?.close());
}

const onTab = (name, body, settings) =>
  withPage(
    browser,
    `${server.url}/site/index.html#${name}`,
    (page) => body(page.getByRole('tabpanel'), page),
    settings,
  );
const button = (panel, name) => panel.getByRole('button', { name, exact: true });
const choose = (panel, name, value) => panel.getByRole('combobox', { name }).selectOption(value);
const fact = (panel, term) => panel.locator(`dt:text-is("${term}") + dd`).textContent();
const column = (panel, at) => panel.locator(`tbody td:nth-child(${at + 1})`).allTextContents();
const pixels = (panel) => panel.locator('canvas[role=img]').evaluate((canvas) => canvas.toDataURL());
const upload = (panel, name, contents, label = 'Drop or choose') =>
  panel.getByLabel(label).setInputFiles({ name, mimeType: 'text/plain', buffer: Buffer.from(contents) });
const oldParts = (panel) => panel.locator('.old:visible').count();
const nextFrame = (page) => page.evaluate(() => new Promise((done) => requestAnimationFrame(() => setTimeout(done))));
const diagonal = (...entries) =>
  matrixMarket(
    entries.length,
    entries.length,
    entries.map((entry, at) => `${at + 1} ${at + 1} ${entry}`),
  );
const matrixMarket = (rows, cols, entries) =>
  `%%MatrixMarket matrix coordinate real general\n${rows} ${cols} ${entries.length}\n${entries.join('\n')}\n`;

/** What the page says once its work has ended. */
const outcome = (panel) => panel.locator(':is([role=status], [role=alert]):not(:empty)').textContent();

async function solve(panel) {
  await button(panel, 'Solve').click();
  return outcome(panel);
}

/** Keeps the page's requests from its workers until the result is called, so that work stays under way. */
async function holdWork(page) {
  await page.evaluate(() => {
    const { postMessage } = Worker.prototype;
    const held = [];
    Worker.prototype.postMessage = function (message) {
      held.push(() => postMessage.call(this, message));
    };
    window.release = () => {
      Worker.prototype.postMessage = postMessage;
      for (const post of held) post();
    };
  });
  return () => page.evaluate('release()');
}

async function drag(page, target, ...points) {
  const { x, y, width, height } = await target.boundingBox();
  for (const [at, [across, down]] of points.entries()) {
    await page.mouse.move(x + across * width, y + down * height);
    if (at === 0) await page.mouse.down();
    await nextFrame(page);
  }
  await page.mouse.up();
}

/** A PNG of 8×8 squares. */
async function chequerboard(page) {
  const url = await page.evaluate(() => {
    const canvas = Object.assign(document.createElement('canvas'), { width: 8, height: 8 });
    const context = canvas.getContext('2d');
    for (let at = 0; at < 64; at++) {
      context.fillStyle = (at + (at >> 3)) % 2 ? 'white' : 'black';
      context.fillRect(at % 8, at >> 3, 1, 1);
    }
    return canvas.toDataURL();
  });
  return { url, png: Buffer.from(url.split(',')[1], 'base64') };
}

/** The fluid's residual, once a frame has been measured. */
const residual = async (panel) =>
  Number(await panel.locator('dt:text-is("Residual") + dd', { hasText: 'e' }).textContent());

async function copy(panel, page) {
  await button(panel, 'Copy code').click();
  await button(panel, 'Copied').waitFor();
  return page.evaluate('navigator.clipboard.readText()');
}

const CLIPBOARD = { permissions: ['clipboard-read', 'clipboard-write'] };
const numbersIn = (printed) => JSON.parse(/^converged .*?(\[.*\])/s.exec(printed)[1]);
const near = (values) => values.map((value) => expect.closeTo(value, 9));

async function saved(page, name) {
  const [download] = await Promise.all([page.waitForEvent('download'), button(page, name).click()]);
  return readFileSync(await download.path());
}

describe('without WebGPU', () => {
  useBrowser({ webgpu: false });

  test('the drum shows its modes, vibrates, sounds, solves again after a cancel, and takes a drawn shape', () =>
    onTab('drum', async (panel, page) => {
      const tones = async () => (await panel.locator('.modes button').allTextContents()).map(Number.parseFloat);
      expect(await outcome(panel)).toMatch(/^Converged .* on the CPU.* 40,\d+ unknowns/);
      expect(await page.locator('#adapter').textContent()).toContain('No WebGPU');
      const disc = await tones();
      expect(disc).toHaveLength(12);
      expect(disc[5] / disc[0]).toBeCloseTo(5.520078 / 2.404826, 2);

      const still = await pixels(panel);
      await button(panel, 'Pause').click();
      await expect.poll(async () => (await pixels(panel)) !== still, { timeout: 30_000 }).toBe(true);
      await button(panel, 'Pause').click();

      await page.evaluate(() => {
        const { start } = OscillatorNode.prototype;
        window.played = [];
        OscillatorNode.prototype.start = function (when) {
          window.played.push(this.frequency.value);
          start.call(this, when);
        };
      });
      await button(panel, 'Strike').click();
      expect(await page.evaluate('played')).toEqual(disc.map((hertz) => expect.closeTo(hertz, 0)));

      const release = await holdWork(page);
      await choose(panel, 'Unknowns', '2500');
      await button(panel, 'Cancel').click();
      await release();
      expect([await outcome(panel), await tones()]).toEqual(['Cancelled.', []]);
      await panel.getByLabel('Disc').click();
      expect(await outcome(panel)).toMatch(/^Converged .* 2,\d+ unknowns/);

      await button(panel, 'Draw a shape').click();
      const { x, y } = await panel.getByRole('img').boundingBox();
      await page.mouse.move(x + 100, y + 50);
      await page.mouse.down();
      for (const [right, down] of [
        [300, 50],
        [300, 150],
        [100, 150],
      ])
        await page.mouse.move(x + right, y + down);
      await page.mouse.up();
      expect(await outcome(panel)).toContain('Converged');
      // A 2×1 rectangle has tones in the ratios √(m² + 4n²).
      const drawn = await tones();
      expect(drawn[1] / drawn[0]).toBeCloseTo(Math.sqrt(8 / 5), 2);

      await choose(panel, 'Back end', 'gpu');
      expect(await outcome(panel)).toContain('There is no GPU');
    }));

  test('the matrix tab solves, cancels, downloads, and copies code that gives the same answer', () =>
    onTab(
      'matrix',
      async (panel, page) => {
        await panel.getByText(/^Converged/).waitFor();
        const exact = gridSpectrum(40, 41)
          .slice(0, 10)
          .map((value) => expect.closeTo(value, 9));
        expect((await column(panel, 1)).map(Number)).toEqual(exact);
        const results = JSON.parse(await saved(page, 'Download results'));
        expect(results.values).toEqual(exact);
        expect(await readMatrix(await saved(page, 'Download vectors'))).toMatchObject({ rows: 1640, cols: 10 });

        const printed = execFileSync(process.execPath, ['--input-type=module'], {
          cwd: root,
          input: await copy(panel, page),
        });
        expect(numbersIn(printed)).toEqual(exact);

        await choose(panel, 'Gallery', 'Laplacian, 300×301 grid');
        await outcome(panel);
        await choose(panel, 'Method', 'lanczos');
        const plot = () => panel.locator('#matrix-history canvas').evaluate((canvas) => canvas.toDataURL());
        const empty = await plot();
        await button(panel, 'Solve').click();
        await expect.poll(async () => (await plot()) !== empty, { timeout: 30_000 }).toBe(true);
        await button(panel, 'Cancel').click();
        expect(await outcome(panel)).toBe('Cancelled.');

        await choose(panel, 'Gallery', 'Laplacian, line of 200');
        await outcome(panel);
        await choose(panel, 'Problem', 'solve');
        expect(await solve(panel)).toContain('Converged');
        // x(i) = i·(n + 1 − i)/2.
        expect(Number((await column(panel, 1))[99])).toBeCloseTo(5050, 2);
      },
      CLIPBOARD,
    ));

  test('the matrix tab takes dropped files of any shape, and shows names and faults as text', () =>
    onTab('matrix', async (panel, page) => {
      await panel.getByText(/^Converged/).waitFor();
      const name = '<img src=x onerror=alert(1)>.mtx';
      await page.evaluate(
        ([name, text]) => {
          const dataTransfer = new DataTransfer();
          dataTransfer.items.add(new File([text], name));
          document.body.dispatchEvent(new DragEvent('drop', { dataTransfer, bubbles: true }));
        },
        [name, matrixMarket(3, 3, ['1 1 3', '1 2 -4', '2 1 4', '2 2 3', '3 3 1'])],
      );
      expect(await outcome(panel)).toContain('Loaded');
      expect([await fact(panel, 'Name'), await fact(panel, 'Kind')]).toEqual([name, 'real, not symmetric']);
      expect(await solve(panel)).toContain('Converged');
      expect((await column(panel, 1)).map((text) => text.replace(/\.0{10,}/g, ''))).toEqual(['3 + 4i', '3 − 4i', '1']);
      expect(await panel.getByText('complex plane').count()).toBe(1);
      await choose(panel, 'Problem', 'eigsh');
      expect(await solve(panel)).toMatch(/not (symmetric|Hermitian)/);

      await upload(panel, 'wide.mtx', matrixMarket(2, 3, ['1 1 3', '1 2 4', '2 3 2']));
      await outcome(panel);
      await solve(panel);
      expect((await column(panel, 1)).map(Number)).toEqual([5, 2]);

      await upload(panel, 'bad.mtx', matrixMarket(2, 2, ['1 1 <b>bold</b>']));
      expect(await outcome(panel)).toMatch(/line 3.*<b>bold/is);
      expect(await panel.locator('img, b').count()).toBe(0);
    }));

  test('an answer is for the matrix that is named, and is marked as old once the inputs change', () =>
    onTab('matrix', async (panel, page) => {
      await panel.getByText(/^Converged/).waitFor();
      for (const pressed of ['Cancel', 'Solve']) {
        await upload(panel, 'small.mtx', diagonal(7, 8, 9));
        expect(await outcome(panel)).toContain('Loaded');
        const release = await holdWork(page);
        await choose(panel, 'Gallery', 'Laplacian, line of 200');
        await button(panel, pressed).click();
        expect(await panel.locator('.old dd').first().textContent()).toBe('small.mtx');
        await release();
        if (pressed === 'Cancel') await button(panel, 'Solve').click();
        await panel.getByText(/^Converged/).waitFor();
        expect(await fact(panel, 'Name')).toBe('Laplacian, line of 200');
        expect(Number((await column(panel, 1))[0])).toBeCloseTo(2 - 2 * Math.cos(Math.PI / 201), 10);
        expect(await oldParts(panel)).toBe(0);
      }

      await choose(panel, 'Which', 'largest');
      expect([await oldParts(panel), await panel.getByText(/^Converged/).count()]).toEqual([3, 0]);
      expect(await panel.getByText('result is old').isVisible()).toBe(true);
      await choose(panel, 'Which', 'smallest');
      expect([await oldParts(panel), await outcome(panel)]).toEqual([0, expect.stringMatching(/^Converged/)]);
      await panel.getByLabel('How many').fill('3');
      expect(await oldParts(panel)).toBe(3);
    }));

  test('a solve that does not converge gets a warning with advice, and a loose one shows only true digits', () =>
    onTab('matrix', async (panel) => {
      const said = panel.locator('.job p:not(:empty)');
      const colour = () => said.evaluate((line) => getComputedStyle(line).color);
      await panel.getByText(/^Converged/).waitFor();
      const grey = await colour();
      await choose(panel, 'Method', 'lanczos');
      await panel.getByLabel('Step limit').fill('30');
      expect(await solve(panel)).toMatch(/^Did not converge.*Try the automatic method, a higher step limit/);
      expect(await said.getAttribute('role')).toBe('alert');
      expect(await colour()).not.toBe(grey);

      await panel.getByLabel('Step limit').fill('');
      await choose(panel, 'Problem', 'solve');
      await choose(panel, 'Method', 'cg');
      await panel.getByLabel('Tolerance').fill('1e-3');
      expect(await solve(panel)).toMatch(/^Converged/);
      const { x } = await solveExactly(gallery.laplace2d(40, 41), new Float64Array(1640).fill(1), { method: 'direct' });
      for (const [at, text] of (await column(panel, 1)).entries()) {
        const places = text.split('.')[1].length;
        expect(Math.abs(text - x[at])).toBeLessThanOrEqual(10 ** -places);
        expect(places).toBeLessThan(6);
      }
    }));

  test('files take reading options, a mass matrix and a right-hand side, and the copied code reads them too', () =>
    onTab(
      'matrix',
      async (panel, page) => {
        const files = {
          'k.mtx': matrixMarket(2, 2, ['0 0 6', '1 1 20']),
          'm.mtx': diagonal(2, 4),
          'b.csv': '3\n5\n',
        };
        for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
        const inNode = async () =>
          numbersIn(
            execFileSync(process.execPath, ['--input-type=module'], { cwd: folder, input: await copy(panel, page) }),
          );

        await upload(panel, 'k.mtx', files['k.mtx']);
        expect(await outcome(panel)).toContain('indexBase');
        await choose(panel, 'indexBase', '0');
        expect(await outcome(panel)).toContain('Loaded');
        await upload(panel, 'm.mtx', files['m.mtx'], 'Mass matrix');
        await solve(panel);
        expect((await column(panel, 1)).map(Number)).toEqual(near([3, 5]));
        expect(await inNode()).toEqual(near([3, 5]));

        await choose(panel, 'Problem', 'solve');
        await upload(panel, 'b.csv', files['b.csv'], 'Right-hand side');
        await solve(panel);
        expect((await column(panel, 1)).map(Number)).toEqual(near([0.5, 0.25]));
        expect(await inNode()).toEqual(near([0.5, 0.25]));

        await choose(panel, 'Code for', 'page');
        const imports = JSON.stringify({ imports: { ritzkit: './node_modules/ritzkit/dist/index.js' } });
        const html = `<script type="importmap">${imports}</script><script type="module">${await copy(panel, page)}</script>`;
        writeFileSync(join(folder, 'copied.html'), html);
        const logged = page.waitForEvent('console', (message) => message.text().startsWith('converged'));
        await page.goto(`${server.url}/copied.html`);
        expect(await (await logged).args()[1].evaluate((x) => [...x])).toEqual(near([0.5, 0.25]));
      },
      CLIPBOARD,
    ));

  test('the graph tab clusters a generated graph and a dropped one, and names the vertices', () =>
    onTab(
      'graph',
      async (panel, page) => {
        expect(await outcome(panel)).toContain('Converged');
        await panel.getByLabel('Clusters', { exact: true }).fill('11');
        await panel.getByLabel('Globe').check();
        expect(await outcome(panel)).toMatch(/^Clusters: .*10/);
        expect(await panel.locator('.old dd').first().textContent()).toBe('Plate with holes');

        await panel.getByLabel('Clusters', { exact: true }).fill('2');
        await panel.getByLabel('Globe').click();
        expect(await outcome(panel)).toContain('Converged');
        expect([await fact(panel, 'Vertices'), await oldParts(panel)]).toEqual(['900', 0]);
        await nextFrame(page);
        const before = await pixels(panel);
        await panel.getByRole('slider').fill('45');
        await nextFrame(page);
        expect((await pixels(panel)) === before).toBe(false);

        await upload(panel, 'friends.csv', 'from,to\nann,bob\nann,cy\nbob,cy\ncy,di\ndi,ed\ndi,flo\ned,flo\ngus,hal\n');
        await outcome(panel);
        expect(await fact(panel, 'Edges cut')).toBe('1');
        expect(await panel.locator('#graph-clusters p').allTextContents()).toEqual([
          'ann, bob, cy',
          'di, ed, flo',
          'gus, hal',
        ]);
        expect(await panel.locator('.notes').textContent()).toContain('undirected');
        expect(String(await saved(page, 'Download clusters'))).toMatch(/^vertex,cluster,x,y,z\nann,1,.*\nflo,2,/s);

        // Some pixel of a disc in the first cluster's colour.
        const position = await panel.getByRole('img').evaluate((canvas) => {
          const { width, height, clientWidth } = canvas;
          const words = new Uint32Array(canvas.getContext('2d').getImageData(0, 0, width, height).data.buffer);
          const at = words.findIndex((_, pixel) =>
            words.subarray(pixel, pixel + 16).every((word) => word === 0xffd6823b),
          );
          return { x: ((at % width) * clientWidth) / width, y: ((at / width) * clientWidth) / width };
        });
        for (const action of ['hover', 'tap']) {
          await page.mouse.move(0, 0);
          expect(await panel.getByRole('tooltip').count()).toBe(0);
          await panel.getByRole('img')[action]({ position });
          expect(await panel.getByRole('tooltip').textContent()).toMatch(/^(ann|bob|cy) · cluster 1$/);
        }
      },
      { hasTouch: true },
    ));

  test('the image tab rebuilds a chequerboard exactly at rank 2, whatever else is opened or pressed meanwhile', () =>
    onTab('image', async (panel, page) => {
      const board = await chequerboard(page);
      expect(await outcome(panel)).toContain('Converged');
      await button(panel, 'Show original').click();
      expect([await fact(panel, 'Showing'), await panel.getByText('Error').count()]).toEqual(['the original', 0]);

      const release = await holdWork(page);
      await upload(panel, 'board.png', board.png);
      await panel.getByText('board.png').waitFor();
      await upload(panel, 'notes.png', 'not a picture');
      await panel.getByRole('alert').getByText('notes.png is not an image').waitFor();
      await release();
      await panel.getByText(/^Converged/).waitFor();
      expect([await fact(panel, 'Showing'), await fact(panel, 'Error')]).toEqual(['rank 2', '0.0%']);
      expect(await pixels(panel)).toBe(board.url);

      await panel.getByRole('slider').press('ArrowLeft');
      await nextFrame(page);
      expect(await fact(panel, 'Error')).toBe('70.7%');
      expect(await pixels(panel)).not.toBe(board.url);
      expect((await saved(page, 'Download PNG')).toString('latin1', 1, 4)).toBe('PNG');
      await choose(panel, 'Back end', 'gpu');
      expect(await outcome(panel)).toContain('There is no GPU');
    }));

  test('the fluid falls back to a small grid, and takes stirring, obstacles and another solver', () =>
    onTab('fluid', async (panel, page) => {
      expect(await outcome(panel)).toBe('Running on the CPU.');
      expect(await residual(panel)).toBeLessThan(0.01);
      expect([await fact(panel, 'Grid'), await fact(panel, 'Frame time')]).toEqual([
        '96 × 60',
        expect.stringMatching(/\d m?s$/),
      ]);
      const red = (x, y) =>
        panel
          .getByRole('img')
          .evaluate((canvas, at) => canvas.getContext('2d').getImageData(...at, 1, 1).data[0], [x, y]);
      const [empty, layer] = [await red(84, 15), panel.locator('#fluid-layer')];
      await drag(page, layer, [0.87, 0.25], [0.875, 0.25], [0.88, 0.25]);
      expect(await red(84, 15)).toBeGreaterThan(empty + 20);

      await button(panel, 'Draw obstacles').click();
      await drag(page, layer, [0.8, 0.26], [0.95, 0.26]);
      await residual(panel);
      expect(await red(84, 15)).toBe(empty);
      await panel.getByLabel('Jacobi, 40').check();
      expect(await residual(panel)).toBeGreaterThan(0.01);
      await choose(panel, 'Back end', 'gpu');
      expect([await outcome(panel), await fact(panel, 'Residual')]).toEqual([expect.stringContaining('no GPU'), '–']);
    }));

  test('on a dark phone, progress and errors are in view, no tab is too wide, and Back returns to the last one', () =>
    onTab(
      'benchmark',
      async (panel, page) => {
        const isInView = (part) =>
          part.evaluate((element) => {
            const { top, bottom } = element.getBoundingClientRect();
            return top >= 0 && bottom <= innerHeight;
          });
        await choose(panel, 'Largest problem', '1024');
        await button(panel, 'Run the benchmark').press('Enter');
        expect(await outcome(panel)).toBe('Use the CPU: this browser has no WebGPU adapter.');
        const calls = await column(panel.locator('#benchmark-calls'), 1);
        expect(calls.length).toBeGreaterThan(3);
        for (const times of calls) expect(times).toMatch(/s ✓\nfirst .*s$/);

        const release = await holdWork(page);
        await page.getByRole('tab', { selected: true }).focus();
        for (const name of ['Drum', 'Fluid', 'Your matrix', 'Graph', 'Image', 'Benchmark']) {
          await page.keyboard.press('ArrowRight');
          expect(await page.getByRole('tabpanel', { name }).isVisible()).toBe(true);
          expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(320);
          if (name === 'Fluid' || name === 'Benchmark') continue;
          expect(await isInView(panel.getByRole('progressbar'))).toBe(true);
          await button(panel, 'Cancel').evaluate((cancel) => cancel.click());
        }
        await release();
        for (const name of ['Image', 'Graph', 'Your matrix']) {
          await page.goBack();
          await page.getByRole('tabpanel', { name }).waitFor();
        }
        await upload(panel, `${'long'.repeat(20)}.csv`, '1,2\n3,4\n5,6\n');
        expect(await outcome(panel)).toContain('layout');
        expect(await isInView(panel.locator('.error'))).toBe(true);
        expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(320);
        expect(await page.evaluate('getComputedStyle(document.documentElement).backgroundColor')).toBe(
          'rgb(17, 21, 28)',
        );
      },
      { viewport: { width: 320, height: 640 }, isMobile: true, hasTouch: true, colorScheme: 'dark' },
    ));
});

describe('with WebGPU', () => {
  useBrowser({ webgpu: true });

  test('the benchmark measures three back ends, passes its accuracy checks, and exports them', () =>
    onTab('benchmark', async (panel, page) => {
      await choose(panel, 'Largest problem', '1024');
      await choose(panel, 'Time', 'steps');
      await button(panel, 'Run the benchmark').click();
      const message = await outcome(panel);
      const { gpu, devices } = JSON.parse(await saved(page, 'Export JSON'));
      expect(message).toContain(gpu.adapter);
      expect(message).toMatch(gpu.software ? /^Use the CPU: .* right answers/ : /^Use /);
      expect(devices.map(({ name }) => name)).toEqual(['CPU', 'GPU single', 'GPU double']);
      for (const { checks, steps } of devices) {
        expect(checks.map(({ passed }) => passed)).toEqual([true, true, true]);
        expect(steps[0].gigabytesPerSecond).toBeGreaterThan(0);
      }

      await page.getByRole('tab', { name: 'Your matrix' }).click();
      await panel.getByText(/^Converged/).waitFor();
      await choose(panel, 'Gallery', 'Laplacian, line of 200');
      await outcome(panel);
      const settings = { Problem: 'solve', Method: 'cg', 'Back end': 'gpu', 'GPU precision': 'double' };
      for (const [name, value] of Object.entries(settings)) await choose(panel, name, value);
      expect(await solve(panel)).toMatch(/^Converged .* on the GPU \(.+\) in double precision/);
    }));

  test('the fluid runs on the GPU with either solver, and starts again after its device is lost', () =>
    onTab('fluid', async (panel, page) => {
      await page.evaluate(() => {
        const { requestDevice } = GPUAdapter.prototype;
        GPUAdapter.prototype.requestDevice = async function () {
          window.device = await requestDevice.call(this);
          return window.device;
        };
      });
      await choose(panel, 'Grid', '40');
      await choose(panel, 'Back end', 'gpu');
      expect(await outcome(panel)).toMatch(/^Running on the GPU/);
      expect(await residual(panel)).toSatisfy((left) => left > 0 && left < 0.01);
      await panel.getByLabel('Jacobi, 40').check();
      expect(await residual(panel)).toSatisfy((left) => left > 0.001 && left < 1);

      await page.evaluate('device.destroy()');
      expect(await panel.locator('.error:not(:empty)').textContent()).toContain('The GPU was lost');
      await button(panel, 'Start again').click();
      expect(await residual(panel)).toSatisfy((left) => left > 0 && left < 1);
    }));
});
