// The entries of a solve's work vectors. T is the type of the factor's entries, and X that of the vector's: the same, or
// for a real factor a `Quad`, which has four right-hand sides side by side so that they share every load of the factor.
import { get, reduce, times } from './entry';

@unmanaged
export class Quad {}

export function entryAt<X>(vector: usize, i: i32): usize {
  return vector + <usize>i * (isReference<X>() ? 32 : sizeof<X>());
}

export function copyEntry<X>(to: usize, from: usize): void {
  if (isReference<X>()) {
    v128.store(to, v128.load(from));
    v128.store(to, v128.load(from, 16), 16);
  } else store<X>(to, load<X>(from));
}

export function reduceQuad(target: usize, low: v128, high: v128): void {
  v128.store(target, f64x2.sub(v128.load(target), low));
  v128.store(target, f64x2.sub(v128.load(target, 16), high), 16);
}

/** target ← target − weight·source */
export function subtractMultiple<T, X>(target: usize, weight: v128, source: usize): void {
  if (isReference<X>())
    reduceQuad(target, f64x2.mul(weight, v128.load(source)), f64x2.mul(weight, v128.load(source, 16)));
  else reduce<T>(target, times<T>(weight, get<T>(source)));
}
