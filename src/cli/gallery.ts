// Built-in matrices by name: gallery:laplace3d:40, gallery:laplace3d:40x41x42, gallery:convectionDiffusion2d:30x30:0.2
import { checkChoice, refuseOption } from '../core/validate.ts';
import type { Matrix } from '../matrix/input.ts';
import { gallery } from '../models/gallery.ts';
import { parseNumber } from './flags.ts';

export const GALLERY_PREFIX = 'gallery:';

/** The most numbers that each takes. */
const ARGUMENTS = { laplace1d: 1, laplace2d: 2, laplace3d: 3, convectionDiffusion2d: 3 } as const;

export function galleryMatrix(specification: string): Matrix {
  const [word, ...rest] = specification.slice(GALLERY_PREFIX.length).split(':');
  const name = checkChoice('The gallery matrix', word, Object.keys(ARGUMENTS) as (keyof typeof ARGUMENTS)[]);
  const [sizes = [], others = []] = rest.map((part) => part.split(/[x×,]/).map((text) => parseNumber('A size', text)));
  // A parameter after the sizes must not be taken for the second size.
  const numbers = [...sizes, ...(others.length && sizes.length === 1 ? sizes : []), ...others];
  const takesParameter = name === 'convectionDiffusion2d';
  if (numbers.length === 0 || numbers.length > ARGUMENTS[name] || rest.length > (takesParameter ? 2 : 1)) {
    refuseOption('A gallery matrix', `like ${GALLERY_PREFIX}${name}:40, or have a size for each axis`, specification);
  }
  return gallery[name](numbers[0], numbers[1], numbers[2]);
}
