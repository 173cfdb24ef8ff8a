// Wraps a kernel in its scalar prelude, its parameters, an accessor for each operand, and the entry point.
import { scalarPrelude } from './scalar/field.wgsl.ts';
import { type ScalarType, type Shader, wgsl } from './shader.ts';

/** Entries of `p.list`, each four words. */
export const LIST_LENGTH = 240;

export interface ModuleLayout {
  /** Storage bindings, from binding 1. The first holds the small blocks, and starts with the stop flag. */
  readonly bindings: readonly { readonly integers: boolean; readonly written: boolean }[];
  /** Operands in one buffer share a binding, since WebGPU forbids binding a written buffer twice. */
  readonly blocks: readonly { readonly name: string; readonly binding: number; readonly written: boolean }[];
  readonly tables: readonly { readonly name: string; readonly binding: number }[];
  readonly numbers: readonly string[];
  readonly constants: readonly string[];
  readonly hasList: boolean;
}

function accessors({ blocks, tables, constants }: ModuleLayout): string {
  const forBlocks = blocks.map(({ name, binding, written }) => {
    const entry = `buffer${binding}[place_${name}.x + i + j * place_${name}.y]`;
    const setter = written ? `fn set_${name}(i: u32, j: u32, value: T) { ${entry} = value; }` : '';
    return `var<private> place_${name}: vec2u;\nfn get_${name}(i: u32, j: u32) -> T { return ${entry}; }\n${setter}`;
  });
  return [
    ...forBlocks,
    ...tables.map(({ name, binding }) => `fn get_${name}(i: u32) -> u32 { return buffer${binding}[i]; }`),
    ...constants.map((name) => `fn get_${name}() -> R { return r_from_pair(p.${name}_high, p.${name}_low); }`),
  ].join('\n');
}

export function moduleSource(shader: Shader, type: ScalarType, layout: ModuleLayout): string {
  const body = shader.source(type);
  const bindings = layout.bindings.map(({ integers, written }, at) => {
    const access = written ? 'read_write' : 'read';
    return `@group(0) @binding(${at + 1}) var<storage, ${access}> buffer${at}: array<${integers ? 'u32' : 'T'}>;`;
  });
  const usesSubgroups = body.includes('subgroupShuffleXor(');
  const directives = usesSubgroups ? 'enable subgroups; diagnostic(off, subgroup_uniformity); ' : '';
  // The body comes first, so that a compiler's messages carry its own line numbers.
  return wgsl`${directives}${body}
${scalarPrelude(type)}
struct Parameters {
  zero: u32, serial: u32, heeds_stop: u32, groups: u32,
  ${layout.blocks.map(({ name }) => `${name}_offset: u32, ${name}_stride: u32,`).join(' ')}
  ${layout.numbers.map((name) => `${name}: u32,`).join(' ')}
  ${layout.constants.map((name) => `${name}_high: f32, ${name}_low: f32,`).join(' ')}
  ${layout.hasList ? `list: array<vec4u, ${LIST_LENGTH}>,` : ''}
}
@group(0) @binding(0) var<uniform> p: Parameters;
${bindings.join('\n')}
${accessors(layout)}

var<workgroup> stop_flag: f32;
var<private> subgroup_width: u32;
var<private> subgroup_lane: u32;

@compute @workgroup_size(${shader.threads})
fn main(
#if ${usesSubgroups}
  @builtin(subgroup_size) width: u32, @builtin(subgroup_invocation_id) lane: u32,
#endif
  @builtin(workgroup_id) id: vec3u, @builtin(num_workgroups) grid: vec3u, @builtin(local_invocation_index) thread: u32,
) {
#if ${usesSubgroups}
  subgroup_width = width;
  subgroup_lane = lane;
#endif
  let group = id.x + id.y * grid.x;
  if (group >= p.groups) { return; }
#if ${/Barrier\(|workgroupUniformLoad\(/.test(body)}
  // Barriers need the whole workgroup to agree on leaving.
  if (thread == 0u) { stop_flag = r_head(re(buffer0[0])); }
  if (workgroupUniformLoad(&stop_flag) != 0.0 && p.heeds_stop != 0u) { return; }
#else
  if (r_head(re(buffer0[0])) != 0.0 && p.heeds_stop != 0u) { return; }
#endif
  // Dispatches are flat, so this is 0. A uniform would not do: Mesa recompiles large shaders with uniforms inlined.
  opaque_zero = id.z;
  ${layout.blocks.map(({ name }) => `place_${name} = vec2u(p.${name}_offset, p.${name}_stride);`).join('\n  ')}
  kernel(group, thread);
}`;
}
