// Joins, and the filters that are joins.
import { arrow, atom, type Entry, listed, object, property, quoted } from './code.ts';
import type { Context } from './context.ts';
import { and } from './logic.ts';
import { columnName, identifier, sameName } from './names.ts';
import { printTest, type View } from './print.ts';
import {
  codeOf,
  entriesOf,
  type Field,
  fieldsAs,
  fieldsOf,
  filtered,
  isWithin,
  nameOf,
  namesRead,
  type Output,
  printed,
  type Relation,
  withStep,
} from './relation.ts';
import type { Term } from './terms.ts';

export type JoinType = 'inner' | 'left' | 'right' | 'full' | 'semi' | 'anti';

/** An argument is a name, so that the chain that it stands in stays legible. */
const reference = (rows: Relation, context: Context): string =>
  rows.steps.length === 0 ? rows.head : context.declare([rows.label, `matching ${rows.label}`], codeOf(rows));

/** The two sides of an equality between the two, the left one first. */
export function sidesOf(
  term: Term,
  isLeft: (side: Term) => boolean,
  isRight: (side: Term) => boolean,
): [Term, Term] | undefined {
  if (term.kind !== 'call' || !term.isEquality) return undefined;
  const [a, b] = term.args as [Term, Term];
  return isLeft(a) && isRight(b) ? [a, b] : isLeft(b) && isRight(a) ? [b, a] : undefined;
}

export function keyPair(term: Term, left: Relation, right: Relation): [string, string] | undefined {
  const sides = sidesOf(
    term,
    ({ key }) => left.fields.has(key),
    ({ key }) => right.fields.has(key),
  );
  return sides && [nameOf(left, sides[0]), nameOf(right, sides[1])];
}

export function where(input: Relation, conditions: readonly Term[], context: Context): Relation {
  const matchOf = (term: Term) => (term.kind === 'call' && !input.fields.has(term.key) ? term.match : undefined);
  return conditions
    .flatMap((term) => matchOf(term) ?? [])
    .reduce(
      (rows, match) => join(rows, match.rows, match.type, match.conditions, [], context),
      filtered(
        input,
        conditions.filter((term) => !matchOf(term)),
      ),
    );
}

/** `needed` are the terms that later steps compute. */
export function join(
  left: Relation,
  other: Relation,
  type: JoinType,
  given: readonly Term[],
  needed: readonly Term[],
  context: Context,
): Relation {
  const keepsRight = type === 'right' || type === 'full';
  const own = keepsRight ? [] : given.filter((term) => isWithin(term, other));
  const right = where(other, own, context);
  const conditions = given.filter((term) => !own.includes(term));
  const a = identifier([left.label, 'left'], () => false);
  const b = identifier([right.label, 'right'], (name) => name === a);
  const [mayLackLeft, mayLackRight] = [keepsRight, type === 'left' || type === 'full'];
  const viewOfBoth = (isSelect: boolean): View => ({
    fields: new Map([
      ...fieldsAs(left, atom(a, isSelect && mayLackLeft)),
      ...fieldsAs(right, atom(b, isSelect && mayLackRight)),
    ]),
    parameters: [a, b],
  });
  const pairs = conditions.map((term) => keyPair(term, left, right)).filter((pair) => pair !== undefined);
  const isByKeys = pairs.length > 0 && new Map(pairs).size === conditions.length;
  const isShared = isByKeys && pairs.every(([x, y]) => x === y);
  const on = isShared
    ? listed(
        '[',
        pairs.map(([name]) => quoted(name)),
        ']',
      )
    : isByKeys
      ? object(pairs.map(([x, y]) => [x, quoted(y)]))
      : arrow([a, b], printTest(and(...conditions), viewOfBoth(false)).text);
  const spec: Entry[] =
    type === 'inner' && conditions.length === 0
      ? [['type', "'cross'"]]
      : [
          ['type', quoted(type)],
          ['on', on],
        ];
  const source = reference(right, context);
  const joined = (more: readonly Entry[], changes: Partial<Relation>): Relation =>
    withStep(left, 'join', [source, object([...spec, ...more])], changes);
  if (type === 'semi' || type === 'anti') return joined([], {});

  const selecting = (outputs: readonly Output[]): Relation => {
    const columns = printed(outputs, viewOfBoth(true));
    const select = arrow([a, b], object(entriesOf(columns)));
    return joined([['select', select]], { names: outputs.map(({ name }) => name), fields: new Map(fieldsOf(columns)) });
  };
  const [readLeft, readRight] = [namesRead(left, needed), namesRead(right, needed)];
  const carried = (rows: Relation, names: ReadonlyMap<string, string>, isOptional: boolean): [string, Field][] =>
    [...rows.fields].flatMap(([key, field]): [string, Field][] => {
      const name = names.get(field.name);
      return name === undefined ? [] : [[key, { name, nullable: field.nullable || isOptional }]];
    });
  const result = (
    more: readonly Entry[],
    fromLeft: readonly string[],
    fromRight: ReadonlyMap<string, string>,
  ): Relation =>
    joined(more, {
      label: 'joined',
      names: [...new Set([...fromLeft, ...fromRight.values()])],
      fields: new Map([
        ...carried(left, new Map(fromLeft.map((name) => [name, name])), mayLackLeft),
        ...carried(right, fromRight, mayLackRight),
      ]),
      selecting,
    });

  // Shared keys become one column, which is the right side's too only if both sides are always there.
  const merged = isShared ? pairs.map(([name]) => name) : [];
  const rest = right.names.filter((name) => !merged.includes(name));
  const canMerge = !isShared || (!keepsRight && !merged.some((name) => readRight.has(name)));
  if (canMerge && !rest.some((name) => left.names.some((each) => sameName(each, name))))
    return result(isShared ? [] : [['flat', 'true']], left.names, new Map(rest.map((name) => [name, name])));

  const isSpread = !mayLackLeft && (readLeft.size > 4 || readLeft.size + readRight.size === 0);
  const fromLeft = left.names.filter(
    (name) => isSpread || readLeft.has(name) || (readRight.size === 0 && name === left.names[0]),
  );
  const fromRight = new Map<string, string>();
  for (const name of readRight)
    fromRight.set(name, columnName([name, `${right.label}_${name}`], [...fromLeft, ...fromRight.values()]));
  const entries = [
    ...(isSpread ? [`...${a}`] : fromLeft.map((name): Entry => [name, property(atom(a, mayLackLeft), name).text])),
    ...[...fromRight].map(([name, as]): Entry => [as, property(atom(b, mayLackRight), name).text]),
  ];
  return result([['select', arrow([a, b], object(entries))]], fromLeft, fromRight);
}
