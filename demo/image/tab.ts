// The image tab.
import { Chart, positions } from '../ui/chart.ts';
import { byId, contextOf, download, isPressed, onFile, onToggle, setFacts } from '../ui/dom.ts';
import { summary } from '../ui/format.ts';
import { Job } from '../worker/job.ts';
import { Approximation } from './approximation.ts';
import { drawLandscape, readPicture } from './pictures.ts';

const percent = (fraction: number): string => `${(100 * fraction).toFixed(1)}%`;

export function openImage(): void {
  const canvas = byId<HTMLCanvasElement>('image-stage');
  const slider = byId<HTMLInputElement>('image-rank');
  const original = byId('image-original');
  const job = new Job(byId('image-job'));
  const chart = new Chart(byId('image-plot'), {
    xLabel: 'index',
    wholeX: true,
    logY: true,
    series: [
      { color: 'quiet', line: true },
      { color: 'warm', dots: true },
    ],
  });
  let show = (): void => {};

  async function compress(name: string, picture: ImageData): Promise<void> {
    const { width, height } = picture;
    const about = { Name: name, Pixels: `${width} × ${height}` };
    show = () => contextOf(Object.assign(canvas, { width, height })).putImageData(picture, 0, 0);
    show();
    setFacts(byId('image-facts'), about);
    chart.show([], [], []);
    slider.disabled = true;
    const factors = await job.run('factorImage', picture);
    if (!factors) return;
    job.say(summary(factors));
    const approximation = new Approximation(factors, width, height);
    // Values that are only rounding error have no place on a logarithmic axis.
    const values = Array.from(factors.s, (value) => (value > 1e-10 * factors.s[0] ? value : null));
    Object.assign(slider, { max: values.length, value: Math.ceil(values.length / 4), disabled: false });
    show = () => {
      const rank = slider.valueAsNumber;
      contextOf(canvas).putImageData(isPressed(original) ? picture : approximation.atRank(rank), 0, 0);
      const kept = values.map((value, at) => (at < rank ? value : null));
      chart.show(positions(values), values, kept);
      setFacts(byId('image-facts'), {
        ...about,
        Rank: String(rank),
        'Numbers stored': `${percent((rank * (3 * width + height)) / (3 * width * height))} of the original`,
        Error: percent(approximation.errorAtRank(rank)),
      });
    };
    show();
  }

  slider.oninput = () => {
    original.ariaPressed = 'false';
    show();
  };
  onToggle(original, () => show());
  byId('image-save').onclick = () => canvas.toBlob((png) => png && download('image.png', png));
  onFile(byId('image-file'), (file) =>
    readPicture(file).then(
      (picture) => compress(file.name, picture),
      () => job.fail(`${file.name} is not an image that this browser can read. Try a PNG or a JPEG.`),
    ),
  );
  compress('A drawn landscape', drawLandscape());
}
