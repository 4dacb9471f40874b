import type { Target } from '../../compiler/entry/plans.ts';
import { withEngine } from '../connect/connect.ts';
import type { Engine } from '../ground/engine.ts';
import { pathResolver } from '../ground/engine-address.ts';
import { Claims } from '../publish/targets.ts';
import { explaining } from './explain-failure.ts';
import type { SessionRequest } from './request.ts';

/** Where work outside a job's plan is done, and in whose name it fails. */
export interface Errand extends Pick<SessionRequest, 'job' | 'address' | 'root' | 'signal' | 'log'> {
  readonly title: string;
  readonly readOnly: boolean;
  /** The tables whose rows it touches, for which the session is set up. */
  readonly tables?: readonly string[];
}

/** Connects for work on targets outside a job's plan. Any lock that it takes is released after. */
export function withClaims<T>(errand: Errand, work: (claims: Claims, engine: Engine) => Promise<T>): Promise<T> {
  const { job, address, root, title, readOnly, tables, signal, log } = errand;
  return explaining({ job, engine: address.kind, root }, title, () =>
    withEngine(address, { readOnly, signal, tables }, async (engine) => {
      const claims = new Claims(engine, { lockTimeout: address.lockTimeout, signal, log });
      try {
        return await work(claims, engine);
      } finally {
        await claims.release();
      }
    }),
  );
}

/** A path or a table, as `Engine.destination` takes it. */
export function placeOfTarget(
  { address, root }: Pick<Errand, 'address' | 'root'>,
  { name, layout }: Pick<Target, 'name' | 'layout'>,
): Pick<Target, 'name' | 'location' | 'layout'> {
  return { name, layout, location: layout === 'table' ? name : pathResolver(address, root)(name) };
}
