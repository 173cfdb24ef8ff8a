// From the `preconditioner` option to an operator on a back end.

import { RitzkitError } from '../core/errors.ts';
import { checkChoice, checkInteger, checkNumber, checkOptionNames, refuseOption } from '../core/validate.ts';
import type { DenseMatrix } from '../matrix/dense.ts';
import { rowsScaled } from '../matrix/equilibration.ts';
import type { Matrix } from '../matrix/input.ts';
import { isMatrix, toSparse } from '../matrix/input.ts';
import type { Values } from '../matrix/values.ts';
import { reciprocals } from '../matrix/values.ts';
import type { Backend } from '../runtime/backend.ts';
import {
  bindOperator,
  type OperatorInput,
  type OperatorSource,
  type ScaledOperator,
  toOperatorSource,
} from '../runtime/operator.ts';
import { Residents } from '../runtime/resident.ts';
import type { Session } from '../runtime/session.ts';
import type { MultigridSettings } from './amg/amg.ts';
import { amg } from './amg/amg.ts';
import { MOST_SMOOTH_VECTORS, smoothSpace } from './amg/smooth-space.ts';
import { blockJacobi } from './block-jacobi.ts';
import { chebyshev } from './chebyshev.ts';
import { incompleteCholesky, incompleteLu } from './incomplete.ts';
import { jacobi } from './jacobi.ts';
import type { Preconditioner } from './preconditioner.ts';

/** A built-in preconditioner with its settings. */
export type PreconditionerSettings =
  | { type: 'none' | 'jacobi' | 'ic0' | 'ilu0' }
  | {
      type: 'block-jacobi';
      /** The order of the diagonal blocks, from 1 to 256. The default is 8. */
      blockSize?: number;
    }
  | {
      type: 'chebyshev';
      /** One more than the products with A in each application. The default is 8. */
      degree?: number;
    }
  | ({ type: 'amg' } & MultigridSettings)
  | {
      type: 'ilut';
      /** Entries under this share of their row's length are dropped. The default is 1e-4. */
      dropTolerance?: number;
      /** A row of each factor keeps up to this many times the entries of the matrix's row. The default is 5. */
      fill?: number;
    };

export type PreconditionerName = PreconditionerSettings['type'];

/** A name, a name with settings, or your own matrix or operator, which approximates the inverse of A. */
export type PreconditionerInput<V extends Values = Values> =
  PreconditionerName | PreconditionerSettings | OperatorInput<V>;

type Check = (name: string, value: unknown) => unknown;
const checkDegree: Check = (name, value) => checkInteger(name, value, 1, 100);
const checkShare: Check = (name, value) => checkNumber(name, value, 0) <= 1 || refuseOption(name, 'at most 1', value);
const checkArray: Check = (name, value) =>
  (value && typeof value === 'object') || refuseOption(name, 'an array or a matrix', value);

const SETTINGS: Record<PreconditionerName, Record<string, Check>> = {
  none: {},
  jacobi: {},
  'block-jacobi': { blockSize: (name, value) => checkInteger(name, value, 1, 256) },
  chebyshev: { degree: checkDegree },
  amg: {
    strength: checkShare,
    degree: checkDegree,
    blockSize: (name, value) => checkInteger(name, value, 1, MOST_SMOOTH_VECTORS),
    coordinates: checkArray,
    nearNullSpace: checkArray,
  },
  ic0: {},
  ilu0: {},
  ilut: { dropTolerance: checkShare, fill: (name, value) => checkNumber(name, value, 0) },
};

