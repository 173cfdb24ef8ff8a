/** The stable codes of {@link RitzkitError}. */
export type ErrorCode =
  | 'invalid-argument'
  | 'invalid-option'
  | 'size-mismatch'
  | 'not-finite'
  | 'not-square'
  | 'not-hermitian'
  | 'not-definite'
  | 'singular'
  | 'unstable'
  | 'no-convergence'
  | 'bad-file'
  | 'too-large'
  | 'no-adapter'
  | 'no-mpi'
  | 'unsupported-precision'
  | 'device-lost'
  | 'out-of-memory'
  | 'gpu-validation'
  | 'callback-failed'
  | 'aborted';

/** Every refusal and fault of the library. The message names the cause and the cure; `code` is for programs. */
export class RitzkitError extends Error {
  override readonly name = 'RitzkitError';
  readonly code: ErrorCode;

  constructor(code: ErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));

/** Runs the user's code, so that what it throws arrives as a `RitzkitError` with the original as its cause. */
export function callUser<T>(what: string, call: () => T): T {
  try {
    return call();
  } catch (cause) {
    if (cause instanceof RitzkitError) throw cause;
    throw new RitzkitError('callback-failed', `${what} threw: ${messageOf(cause)}`, { cause });
  }
}

/** A condition that only a fault in the library can break. */
export function invariant(condition: unknown, what: string): asserts condition {
  if (!condition) throw new Error(`ritzkit internal error: ${what}`);
}
