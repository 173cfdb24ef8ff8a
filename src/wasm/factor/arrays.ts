// Array syntax over raw memory. The index of a compound assignment is evaluated twice, so it must have no effects.

@unmanaged
export class Ints {
  @operator('[]')
  get(i: i32): i32 {
    return load<i32>(changetype<usize>(this) + ((<usize>i) << 2));
  }

  @operator('[]=')
  set(i: i32, value: i32): void {
    store<i32>(changetype<usize>(this) + ((<usize>i) << 2), value);
  }

  /** The array that starts at entry i. */
  from(i: i32): Ints {
    return changetype<Ints>(changetype<usize>(this) + ((<usize>i) << 2));
  }

  /** Sets `count` entries to 0 or −1, whose bytes are all alike. */
  reset(count: i32, value: i32): Ints {
    memory.fill(changetype<usize>(this), <u8>value, (<usize>count) << 2);
    return this;
  }
}

@unmanaged
export class Reals {
  @operator('[]')
  get(i: i32): f64 {
    return load<f64>(changetype<usize>(this) + ((<usize>i) << 3));
  }

  @operator('[]=')
  set(i: i32, value: f64): void {
    store<f64>(changetype<usize>(this) + ((<usize>i) << 3), value);
  }
}

export function ints(address: usize): Ints {
  return changetype<Ints>(address);
}

export function reals(address: usize): Reals {
  return changetype<Reals>(address);
}
