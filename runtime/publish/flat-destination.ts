import type { LoadStep } from '../../compiler/entry/plans.ts';
import type {
  CheckOptions,
  Destination,
  Lease,
  LockPlace,
  Outcome,
  StagedLoad,
  StageOptions,
  VersionStore,
} from '../ground/destination.ts';
import type { StateStore } from '../ground/state-store.ts';

/** One target on one engine. */
export interface FlatDestination {
  readonly locks: LockPlace;
  /** Whether the format itself keeps this load and another run's apart, so that it needs no lock. */
  settlesOverlaps?(load: LoadStep): Promise<boolean>;
  /** Makes the schema that is to hold it, if that is missing. */
  makeRoom?(): Promise<void>;
  /** With the lock just taken: finishes or removes what earlier runs left. */
  recover(hold: Lease): Promise<void>;
  exists(): Promise<boolean>;
  /** Refuses a load that cannot be published safely. It changes nothing, and comes before `stage`. */
  check(load: LoadStep, options: CheckOptions): Promise<void>;
  /** After `check`, in a dry run: refuses a load for which the user lacks a right, where the engine can tell. */
  checkRights?(load: LoadStep, options: { readonly makesHelpers: boolean }): Promise<void>;
  stage(load: LoadStep, options: StageOptions): Promise<StagedLoad>;
  outcomeOf(receipt: string): Promise<Outcome>;
  /** Removes what was kept only for `outcomeOf`. */
  forget?(receipt: string): Promise<void>;
  readonly state: StateStore;
  /** Deletes it with its versions and all its helpers. Missing where the engine cannot. */
  remove?(): Promise<void>;
  readonly versions?: VersionStore;
  /** Called once the lock is released. */
  leave?(): void;
}

export function inSteps(flat: FlatDestination): Destination {
  const versions = flat.versions ?? ({ read: async () => undefined } as VersionStore);
  return {
    versions,
    exists: flat.exists,
    outcomeOf: flat.outcomeOf,
    state: flat.state,
    forget: async (receipt) => flat.forget?.(receipt),
    remove: async () => (await flat.remove?.().then(() => true)) ?? false,
    close: () => flat.leave?.(),
    async open({ lock, unlocked, makesSchema }) {
      const needsLock = !(unlocked && (await flat.settlesOverlaps?.(unlocked)));
      if (makesSchema) await flat.makeRoom?.();
      if (needsLock && lock) await flat.recover(await lock(flat.locks));
      return {
        versions,
        async check(load, options) {
          await flat.check(load, options);
          return {
            stage: (how) => flat.stage(load, how),
            checkRights: async (how) => flat.checkRights?.(load, { makesHelpers: how.makesHelpers || needsLock }),
          };
        },
      };
    },
  };
}
