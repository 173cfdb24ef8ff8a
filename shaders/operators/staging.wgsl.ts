// Moves one vector to and from the buffers that a user's compute pass works on. A real operator in a complex solve gets
// one part at a time, so that two of its real numbers fill one entry here.
import { scalarPrelude } from '../scalar/field.wgsl.ts';
import { type ScalarType, type Shader, wgsl } from '../shader.ts';

export type StagedPart = 'whole' | 're' | 'im';

/** Fills `staged` from the p.length entries of `vector`, and then with zeros up to p.count entries. */
export const stageShader = (part: StagedPart): Shader => ({
  name: `stage ${part}`,
  threads: 64,
  source: () => wgsl`
fn padded(i: u32) -> T {
  if (i >= p.length) { return T(); }
  return get_vector(i, 0u);
}

fn kernel(group: u32, thread: u32) {
  let i = group * 64u + thread;
  if (i >= p.count) { return; }
#if ${part === 'whole'}
  set_staged(i, 0u, padded(i));
#else
  set_staged(i, 0u, make(${part}(padded(2u * i)), ${part}(padded(2u * i + 1u))));
#endif
}`,
});

/** Writes `staged` times a power of two to the p.count entries of `vector`. The real part must come first. */
export const unstageShader = (part: StagedPart): Shader => ({
  name: `unstage ${part}`,
  threads: 64,
  source: () => wgsl`
fn kernel(group: u32, thread: u32) {
  let i = group * 64u + thread;
  if (i >= p.count) { return; }
#if ${part === 'whole'}
  set_vector(i, 0u, get_staged(i, 0u) * r_head(get_factor()));
#else
  let pair = get_staged(i / 2u, 0u);
  let value = select(re(pair), im(pair), i % 2u == 1u) * r_head(get_factor());
  set_vector(i, 0u, ${part === 're' ? 'from_real(value)' : 'make(re(get_vector(i, 0u)), value)'});
#endif
}`,
});

/** The arithmetic of the solve, for a shader that the user compiles. */
export const userPrelude = (type: ScalarType): string => /* wgsl */ `
${scalarPrelude(type)}
fn use_zero(zero: T) { opaque_zero = bitcast<u32>(r_head(re(zero))); }
`;
