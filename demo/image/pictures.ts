// Pixels to compress: a visitor's file, or a landscape drawn on the spot.
import { contextOf, element } from '../ui/dom.ts';

const LONGEST_SIDE = 600;

/** The picture, scaled down if it is large, on white where it is transparent. */
export async function readPicture(file: File): Promise<ImageData> {
  const bitmap = await createImageBitmap(file);
  const zoom = Math.min(1, LONGEST_SIDE / Math.max(bitmap.width, bitmap.height));
  const [width, height] = [bitmap.width, bitmap.height].map((size) => Math.ceil(size * zoom));
  const context = contextOf(element('canvas', { width, height }));
  Object.assign(context, { fillStyle: 'white', imageSmoothingQuality: 'high' }).fillRect(0, 0, width, height);
  context.drawImage(bitmap, 0, 0, width, height);
  bitmap.close();
  return context.getImageData(0, 0, width, height);
}

export function drawLandscape(): ImageData {
  const [width, height] = [600, 390];
  const context = contextOf(element('canvas', { width, height }));
  const fill = (style: string | CanvasGradient, trace: () => void): void => {
    context.fillStyle = style;
    context.beginPath();
    trace();
    context.fill();
  };
  const sky = context.createLinearGradient(0, 0, 0, 260);
  for (const [at, stop] of ['#1d2b5c', '#6b4a8e', '#e5786d', '#ffd28f'].entries()) sky.addColorStop(at / 3, stop);
  fill(sky, () => context.rect(0, 0, width, height));
  fill('#fff2cf', () => context.arc(430, 175, 52, 0, 2 * Math.PI));
  for (const [layer, shade] of ['#b0628a', '#6f4379', '#3a2f5e', '#171b38'].entries()) {
    const wave = (x: number, octave: number) => Math.sin((x * 2.3 ** octave) / 70 + 5 * layer + octave) / 2.2 ** octave;
    const ridge = (x: number) => 215 + 45 * layer + [0, 1, 2, 3].reduce((sum, octave) => sum + 19 * wave(x, octave), 0);
    fill(shade, () => {
      context.moveTo(0, height);
      for (let x = 0; x <= width; x += 2) context.lineTo(x, ridge(x));
      context.lineTo(width, height);
    });
  }
  Object.assign(context, { font: 'italic 44px Georgia, serif', fillStyle: '#fff2cf' }).fillText('A = UΣVᵀ', 40, 85);
  return context.getImageData(0, 0, width, height);
}
