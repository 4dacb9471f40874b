import { AsyncLocalStorage } from 'node:async_hooks';
import { IS_LOADING } from '../../dsl/functions/zones.ts';

const loading = new AsyncLocalStorage<true>();
let modules = 0;

/** Runs a module's body so that `now()` can tell it from other code, which may run while it awaits. */
export async function atTopLevel(body: () => Promise<void>): Promise<void> {
  Reflect.set(globalThis, IS_LOADING, () => loading.getStore());
  modules++;
  try {
    await loading.run(true, body);
  } finally {
    // While it is on, every promise costs more.
    if (--modules === 0) loading.disable();
  }
}
