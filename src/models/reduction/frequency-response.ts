// The transfer function G(s) = C·(s·I − A)⁻¹·B + D along the imaginary axis or the unit circle. After one Schur form,
// a frequency costs a triangular solve. Laub, "Efficient multivariable frequency response computations" (1981).

import { RitzkitError } from '../../core/errors.ts';
import { createCheckpoint } from '../../core/pacing.ts';
import { checkBoolean, checkOptionNames } from '../../core/validate.ts';
import { complexOf } from '../../linalg/host/complex.ts';
import { solveShiftedRow } from '../../linalg/host/lyapunov.ts';
import { hostSvd } from '../../linalg/host/product-svd.ts';
import { placeInto, smallProduct } from '../../linalg/host/products.ts';
import { DenseMatrix } from '../../matrix/dense.ts';
import {
  type ComplexArray,
  firstNonFinite,
  isComplex,
  type RealInput,
  toValues,
  type Values,
} from '../../matrix/values.ts';
import { pacedProduct, rescaleStates, type StateSpace, toSystem, triangularForm } from './system.ts';

export interface FrequencyResponseOptions {
  /** Whether time is discrete. The default is false. */
  discrete?: boolean;
  /** Subtracts the response of this system, such as a reduced one, so that `gains` holds the error. */
  minus?: StateSpace<Values>;
  signal?: AbortSignal;
}

export interface FrequencyResponse {
  /** An outputs×inputs matrix for each frequency. */
  responses: DenseMatrix<ComplexArray>[];
  /** The 2-norm of each. */
  gains: Float64Array;
}

type Response = DenseMatrix<ComplexArray>;

async function responsesOf(
  system: StateSpace<Values>,
  frequencies: Float64Array,
  discrete: boolean,
  signal?: AbortSignal,
): Promise<Response[]> {
  const checkpoint = createCheckpoint(signal);
  const { A, B, C, D } = await rescaleStates(toSystem(system), checkpoint);
  const { S, Q } = await triangularForm(A, checkpoint);
  const [outputs, inputs] = [await pacedProduct(C, Q, checkpoint), await pacedProduct(Q.adjoint(), B, checkpoint)];
  const responses: Response[] = [];
  for (const omega of frequencies) {
    const point = discrete ? complexOf(Math.cos(omega), Math.sin(omega)) : complexOf(0, omega);
    const G = DenseMatrix.zeros(D.rows, D.cols, true) as Response;
    for (let i = 0; i < G.rows; i++) {
      const row = outputs.submatrix(i, 0, 1, A.rows);
      solveShiftedRow(row, S, complexOf(-1), point);
      placeInto(G, smallProduct(row, inputs), i, 0);
    }
    if (firstNonFinite(G.data) >= 0)
      throw new RitzkitError('singular', `The system has a pole at the frequency ${omega}. Leave that frequency out.`);
    responses.push(addTo(G, 1, D));
    await checkpoint();
  }
  return responses;
}

function addTo(G: Response, factor: number, M: DenseMatrix<Values>): Response {
  for (let at = 0; at < M.re.length; at++) {
    G.data.re[at] += factor * M.re[at];
    G.data.im[at] += factor * (M.im?.[at] ?? 0);
  }
  return G;
}

/** G(iω) at angular frequencies ω; in discrete time G(exp(iω)), with ω in radians a step. It need not be stable. */
export async function frequencyResponse(
  system: StateSpace<Values>,
  frequencies: RealInput,
  options: FrequencyResponseOptions = {},
): Promise<FrequencyResponse> {
  checkOptionNames('frequencyResponse', options, ['discrete', 'minus', 'signal']);
  const { minus, signal, discrete = system?.discrete ?? minus?.discrete ?? false } = options;
  checkBoolean('discrete', discrete);
  const points = toValues(frequencies, 'frequencies');
  if (isComplex(points) || firstNonFinite(points) >= 0)
    throw new RitzkitError('invalid-argument', 'frequencies must be finite real numbers.');
  const responses = await responsesOf(system, points, discrete, signal);
  (minus ? await responsesOf(minus, points, discrete, signal) : []).forEach((other, at) => {
    const G = responses[at];
    if (other.rows !== G.rows || other.cols !== G.cols)
      throw new RitzkitError(
        'size-mismatch',
        `minus has a ${other.rows}×${other.cols} response, but the system's is ${G.rows}×${G.cols}.`,
      );
    addTo(G, -1, other);
  });
  const gains = new Float64Array(points.length);
  for (const [at, G] of responses.entries()) gains[at] = (await hostSvd(G)).s[0] ?? 0;
  return { responses, gains };
}
