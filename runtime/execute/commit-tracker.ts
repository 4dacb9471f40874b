// Sees to it that a load lands once, however often its run is begun again. Each try is noted before its commit and
// after it. Where only the first note was made, the target is asked.

import { Problem } from '../../compiler/entry/errors.ts';
import type { LoadStep } from '../../compiler/entry/plans.ts';
import { Overtaken, type Published, type StagedLoad } from '../ground/destination.ts';
import { type Attempt, type Ledger, runKeyLedger } from '../state/ledgers.ts';
import type { Session } from './session.ts';

export class CommitTracker {
  readonly #ledgers = new Map<string, readonly Ledger<Attempt>[]>();
  readonly #landed = new Set<string>();

  constructor(private readonly session: Session) {}

  hasLanded({ target }: LoadStep): boolean {
    return this.#landed.has(target.name);
  }

  /** With the target open: finds out whether an earlier try has landed. */
  async recover(load: LoadStep): Promise<void> {
    const { request, destinations, recorder } = this.session;
    const { job, log, manifest } = request;
    const { target } = load;
    if (recorder?.hasLanded?.(load)) return void this.#landed.add(target.name);
    const addsUp = this.session.addsUp(load);
    // A merge that is tried again from the same inputs would only undo what later runs have merged.
    const isKeyed = addsUp || (target.mode !== undefined && manifest !== undefined);
    const runKey = recorder ? recorder.keyOf(load) : isKeyed ? request.runKey : undefined;
    const destination = await destinations.of(target);
    const local = request.checkpoint?.(target.name, runKey !== undefined);
    const keyed = runKey === undefined ? undefined : runKeyLedger(destination.state, target.name, runKey, job);
    const ledgers = [keyed, local].filter((ledger) => ledger !== undefined);
    this.#ledgers.set(target.name, ledgers);
    for (const receipt of local?.stale ?? []) await this.#forget(load, receipt);

    const states = new Map<string, Attempt['state']>();
    const notes = (await Promise.all(ledgers.map((ledger) => ledger.read()))).flat();
    const isOutdated = !addsUp && notes.length > 0 && (await this.#isOutdated(load, notes));
    if (keyed && !addsUp && manifest && !notes.some(({ receipt }) => receipt === manifest.inputsDigest))
      await keyed.add({ receipt: manifest.inputsDigest, state: 'began' });
    // A table gives its notes in no order.
    for (const { receipt, state } of isOutdated ? [] : notes.filter((note) => note.state !== 'began'))
      if (!states.has(receipt) || states.get(receipt) === 'sent' || state === 'landed') states.set(receipt, state);
    let hasLanded = [...states.values()].includes('landed');
    for (const [receipt, state] of states) {
      if (hasLanded || state !== 'sent') continue;
      const { is } = await destination.outcomeOf(receipt);
      if (is === 'unknown' && (target.mode === 'append' || this.session.reads(target))) throw undecided(target.name);
      hasLanded = is === 'landed';
      await this.#note(load, { receipt, state: hasLanded ? 'landed' : 'failed' });
    }
    if (!hasLanded) return;
    for (const receipt of states.keys()) await this.#forget(load, receipt);
    this.#landed.add(target.name);
    log?.[recorder ? 'debug' : 'info'](
      `${job}: the load into ${target.name} has landed already${runKey === undefined ? '' : ' under this run key'}.`,
    );
  }

  /** Whether an earlier try was made from other inputs, or its target has since been changed or deleted. */
  async #isOutdated({ target }: LoadStep, notes: readonly Attempt[]): Promise<boolean> {
    const { request, destinations, recorder } = this.session;
    const { manifest, isOutdated } = request;
    if (recorder) return false;
    const differs = ({ receipt, state, sources }: Attempt): boolean =>
      state === 'began'
        ? receipt !== manifest?.inputsDigest
        : sources !== undefined && sources !== manifest?.sourcesDigest;
    return isOutdated || (manifest !== undefined && notes.some(differs)) || !(await destinations.exists(target));
  }

  async publish(load: LoadStep, staged: StagedLoad): Promise<Published> {
    const { destinations, request } = this.session;
    let sent: string | undefined;
    const settle = async (state: Attempt['state']): Promise<void> => {
      if (sent === undefined) return;
      const receipt = sent;
      // If this fails, the next try asks the target.
      await this.#note(load, { receipt, state }).then(
        () => this.#forget(load, receipt),
        (error: Error) =>
          request.log?.debug(`The outcome of the load into ${load.target.name} was not noted: ${error.message}`),
      );
    };
    try {
      const published = await staged.publish(async (receipt) => {
        // A commit that was turned down is sent again, on Spark under the same receipt.
        if (receipt !== sent) await settle('failed');
        await destinations.verify(load.target);
        sent = receipt;
        await this.#note(load, { receipt, state: 'sent', sources: request.manifest?.sourcesDigest });
      });
      await settle('landed');
      request.onLanded?.();
      return published;
    } catch (error) {
      if (error instanceof Overtaken) await settle('failed');
      // Then the loss of the lock is the cause, whatever was missed.
      if (!(error instanceof Problem && error.kind === 'outcomeUnknown')) await destinations.verify(load.target);
      throw error;
    }
  }

  async #note({ target }: LoadStep, note: Attempt): Promise<void> {
    for (const ledger of this.#ledgers.get(target.name) ?? []) await ledger.add(note);
  }

  async #forget({ target }: LoadStep, receipt: string): Promise<void> {
    await (await this.session.destinations.of(target)).forget(receipt).catch(() => undefined);
  }
}

function undecided(target: string): Problem {
  return new Problem(
    'outcomeUnknown',
    `An earlier try was cut off as it wrote ${target}, which cannot tell whether those rows landed: outcome unknown. Nothing was changed now.`,
    'Look for the rows. If they are missing, run the job without --resume, or with a new --run-key.',
  );
}
