import { type CallSite, DeclarationError, takeCallSite } from './call-site.ts';
import type { RowOf, Shape } from './field.ts';
import { fieldsOf, type RecordType } from './record.ts';
import type { AnyRow, Name, Stored } from './row-types.ts';
import { narrowRow, storeRow } from './run-row.ts';
import type { JoinDescription } from './step.ts';

export type JoinType = 'inner' | 'left' | 'right' | 'full';

type LeftSide<L, Type> = Type extends 'right' | 'full' ? L | null : L;
type RightSide<R, Type> = Type extends 'left' | 'full' ? R | null : R;

export interface JoinSpec<L, R, Type extends JoinType, Out> {
  readonly type: Type;
  /** Pairs of keys, `{ leftKey: 'rightKey' }`, which never match null; or any test of two rows. */
  readonly on: { readonly [K in Name<L>]?: Name<R> } | ((left: L, right: R) => unknown);
  /** Makes the joined row. A side with no match is `null` as a whole. */
  readonly select: (left: LeftSide<L, Type>, right: RightSide<R, Type>) => Out;
}

/** A join that can be stored, shared and tested. */
export interface Joiner<L, R, Type extends JoinType, Out> {
  readonly kind: 'joiner';
  readonly description: JoinDescription;
  /** Whether two rows match, in plain JavaScript. */
  readonly test: (left: L, right: R) => boolean;
  /** Makes the joined row, in plain JavaScript. */
  readonly apply: (left: LeftSide<L, Type>, right: RightSide<R, Type>) => Out;
  /** For the type checker alone. */
  readonly types?: { readonly type: Type };
}

/**
 * Declares how two records join.
 *
 * @example
 * const Sale = record({ id: t.string(), agentId: t.string() });
 * const Agent = record({ id: t.string(), region: t.string() });
 * const withRegion = joiner(Sale, Agent, {
 *   type: 'left',
 *   on: { agentId: 'id' },
 *   select: (sale, agent) => ({ ...sale, region: agent?.region ?? 'UNKNOWN' }),
 * });
 */
export function joiner<L extends Shape, R extends Shape, Type extends JoinType, Out extends object>(
  left: RecordType<L>,
  right: RecordType<R>,
  spec: JoinSpec<RowOf<L>, RowOf<R>, Type, Out>,
): Joiner<RowOf<L>, RowOf<R>, Type, Stored<Out>> {
  const site = takeCallSite('joiner');
  const records = [fieldsOf(left, site), fieldsOf(right, site)] as const;
  const description = { ...describeJoin(spec, site), records };
  const { on, select } = description;
  const call = (fn: unknown, rows: (object | null)[]): unknown =>
    Reflect.apply(
      fn as () => unknown,
      undefined,
      records.map((fields, side) => (rows[side] ? narrowRow(rows[side], fields) : null)),
    );
  const keysMatch = (a: AnyRow, b: AnyRow): boolean =>
    Object.entries(on).every(([leftKey, rightKey]) => a[leftKey] !== null && a[leftKey] === b[rightKey]);
  return Object.freeze({
    kind: 'joiner',
    description,
    test: (a: object, b: object) => Boolean(call(typeof on === 'function' ? on : keysMatch, [a, b])),
    apply: (a: object | null, b: object | null) => storeRow(call(select, [a, b])) as Stored<Out>,
  });
}

const JOIN_TYPES = ['inner', 'left', 'right', 'full'];

export function describeJoin(spec: unknown, site: CallSite | undefined): JoinDescription {
  const { type, on, select } = Object(spec) as Partial<JoinDescription>;
  if (type === undefined || !JOIN_TYPES.includes(type)) {
    const unknown = { name: String(type), known: JOIN_TYPES };
    throw new DeclarationError(`A join cannot have the type "${type}".`, 'Set its type.', site, unknown);
  }
  if (on === undefined || (typeof on !== 'function' && Object.keys(Object(on)).length === 0)) {
    throw new DeclarationError(
      'This join has no keys.',
      "Write on: { leftKey: 'rightKey' }, or a function of both rows.",
      site,
    );
  }
  if (typeof select !== 'function') {
    throw new DeclarationError('This join has no select.', 'Add select: (left, right) => ({ … }).', site);
  }
  return { type, on, select, site };
}
