/** The options that only Lanczos-type methods take. */
export type LanczosTypeOptions = object;

export const lanczosTypeMethods = {};
