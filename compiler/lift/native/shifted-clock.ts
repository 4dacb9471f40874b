/** Enough to change every part of a date, down to the millisecond. */
const SHIFT = 400 * 86_400_000 + 3_661_001;

/** Runs `work` as if on another day, which shows whether its result comes from the clock. */
export function withShiftedClock<T>(work: () => T): T {
  const Real = Date;
  const now = (): number => Real.now() + SHIFT;
  const Shifted: DateConstructor = new Proxy(Real, {
    apply: () => new Real(now()).toString(),
    construct: (_, args, Target) =>
      Reflect.construct(Real, args.length > 0 ? args : [now()], Target === Shifted ? Real : Target),
    get: (_, key) => (key === 'now' ? now : Reflect.get(Real, key)),
  });
  globalThis.Date = Shifted;
  try {
    return work();
  } finally {
    globalThis.Date = Real;
  }
}
