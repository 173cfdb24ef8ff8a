// The steps of a frame around the pressure solve. flow.ts describes the grid, and gpu-flow.ts puts WIDTH, HEIGHT and the
// constants of the model before this text.

struct Forcing {
  stir: vec4f, // x, y, u, v
  stirring: f32,
  seconds: f32,
  time: f32,
}

@group(0) @binding(0) var<uniform> forcing: Forcing;
@group(0) @binding(1) var<storage, read> solid: array<u32>;
@group(0) @binding(2) var<storage, read> cells: array<vec4f>;
@group(0) @binding(3) var<storage, read_write> next: array<vec4f>;
// The right-hand side for `inflow`, and the pressure for `project`.
@group(0) @binding(4) var<storage, read_write> field: array<f32>;

const SIZE = vec2i(WIDTH, HEIGHT);

fn index(cell: vec2i) -> i32 {
  let inside = clamp(cell, vec2i(0), SIZE - 1);
  return inside.x + inside.y * WIDTH;
}

// 1 for each of the cell's four numbers that may be other than zero.
fn openings(cell: vec2i) -> vec4f {
  let left = cell.x > 0 && solid[index(cell - vec2i(1, 0))] == 0;
  let top = solid[index(cell - vec2i(0, 1))] == 0;
  return vec4f(f32(left), f32(top), 1, 1) * f32(solid[index(cell)] == 0);
}

// The four numbers, interpolated as if each were stored at the cell's top left corner.
fn blend(at: vec2f) -> vec4f {
  let corner = vec2i(floor(at));
  let part = at - floor(at);
  let upper = mix(cells[index(corner)], cells[index(corner + vec2i(1, 0))], part.x);
  let lower = mix(cells[index(corner + vec2i(0, 1))], cells[index(corner + 1)], part.x);
  return mix(upper, lower, part.y);
}

fn bump(offset: vec2f, radius: f32) -> f32 {
  let fall = max(0, 1 - dot(offset, offset) / (4 * radius * radius));
  return fall * fall * fall;
}

// What arrives at a point of a cell in this frame, of the numbers that are stored at that offset.
fn carried(cell: vec2i, offset: vec2f) -> vec4f {
  let at = vec2f(cell) + offset;
  let velocity = vec2f(blend(at - vec2f(0, 0.5)).x, blend(at - vec2f(0.5, 0)).y);
  let origin = at - velocity * forcing.seconds * HEIGHT;
  var value = blend(origin - offset);
  value.y -= forcing.seconds * buoyancy * dot(blend(origin - 0.5).zw, vec2f(1));
  value *= 1 - forcing.seconds * vec4f(drag, drag, fading, fading);

  let place = at / HEIGHT;
  let sway = 0.4 * sin(1.3 * forcing.time);
  let left = bump(place - vec2f(chimneyX, chimneyY), chimneyRadius);
  let right = bump(place - vec2f(ASPECT - chimneyX, chimneyY), chimneyRadius);
  value = mix(value, vec4f(chimneySpeed * (0.3 + sway), -chimneySpeed, 1, 0), left);
  value = mix(value, vec4f(chimneySpeed * (sway - 0.3), -chimneySpeed, 0, 1), right);
  let stirred = forcing.stirring * bump(place - forcing.stir.xy, stirRadius);
  return mix(value, vec4f(forcing.stir.zw, max(value.zw, vec2f(0.2))), stirred);
}

@compute @workgroup_size(8, 8)
fn advect(@builtin(global_invocation_id) id: vec3u) {
  let cell = vec2i(id.xy);
  if (any(cell >= SIZE)) { return; }
  let value = vec4f(carried(cell, vec2f(0, 0.5)).x, carried(cell, vec2f(0.5, 0)).y, carried(cell, vec2f(0.5)).zw);
  next[index(cell)] = value * openings(cell);
}

// The negative of the divergence.
@compute @workgroup_size(8, 8)
fn inflow(@builtin(global_invocation_id) id: vec3u) {
  let cell = vec2i(id.xy);
  if (any(cell >= SIZE)) { return; }
  let right = select(0.0, cells[index(cell + vec2i(1, 0))].x, cell.x + 1 < WIDTH);
  let below = select(0.0, cells[index(cell + vec2i(0, 1))].y, cell.y + 1 < HEIGHT);
  let here = cells[index(cell)];
  field[index(cell)] = (here.x - right) + (here.y - below);
}

@compute @workgroup_size(8, 8)
fn project(@builtin(global_invocation_id) id: vec3u) {
  let cell = vec2i(id.xy);
  if (any(cell >= SIZE)) { return; }
  let above = select(0.0, field[index(cell - vec2i(0, 1))], cell.y > 0);
  let gradient = field[index(cell)] - vec2f(field[index(cell - vec2i(1, 0))], above);
  next[index(cell)] = (cells[index(cell)] - vec4f(gradient, 0, 0)) * openings(cell);
}

// One triangle that covers a canvas with a pixel for each cell.
@vertex
fn cover(@builtin(vertex_index) corner: u32) -> @builtin(position) vec4f {
  return vec4f(f32(corner & 1) * 4 - 1, f32(corner >> 1) * 4 - 1, 0, 1);
}

@fragment
fn shade(@builtin(position) pixel: vec4f) -> @location(0) vec4f {
  let smoke = cells[index(vec2i(pixel.xy))].zw;
  return vec4f(1 - (1 - empty) * exp(-smoke.x * warm - smoke.y * cool), 1);
}
