// The image tab.
import { Chart, positions } from '../ui/chart.ts';
import {
  backendIn,
  byId,
  contextOf,
  download,
  isPressed,
  onChoice,
  oncePerFrame,
  onFile,
  onToggle,
  setFacts,
} from '../ui/dom.ts';
import { reportOf } from '../ui/format.ts';
import { openState } from '../ui/status.ts';
import { openWorker } from '../worker/channel.ts';
import { Approximation } from './approximation.ts';
import { drawLandscape, readPicture } from './pictures.ts';

const percent = (fraction: number): string => `${(100 * fraction).toFixed(1)}%`;

export function openImage(): void {
  const form = byId<HTMLFormElement>('image-form');
  const canvas = byId<HTMLCanvasElement>('image-stage');
  const slider = byId<HTMLInputElement>('image-rank');
  const original = byId<HTMLButtonElement>('image-original');
  const chart = new Chart(byId('image-plot'), {
    xLabel: 'index',
    wholeX: true,
    logY: true,
    series: [
      { color: 'quiet', line: true },
      { color: 'warm', dots: true },
    ],
  });
  let opened = { name: 'A drawn landscape', picture: drawLandscape(), turn: 0 };
  let turns = 0;
  let compressed: { approximation: Approximation; values: (number | null)[] } | null = null;

  /** The picture and its figures are drawn together, so they always describe each other. */
  function draw(): void {
    const { name, picture } = opened;
    const { width, height } = picture;
    const rank = slider.valueAsNumber;
    const shown = isPressed(original) ? undefined : compressed?.approximation;
    const values = compressed?.values ?? [];
    contextOf(Object.assign(canvas, { width, height })).putImageData(shown?.atRank(rank) ?? picture, 0, 0);
    chart.show(
      positions(values),
      values,
      values.map((value, at) => (shown && at < rank ? value : null)),
    );
    setFacts(byId('image-facts'), {
      Name: name,
      Pixels: `${width} × ${height}`,
      Showing: shown ? `rank ${rank}` : 'the original',
      ...(shown && {
        'Numbers stored': `${percent((rank * (3 * width + height)) / (3 * width * height))} of the original`,
        Error: percent(shown.errorAtRank(rank)),
      }),
    });
  }

  function setCompressed(result: typeof compressed): void {
    compressed = result;
    original.ariaPressed = 'false';
    slider.disabled = original.disabled = !result;
    draw();
  }

  const state = openState('image');
  const factors = state.add({
    inputs: () => ({ picture: opened.picture, backend: backendIn(form) }),
    compute: openWorker().factorImage,
    clear: () => setCompressed(null),
    show(found, { picture }) {
      // Values that are only rounding error have no place on a logarithmic axis.
      const values = Array.from(found.s, (value) => (value > 1e-10 * found.s[0] ? value : null));
      Object.assign(slider, { max: values.length, value: Math.ceil(values.length / 4) });
      setCompressed({ approximation: new Approximation(found, picture.width, picture.height), values });
      return reportOf(found, 'the CPU');
    },
  });

  async function open(file: File): Promise<void> {
    const turn = ++turns;
    const picture = await readPicture(file).catch(() => null);
    // A small file can be decoded before a large one that was opened earlier.
    if (turn < opened.turn) return;
    if (!picture)
      return state.complain(`${file.name} is not an image that this browser can read. Try a PNG or a JPEG.`);
    opened = { name: file.name, picture, turn };
    factors.run();
  }

  const redraw = oncePerFrame(draw);
  slider.oninput = () => {
    original.ariaPressed = 'false';
    redraw();
  };
  onToggle(original, draw);
  onChoice(form, factors.update);
  byId('image-save').onclick = () => canvas.toBlob((png) => png && download('image.png', png));
  onFile(byId('image-file'), open);
  factors.run();
}
