import { type CallSite, DeclarationError } from './call-site.ts';
import type { Load } from './loads.ts';
import { requireKnown } from './options.ts';

export interface AuditOptions {
  /**
   * What becomes of rows that fail. `fail`, the default, stops the run before anything is published.
   * `warn` keeps them, `drop` leaves them out, and a load takes them, with the audit's name as `reason`.
   */
  readonly onFailure?: 'fail' | 'warn' | 'drop' | Load;
}

export interface Audit extends Required<AuditOptions> {
  readonly name: string;
}

const ACTIONS = ['fail', 'warn', 'drop'];

export function describeAudit(name: unknown, options: AuditOptions | undefined, site: CallSite | undefined): Audit {
  if (typeof name !== 'string' || name === '')
    throw new DeclarationError('An audit needs a name.', 'Pass it as the first argument.', site);
  requireKnown('An audit', options ?? {}, ['onFailure'], site);
  const { onFailure = 'fail' } = options ?? {};
  if (typeof onFailure === 'object' ? onFailure?.kind !== 'load' : !ACTIONS.includes(onFailure))
    throw new DeclarationError(`onFailure cannot be "${onFailure}".`, 'Correct it.', site, {
      name: String(onFailure),
      known: ACTIONS,
    });
  return { name, onFailure };
}

/** A count of rows, and what it must be. A data contract's quality rules are of this kind. */
export interface Measure {
  readonly counts: 'rows' | 'missing' | 'invalid' | 'duplicates';
  readonly names: readonly string[];
  /** As texts. Those that count as `missing`, or the only ones that are not `invalid`. */
  readonly values?: readonly (string | null)[] | undefined;
  readonly pattern?: string | undefined;
  readonly isPercent: boolean;
  /** The count passes if all the tests of one group hold. */
  readonly bounds: readonly (readonly (readonly ['eq' | 'lt' | 'le' | 'gt' | 'ge', number])[])[];
}
