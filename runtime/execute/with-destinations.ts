import type { Target } from '../../compiler/entry/plans.ts';
import { withEngine } from '../connect/connect.ts';
import { pathResolver } from '../ground/engine-address.ts';
import type { Connected, TargetPlace } from '../ground/stores.ts';
import { Destinations } from '../publish/destinations.ts';
import { explaining } from './explain-failure.ts';
import type { SessionRequest } from './request.ts';

/** Where work outside a job's plan is done, and in whose name it fails. */
export interface Task extends Pick<SessionRequest, 'job' | 'address' | 'root' | 'signal' | 'log' | 'guard'> {
  readonly title: string;
  readonly readOnly: boolean;
  /** The tables whose rows it touches, for which the session is set up. */
  readonly tables?: readonly string[];
}

/** Connects for work on targets outside a job's plan. Any lock that it takes is released after. */
export function withDestinations<T>(
  task: Task,
  work: (destinations: Destinations, engine: Connected) => Promise<T>,
): Promise<T> {
  const { job, address, root, title, readOnly, tables, signal, log } = task;
  return explaining({ job, engine: address.kind, root }, title, () =>
    withEngine(address, { readOnly, signal, tables }, async (engine) => {
      const destinations = new Destinations(engine, { lockTimeout: address.lockTimeout, signal, log });
      try {
        await task.guard?.(engine.stores);
        return await work(destinations, engine);
      } finally {
        await destinations.release();
      }
    }),
  );
}

/** A path or a table, as `Stores.destination` takes it. */
export function placeOfTarget(
  { address, root }: Pick<Task, 'address' | 'root'>,
  { name, layout }: Pick<Target, 'name' | 'layout'>,
): TargetPlace {
  return { name, layout, location: layout === 'table' ? name : pathResolver(address, root)(name) };
}