/** The checked option: settings, or the user's operator. Pass the operator to `needsOf`, since it may be complex. */
export function checkPreconditioner(
  input: PreconditionerInput | undefined,
  order: number,
): { settings: PreconditionerSettings; operator?: undefined } | { settings?: undefined; operator: OperatorSource } {
  if (typeof input === 'object' && input !== null && (Array.isArray(input) || 'rows' in input || 'apply' in input)) {
    const operator = toOperatorSource(input, 'preconditioner');
    if (operator.rows === order && operator.cols === order) return { operator };
    const message = `The preconditioner is ${operator.rows}×${operator.cols}, but A is ${order}×${order}.`;
    throw new RitzkitError('size-mismatch', message);
  }
  const settings = (typeof input === 'object' && input ? input : { type: input ?? 'none' }) as PreconditionerSettings;
  const checks = SETTINGS[checkChoice('preconditioner', settings.type, Object.keys(SETTINGS) as PreconditionerName[])];
  checkOptionNames(`The preconditioner '${settings.type}'`, settings, ['type', ...Object.keys(checks)]);
  for (const [name, value] of Object.entries(settings)) {
    if (value !== undefined) checks[name]?.(`preconditioner.${name}`, value);
  }
  if (settings.type === 'amg' && settings.coordinates && settings.nearNullSpace)
    throw new RitzkitError('invalid-option', "The preconditioner 'amg' takes coordinates or nearNullSpace, not both.");
  return { settings };
}

/** The settings for a matrix whose columns are those of `matrix` times `cols`. */
export function settingsInUnits(
  settings: PreconditionerSettings,
  matrix: Matrix,
  cols: Float64Array,
): PreconditionerSettings {
  if (settings.type !== 'amg' || !(settings.coordinates || settings.nearNullSpace)) return settings;
  const { blockSize, vectors } = smoothSpace(toSparse(matrix), settings);
  const nearNullSpace = rowsScaled(vectors as DenseMatrix, reciprocals(cols));
  return { ...settings, blockSize, coordinates: undefined, nearNullSpace };
}

export interface BuildOptions {
  /** Whether `applyAdjoint` is needed. A must then have one. */
  readonly adjoint?: boolean;
  /** Whether A is Hermitian and the preconditioner should be definite. Jacobi's then drops the diagonal's signs. */
  readonly definite?: boolean;
  /** The columns for which work space is held. Wider blocks go in groups. The default is 4. */
  readonly width?: number;
  /** The back end of A, if not the session's own. */
  readonly backend?: Backend;
}

/** By their settings. Each serves only the matrix that it was built for. */
export const residentPreconditioners = /* @__PURE__ */ new Residents<{
  M: Preconditioner;
  source: OperatorSource;
  definite: boolean;
}>();

/** An approximate inverse of A, which is `source` bound and scaled, or null for 'none'. */
export async function buildPreconditioner(
  session: Session,
  input: PreconditionerInput | undefined,
  source: OperatorSource,
  A: ScaledOperator,
  { adjoint = false, definite = false, width = 4, backend = session.backend }: BuildOptions = {},
): Promise<Preconditioner | null> {
  const { settings, operator } = checkPreconditioner(input, A.rows);
  if (operator) return bindOperator(session, operator, { name: 'preconditioner', adjoint, counted: false, backend });
  if (settings.type === 'none') return null;
  const kept = residentPreconditioners.on(backend, settings);
  if (kept?.source === source && (kept.M.applyAdjoint || !adjoint) && (kept.definite || !definite))
    return { ...kept.M, refill: undefined, close: undefined };
  const setting = { session, backend, A, adjoint, definite, width };
  if (settings.type === 'chebyshev') return chebyshev(setting, isMatrix(source) ? source : null, settings.degree);
  if (!isMatrix(source)) {
    const message = `The preconditioner '${settings.type}' needs the entries of A. For an operator, use 'chebyshev' or an operator of your own.`;
    throw new RitzkitError('invalid-option', message);
  }
  switch (settings.type) {
    case 'jacobi':
      return jacobi(setting, source);
    case 'block-jacobi':
      return blockJacobi(setting, toSparse(source), settings.blockSize);
    case 'amg':
      return amg(setting, toSparse(source), settings);
    case 'ic0':
      return incompleteCholesky(setting, toSparse(source));
    case 'ilu0':
      return incompleteLu(setting, toSparse(source));
    case 'ilut':
      return incompleteLu(setting, toSparse(source), {
        tolerance: settings.dropTolerance ?? 1e-4,
        fill: settings.fill ?? 5,
      });
  }
}
