// Samples of M(i, j)·M(i, k)/density(i), drawn as in src/kernels/sampling/cpu.ts. The indices agree bit for bit.
import type { Shader } from '../shader.ts';
import { randomFunctions } from '../vector/fill-random.wgsl.ts';

/** Thread t writes the mean of its samples, and half the squared differences of neighbours, to row t of `moments`. */
export const sampleProductsShader = (
  { matrix, vector, weights = 'return 1.0;', basis = 'return 1.0;' }: Record<string, string | undefined>,
  transposed: boolean,
): Shader => ({
  name: `sample-products ${JSON.stringify([matrix, vector, weights, basis, transposed])}`,
  threads: 64,
  source: () => /* wgsl */ `
${randomFunctions}

fn user_matrix(i: u32, j: u32) -> f32 {
${matrix}
}

fn user_vector(i: u32) -> f32 {
${vector}
}

fn user_weight(i: u32) -> f32 {
${weights}
}

fn user_basis(i: u32, j: u32) -> f32 {
${basis}
}

fn extended_entry(i: u32, j: u32, l: u32) -> f32 {
  if (j == p.cols) { return user_vector(i) * r_head(get_vector_scale()); }
  return user_matrix(${transposed ? 'j, i' : 'i, j'}) * r_head(get_matrix_scale()) * user_basis(j, l);
}

var<private> sample_key: u32;
var<private> draws: u32;

fn draw() -> u32 {
  draws++;
  return scramble((draws * 0x9e3779b9u) ^ sample_key);
}

fn draw_below(count: u32) -> u32 {
  if (count == 1u) { return 0u; }
  let shift = countLeadingZeros(count - 1u);
  var value = draw() >> shift;
  while (value >= count) { value = draw() >> shift; }
  return value;
}

fn draw_entry(i: u32, range: u32) -> f32 {
  let first = get_streams(range);
  let count = get_streams(range + 1u);
  let offset = draw_below(count);
  let l = get_streams(range + 2u);
  let entry = extended_entry(i, first + offset, l);
  if (count == 1u) { return entry; }
  return 0.5 * (entry + extended_entry(i, first + count - 1u - offset, l));
}

fn draw_sample(stream: u32, stratum: u32) -> f32 {
  let marks = stream + 9u;
  // (stratum·2³⁰ + draw)/strata, in parts that fit a word.
  let whole = 1u << 30u;
  let ticket = stratum * (whole / p.strata) + (stratum * (whole % p.strata) + (draw() >> 2u)) / p.strata;
  var low = 0u;
  var high = 2u * p.intervals;
  while (high - low > 1u) {
    let middle = (low + high) >> 1u;
    if (get_streams(marks + middle) <= ticket) { low = middle; } else { high = middle; }
  }
  let interval = low >> 1u;
  let rows = get_streams(stream + 2u);
  let longer = rows % p.intervals;
  let size = rows / p.intervals + u32(interval < longer);
  let first = draw_below(size);
  let second = draw_below(size);
  let offset = select(min(first, second), max(first, second), (low & 1u) == 1u);
  let i = get_streams(stream + 1u) + interval * (rows / p.intervals) + min(interval, longer) + offset;
  let at = marks + 2u * interval;
  let falling = f32(get_streams(at + 1u) - get_streams(at)) * (f32(size - offset) - 0.5);
  let rising = f32(get_streams(at + 2u) - get_streams(at + 1u)) * (f32(offset) + 0.5);
  let density = (falling + rising) / f32(size) * (f32(rows) / f32(size)) * 0x1p-29f;
  let root = sqrt(user_weight(i));
  let left = root * draw_entry(i, stream + 3u);
  return left * (root * draw_entry(i, stream + 6u)) / density;
}

fn kernel(group: u32, thread: u32) {
  let row = group * 64u + thread;
  if (row >= p.count) { return; }
  let stream = (p.first + row) / p.chunks * (2u * p.intervals + 10u);
  let start = (p.first + row) % p.chunks * p.length;
  var mean = 0.0;
  var squares = 0.0;
  var last = 0.0;
  for (var at = 0u; at < p.length; at++) {
    sample_key = scramble(scramble(start + at) ^ get_streams(stream));
    draws = 0u;
    let value = draw_sample(stream, at % p.strata);
    mean += (value - mean) / f32(at + 1u);
    if (at > 0u) { squares += 0.5 * (value - last) * (value - last); }
    last = value;
  }
  set_moments(row, 0u, from_real(r_from(mean)));
  set_moments(row, 1u, from_real(r_from(squares)));
}`,
});
