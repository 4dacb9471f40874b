import { isDate } from './calendar.ts';
import { type CallSite, DeclarationError, refuserAt, takeCallSite } from './call-site.ts';
import type { RowOf, Shape } from './field.ts';
import { fieldsOf, type RecordType } from './record.ts';
import type { AnyRow, Detached, Merged, Name, Plain, Stored } from './row-types.ts';
import { narrowRow, storeRow } from './run-row.ts';
import type { JoinDescription } from './step.ts';

export type OuterType = 'inner' | 'left' | 'right' | 'full';

export type JoinType = OuterType | 'cross';

type LeftSide<L, Type> = Type extends 'right' | 'full' ? L | null : L;
type RightSide<R, Type> = Type extends 'left' | 'full' ? R | null : R;

type KeyPairs<L, R> = { readonly [K in Name<L>]?: Name<R> } & { readonly [Symbol.iterator]?: never };

/** Pairs of keys, `{ leftKey: 'rightKey' }`, or names that both sides have: neither matches null. Or any test of two rows. */
type Condition<L, R> = KeyPairs<L, R> | readonly (Name<L> & Name<R>)[] | ((left: L, right: R) => unknown);

interface AsOfSpec<L, R> {
  /** `{ leftTime: 'rightTime' }`: of the right rows with the keys, only the latest that is not after the left row. */
  readonly asOf?: KeyPairs<L, R>;
}

export interface JoinSpec<L, R, Type extends JoinType, Out> extends AsOfSpec<L, R> {
  /** `inner` by default. */
  readonly type?: Type;
  /** Every type but `cross` needs it, or else `asOf`. */
  readonly on?: Condition<L, R>;
  /** Makes the joined row. A side with no match is `null` as a whole. */
  readonly select: (left: LeftSide<L, Type>, right: RightSide<R, Type>) => Out;
}

export interface ExistsSpec<L, R> {
  readonly type: 'semi' | 'anti';
  readonly on: Condition<L, R>;
}

export interface SharedSpec<L, R, Type extends OuterType, K> extends AsOfSpec<L, R> {
  readonly type?: Type;
  readonly on: readonly K[];
  readonly flat?: true;
}

/** With `flat`, the joined row has the columns of both sides. `prefix` goes before each name of the right side. */
export type FlatSpec<L, R, Type extends JoinType, Prefix extends string> = AsOfSpec<L, R> & {
  readonly type?: Type;
  readonly on?: Condition<L, R>;
} & ({ readonly flat: true; readonly prefix?: Prefix } | { readonly flat?: true; readonly prefix: Prefix });

export type Flattened<L, R, Type, Prefix extends string> = Detached<
  { [P in keyof L]: LeftSide<L[P], Type> } & { [P in Name<R> as `${Prefix}${P}`]: RightSide<R[P], Type> }
>;

export interface PairSpec<L, R, Type extends JoinType> extends AsOfSpec<L, R> {
  readonly type?: Type;
  readonly on?: KeyPairs<L, R> | ((left: L, right: R) => unknown);
}

export type Paired<L, R, Type> = Plain<{ left: LeftSide<L, Type>; right: RightSide<R, Type> }>;

export type Merging<L, R, Type, K> = Merged<
  {
    [P in keyof L]: P extends K
      ? L[P] | (Type extends 'right' | 'full' ? R[P & keyof R] : never)
      : LeftSide<L[P], Type>;
  },
  { [P in Exclude<keyof R, K>]: RightSide<R[P], Type> }
>;

