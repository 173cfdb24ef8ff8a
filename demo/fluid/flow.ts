// Smoke in a box with an open top, by Stam's "Stable fluids" on a staggered grid. Each frame carries the flow along
// itself, and then takes away the gradient of a pressure, so that no cell gains or loses fluid.
//
// Lengths are in heights of the box, and y points down. A cell holds four numbers: the velocity through its left face,
// that through its top face, and two kinds of smoke.

export const ASPECT = 1.6;

export interface Grid {
  width: number;
  height: number;
}

/** What acts on the fluid in one frame. */
export interface Forcing {
  seconds: number;
  /** Since the start. The chimneys sway with it. */
  time: number;
  /** Where the pointer stirs and how fast it moves, or null. */
  stir: { x: number; y: number; u: number; v: number } | null;
}

/** A fixed amount of work for each frame's pressure. */
export interface PressureMethod {
  kind: 'multigrid' | 'jacobi';
  steps: number;
}

/** The 2-norm of the divergence, before and after the pressure's gradient is taken away. */
export interface Divergence {
  before: number;
  after: number;
}

export interface Flow {
  /** Prepares the pressure solver for these solid cells. After an abort, the last ones stay. */
  setUp(solid: Uint8Array, method: PressureMethod, signal: AbortSignal): Promise<void>;
  /** Advances and draws one frame, and settles when that work has ended. */
  step(forcing: Forcing): Promise<void>;
  /** Reads the last frame's divergence. No frame needs it or waits for it. */
  measure(): Promise<Divergence>;
  close(): Promise<void>;
}

/** The constants of the model, which the shader and the CPU's loops share. Rates are per second. */
export const MODEL = {
  buoyancy: 0.45,
  drag: 0.15,
  fading: 0.12,
  chimneyX: 0.62,
  chimneyY: 0.95,
  chimneyRadius: 0.035,
  chimneySpeed: 0.55,
  stirRadius: 0.05,
};

/** Red, green and blue of the empty box, and what each kind of smoke adds to it. */
export const COLORS = { empty: [0.045, 0.06, 0.095], warm: [2.6, 1.05, 0.35], cool: [0.4, 1.2, 2.8] };
