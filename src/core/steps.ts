// Host work written once as a generator, which yields where it may pause, and run with or without pauses.

export type HostSteps<T> = Generator<void, T>;

export function runAtOnce<T>(steps: HostSteps<T>): T {
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
  }
}

export async function runWithPauses<T>(steps: HostSteps<T>, checkpoint?: () => Promise<void> | undefined): Promise<T> {
  for (;;) {
    const step = steps.next();
    const pause = checkpoint?.();
    if (pause) await pause;
    if (step.done) return step.value;
  }
}