/** A join that can be stored, shared and tested. */
export interface Joiner<L, R, Type extends JoinType, Out> {
  readonly kind: 'joiner';
  readonly description: JoinDescription;
  /** Whether two rows match, in plain JavaScript. With `asOf`, the join takes the latest of those that do. */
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
export function joiner<L extends Shape, R extends Shape, Type extends JoinType = 'inner', Out extends object = object>(
  left: RecordType<L>,
  right: RecordType<R>,
  spec: JoinSpec<RowOf<L>, RowOf<R>, Type, Out>,
): Joiner<RowOf<L>, RowOf<R>, Type, Stored<Out>> {
  const site = takeCallSite('joiner');
  const records = [fieldsOf(left, site), fieldsOf(right, site)] as const;
  const description = { ...describeJoin(spec, site), records };
  const { on, asOf = {}, select } = description;
  if (!select) throw new DeclarationError('A joiner needs a select.', 'Add select: (left, right) => ({ … }).', site);
  const call = (fn: unknown, rows: (object | null)[]): unknown =>
    Reflect.apply(
      fn as () => unknown,
      undefined,
      records.map((fields, side) => (rows[side] ? narrowRow(rows[side], fields) : null)),
    );
  const keysMatch = (a: AnyRow, b: AnyRow): boolean =>
    Object.entries(on).every(([leftKey, rightKey]) => a[leftKey] !== null && a[leftKey] === b[rightKey]) &&
    Object.entries(asOf).every(([leftTime, rightTime]) => instantOf(a[leftTime]) >= instantOf(b[rightTime]));
  return Object.freeze({
    kind: 'joiner',
    description,
    test: (a: object, b: object) => Boolean(call(typeof on === 'function' ? on : keysMatch, [a, b])),
    apply: (a: object | null, b: object | null) => storeRow(call(select, [a, b])) as Stored<Out>,
  });
}

/** A date is its midnight, and null compares with nothing. */
const instantOf = (time: unknown): string | number =>
  typeof time === 'string' && isDate(time) ? `${time} 00:00:00` : ((time ?? Number.NaN) as string | number);

const JOIN_TYPES = ['inner', 'left', 'right', 'full', 'cross', 'semi', 'anti'];

export function describeJoin(spec: unknown, site: CallSite | undefined): JoinDescription {
  const {
    type = 'inner',
    on = {},
    asOf,
    select,
    flat,
    prefix,
    ...others
  } = Object(spec) as Partial<JoinDescription & { flat: true }>;
  const [stray] = Object.keys(others);
  if (stray !== undefined)
    throw new DeclarationError(`A join has no "${stray}".`, 'Remove it.', site, {
      name: stray,
      known: ['type', 'on', 'asOf', 'select', 'flat', 'prefix'],
    });
  if (!JOIN_TYPES.includes(type)) {
    throw new DeclarationError(`A join cannot have the type "${type}".`, 'Set its type.', site, {
      name: String(type),
      known: JOIN_TYPES,
    });
  }
  const refuse = refuserAt(site);
  const hasCondition = typeof on === 'function' || Object.keys(Object(on)).length > 0;
  if (asOf !== undefined) {
    const times = Array.isArray(asOf) || typeof asOf !== 'object' ? [] : Object.values(Object(asOf));
    if (times.length !== 1) refuse('asOf names one time of each side.', "Write asOf: { leftTime: 'rightTime' }.");
    if (type !== 'inner' && type !== 'left')
      refuse(`An as-of join cannot have the type "${type}".`, "Give 'inner' or 'left'.");
    if (typeof on === 'function')
      refuse(
        'An as-of join matches by keys, and not by a function.',
        "Add the keys as columns, and write on: { leftKey: 'rightKey' }.",
      );
  }
  if (type === 'cross' && hasCondition) refuse('A cross join has no condition.', "Remove on, or use the type 'inner'.");
  if (type !== 'cross' && !hasCondition && !asOf)
    refuse('This join has no keys.', "Write on: { leftKey: 'rightKey' }, or a function of both rows.");
  const isFlat = Boolean(flat) || prefix !== undefined;
  const shaping = select ? 'select' : prefix === undefined ? 'flat' : 'prefix';
  if ((select || isFlat) && (type === 'semi' || type === 'anti'))
    refuse(`A join of type "${type}" keeps the left rows as they are.`, `Remove ${shaping}.`);
  if (select && isFlat) refuse('This join’s select already makes its rows.', 'Remove flat and prefix, or select.');
  if (prefix !== undefined && typeof prefix !== 'string') refuse('A prefix is a text.', "Write prefix: 'right_'.");
  const isList = Array.isArray(on);
  return {
    type,
    on: isList ? Object.fromEntries(on.map((name) => [name, name])) : on,
    ...(asOf ? { asOf } : {}),
    isShared: isList && !prefix,
    ...(isFlat ? { prefix: prefix ?? '' } : {}),
    select,
    site,
  };
}
