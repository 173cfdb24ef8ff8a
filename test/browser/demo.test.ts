// The demo, built as a static site and driven as a visitor would.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Browser } from 'playwright-core';
import { readMatrix } from 'ritzkit';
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
const upload = (panel, name, contents) =>
  panel.locator('[type=file]').setInputFiles({ name, mimeType: 'text/plain', buffer: Buffer.from(contents) });
const matrixMarket = (rows, cols, entries) =>
  `%%MatrixMarket matrix coordinate real general\n${rows} ${cols} ${entries.length}\n${entries.join('\n')}\n`;

/** What the page says once its work has ended. */
const outcome = (panel) => panel.locator(':is([role=status], [role=alert]):not(:empty)').textContent();

async function solve(panel) {
  await button(panel, 'Solve').click();
  return outcome(panel);
}

async function saved(page, name) {
  const [download] = await Promise.all([page.waitForEvent('download'), button(page, name).click()]);
  return readFileSync(await download.path());
}

describe('without WebGPU', () => {
  useBrowser({ webgpu: false });

  test('the drum shows its modes, vibrates, sounds, and takes a drawn shape', () =>
    onTab('drum', async (panel, page) => {
      const tones = async () => (await panel.locator('.modes button').allTextContents()).map(Number.parseFloat);
      expect(await outcome(panel)).toMatch(/^40,\d+ unknowns\. Converged .* on the CPU/);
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

      await choose(panel, 'Unknowns', '2500');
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

        await button(panel, 'Copy code').click();
        await button(panel, 'Copied').waitFor();
        const input = `${await page.evaluate('navigator.clipboard.readText()')}\nconsole.log(JSON.stringify([...values]));`;
        expect(JSON.parse(execFileSync(process.execPath, ['--input-type=module'], { cwd: root, input }))).toEqual(
          exact,
        );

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
      { permissions: ['clipboard-read', 'clipboard-write'] },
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
      expect((await column(panel, 1)).sort()).toEqual(['1.0000000000', '3.000000 + 4.000000i', '3.000000 − 4.000000i']);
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

  test('the graph tab clusters a generated graph and a dropped one', () =>
    onTab('graph', async (panel) => {
      expect(await outcome(panel)).toContain('Converged');
      await panel.getByLabel('Globe').check();
      await outcome(panel);
      expect(await fact(panel, 'Vertices')).toBe('900');
      const before = await pixels(panel);
      await panel.getByRole('slider').fill('45');
      expect((await pixels(panel)) === before).toBe(false);

      await panel.getByLabel('Clusters').fill('2');
      await panel.getByLabel('Clusters').blur();
      await upload(
        panel,
        'triangles.mtx',
        matrixMarket(
          6,
          6,
          ['1 2', '1 3', '2 3', '3 4', '4 5', '4 6', '5 6'].map((edge) => `${edge} 1`),
        ),
      );
      await outcome(panel);
      expect([await fact(panel, 'Edges cut'), await fact(panel, 'Cluster sizes')]).toEqual(['1', '3 · 3']);
    }));

  test('the image tab rebuilds a chequerboard exactly at rank 2', () =>
    onTab('image', async (panel, page) => {
      expect(await outcome(panel)).toContain('Converged');
      const board = await page.evaluate(() => {
        const canvas = Object.assign(document.createElement('canvas'), { width: 8, height: 8 });
        const context = canvas.getContext('2d');
        for (let at = 0; at < 64; at++) {
          context.fillStyle = (at + (at >> 3)) % 2 ? 'white' : 'black';
          context.fillRect(at % 8, at >> 3, 1, 1);
        }
        return canvas.toDataURL();
      });
      await upload(panel, 'board.png', Buffer.from(board.split(',')[1], 'base64'));
      await panel.getByText('board.png').waitFor();
      await outcome(panel);
      await panel.getByRole('slider').fill('1');
      expect(await fact(panel, 'Error')).toBe('70.7%');
      await panel.getByRole('slider').press('ArrowRight');
      expect(await fact(panel, 'Error')).toBe('0.0%');
      expect(await pixels(panel)).toBe(board);
      expect((await saved(page, 'Download PNG')).toString('latin1', 1, 4)).toBe('PNG');

      await upload(panel, 'notes.png', 'not a picture');
      await panel.getByRole('alert').getByText('notes.png is not an image').waitFor();
    }));

  test('on a dark phone, the arrow keys reach every tab, and none is wider than the screen', () =>
    onTab(
      'benchmark',
      async (panel, page) => {
        await choose(panel, 'Largest problem', '1024');
        await button(panel, 'Run the benchmark').press('Enter');
        expect(await outcome(panel)).toContain('only the CPU was measured');
        await page.getByRole('tab', { selected: true }).focus();
        for (const name of ['Drum', 'Your matrix', 'Graph', 'Image', 'Benchmark']) {
          await page.keyboard.press('ArrowRight');
          expect(await page.getByRole('tabpanel', { name }).isVisible()).toBe(true);
          expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(360);
        }
        expect(await page.evaluate('getComputedStyle(document.documentElement).backgroundColor')).toBe(
          'rgb(17, 21, 28)',
        );
      },
      { viewport: { width: 360, height: 740 }, isMobile: true, hasTouch: true, colorScheme: 'dark' },
    ));
});

describe('with WebGPU', () => {
  useBrowser({ webgpu: true });

  test('the benchmark measures three back ends, passes its accuracy checks, and exports them', () =>
    onTab('benchmark', async (panel, page) => {
      await choose(panel, 'Largest problem', '1024');
      await button(panel, 'Run the benchmark').click();
      const message = await outcome(panel);
      expect(message).toContain('passes the double-float self-test');
      const { gpu, devices } = JSON.parse(await saved(page, 'Export JSON'));
      expect(message).toContain(gpu.adapter);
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
});
