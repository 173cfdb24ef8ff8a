import { norm2, unitScale } from '../../matrix/values.ts';
import type { CpuContext } from '../../runtime/cpu/context.ts';
import type { ReflectorArgs, UpdatePairArgs, WyFactorArgs } from './contract.ts';

/** Sums of squares in this range have neither overflowed nor lost digits to underflow. */
const SAFE_SQUARES = { least: 1e-200, most: 1e200 };

function setEntry({ workspace, complex }: CpuContext, address: number, re: number, im: number): void {
  workspace.f64[address / 8] = re;
  if (complex) workspace.f64[address / 8 + 1] = im;
}

/** y ← (re + i·im)·x */
function scaleColumn(context: CpuContext, rows: number, y: number, re: number, im: number, x: number): void {
  const { kernels } = context.workspace;
  if (context.complex) kernels.scaleComplex(rows, y, re, im, x, false);
  else kernels.combine1(rows, y, re, x);
}

export function reflectorOnCpu(context: CpuContext, { x, tau, beta, scaled }: ReflectorArgs): void {
  const { width, complex, entryBytes } = context;
  const { f64, kernels } = context.workspace;
  const head = context.address(x);
  const [at, length, tail] = [head / 8, x.rows * width, head + entryBytes];
  let tailSquares = kernels.dot(length - width, tail, tail);
  let scale = 1;
  const squares = tailSquares + f64[at] ** 2 + (complex ? f64[at + 1] ** 2 : 0);
  if (!(squares > SAFE_SQUARES.least && squares < SAFE_SQUARES.most)) {
    scale = unitScale(norm2(f64.subarray(at, at + length)));
    kernels.combine1(length, head, scale, head);
    tailSquares = kernels.dot(length - width, tail, tail);
  }
  const [re, im] = [f64[at], complex ? f64[at + 1] : 0];
  let [image, tauRe, tauIm] = [re, 0, 0];
  if (tailSquares > 0 || im !== 0) {
    // The sign keeps x₀ − β free of cancellation.
    image = (re < 0 ? 1 : -1) * Math.sqrt(re * re + im * im + tailSquares);
    [tauRe, tauIm] = [(image - re) / image, -im / image];
    const size = (re - image) ** 2 + im * im;
    scaleColumn(context, x.rows - 1, tail, complex ? (re - image) / size : 1 / (re - image), -im / size, tail);
  }
  setEntry(context, head, 1, 0);
  setEntry(context, context.address(tau), tauRe, tauIm);
  setEntry(context, context.address(beta), image / scale, 0);
  if (scaled) scaleColumn(context, x.rows, context.address(scaled), tauRe, tauIm, head);
}

export function wyFactorOnCpu(context: CpuContext, { T, gram, taus }: WyFactorArgs): void {
  const { width, complex } = context;
  const { f64, kernels } = context.workspace;
  const { address, stride } = context.panel(T);
  for (let j = 0; j < T.cols; j++) {
    // T(:j, j) = −τ_j·T(:j, :j)·gram(:j, j)
    const [column, products] = [address + j * stride, context.address(gram, 0, j)];
    const tau = context.address(taus, j) / 8;
    const [re, im] = [f64[tau], complex ? f64[tau + 1] : 0];
    f64.fill(0, column / 8, column / 8 + T.rows * width);
    if (!complex) kernels.addMatrixTimesVector(j, j, 1, address, stride, products, 8, column);
    for (let l = 0, at = products / 8; complex && l < j; l++, at += 2) {
      kernels.scaleComplex(l + 1, column, f64[at], f64[at + 1], address + l * stride, true);
    }
    scaleColumn(context, j, column, -re, -im, column);
    setEntry(context, context.address(T, j, j), re, im);
  }
}

export function updatePairOnCpu(context: CpuContext, args: UpdatePairArgs): void {
  const { f64, kernels } = context.workspace;
  const { rows } = args.v;
  const length = rows * context.width;
  const [v, y, tau] = [context.address(args.v), context.address(args.y), context.address(args.tau) / 8];
  const w = context.address(args.left, 0, 1);
  // τ̄·vᴴy = |τ|²·vᴴAv is real, and is the real inner product of τv and y.
  let product = f64[tau] * kernels.dot(length, v, y);
  for (let i = v / 8, k = y / 8; context.complex && i < v / 8 + length; i += 2, k += 2) {
    product += f64[tau + 1] * (f64[i] * f64[k + 1] - f64[i + 1] * f64[k]);
  }
  kernels.combine2(length, w, 1, y, -product / 2, v);
  kernels.combine1(length, context.address(args.left), 1, v);
  kernels.combine1(length, context.address(args.right), 1, w);
  kernels.combine1(length, context.address(args.right, 0, 1), 1, v);
}
