const YIELD_EVERY_MS = 15;

let last = 0;

/** Lets the event loop turn now and then during long work, so that the type checker's process gets its next request. */
export async function yieldToEventLoop(): Promise<void> {
  if (Date.now() - last < YIELD_EVERY_MS) return;
  await new Promise((resolve) => setImmediate(resolve));
  last = Date.now();
}
