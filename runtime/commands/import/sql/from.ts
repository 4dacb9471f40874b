// The `from` clause: first the names that it brings into scope, then its joins.
import { fieldCode } from '../../pull/field-code.ts';
import { constant, invocation, listed, object } from './code.ts';
import { aligned, coalesce } from './coercion.ts';
import { compare } from './comparisons.ts';
import type { Context, Table } from './context.ts';
import { bindExpression } from './expressions.ts';
import { type JoinType, join, keyPair, where } from './joins.ts';
import { conjunctsOf } from './logic.ts';
import { sameName } from './names.ts';
import { translateQuery } from './query.ts';
import { refuse } from './refusal.ts';
import { codeOf, flattened, isWithin, type Output, type Relation } from './relation.ts';
import { columnsOf, lookUp, type Scope, type Visible } from './scope.ts';
import { find, isLiteral, type Term, type Type, whole } from './terms.ts';
import { inWords, type JoinNode, type TableNode } from './tree.ts';

export type Source = { readonly columns: readonly Visible[] } & (
  | { readonly kind: 'rows'; readonly rows: Relation }
  | { readonly kind: 'cross'; readonly parts: readonly Source[] }
  | {
      readonly kind: 'join';
      readonly type: JoinType;
      readonly left: Source;
      readonly right: Source;
      readonly on: readonly Term[];
    }
  | { readonly kind: 'unnest'; readonly left: Source; readonly array: Term; readonly element: Output }
);

function columnTerm(table: string, name: string, type: Type, context: Context): Term {
  return { kind: 'column', key: `#${context.nextId()}`, table, name, type, args: [] };
}

/** One use of a table. `aliases` are other names for its first columns. */
export function sourceOf(
  { code, columns }: Table,
  table: string,
  context: Context,
  aliases: readonly string[] = [],
): Source & { kind: 'rows' } {
  const visible = columns.map(({ name, type }, at) => ({
    table,
    name: aliases[at] ?? name,
    term: columnTerm(table, aliases[at] ?? name, type, context),
  }));
  const fields = new Map(
    columns.map(({ name, type }, at) => [visible[at]?.term.key as string, { name, nullable: type.nullable }]),
  );
  return {
    kind: 'rows',
    columns: visible,
    rows: { label: table, head: code, steps: [], names: columns.map(({ name }) => name), fields },
  };
}

function writtenRows(rows: readonly (readonly Term[])[], nameAt: (at: number) => string): Table {
  const lists = (rows[0] ?? []).map((_, at) => aligned(rows.map((row) => row[at] as Term)));
  const columns = lists.map(({ terms, type }, at) => ({
    name: nameAt(at),
    type: { ...type, nullable: terms.some((term) => isLiteral(term, null)) },
  }));
  const written = (term: Term | undefined): string =>
    term?.kind === 'literal' ? constant(term.value).text : refuse('values that are not constants');
  const record = object(columns.map(({ name, type }) => [name, fieldCode({ type })]));
  const objects = rows.map((_, row) => object(lists.map(({ terms }, at) => [nameAt(at), written(terms[row])])));
  return { code: invocation('fromRows', `record(${record})`, listed('[', objects, ']')), columns };
}

function oneRow(context: Context): Source {
  return {
    ...sourceOf(
      writtenRows([[whole(1)]], () => 'one'),
      'one',
      context,
    ),
    columns: [],
  };
}

export function bindFrom(node: TableNode, outer: Scope | undefined, context: Context): Source {
  if (node.sample) refuse('a sample');
  switch (node.type) {
    case 'BASE_TABLE': {
      if (node.at_clause) refuse('an earlier version of a table');
      const table = context.resolve([node.catalog_name, node.schema_name, node.table_name].filter(Boolean));
      return sourceOf(table, node.alias || node.table_name, context, node.column_name_alias);
    }
    case 'SUBQUERY': {
      const { rows, columns } = translateQuery(node.subquery.node, context, { names: node.column_name_alias });
      const label = node.alias || 'subquery';
      return sourceOf({ code: context.declare([label, `${label} rows`], codeOf(rows)), columns }, label, context);
    }
    case 'EXPRESSION_LIST': {
      const rows = node.values.map((row) => row.map((value) => bindExpression(value, { columns: [] }, context)));
      return sourceOf(
        writtenRows(rows, (at) => `col${at}`),
        node.alias,
        context,
      );
    }
    case 'EMPTY':
      return oneRow(context);
    case 'TABLE_FUNCTION':
      return bindUnnest(oneRow(context), node, context);
    case 'JOIN':
      return bindJoin(node, outer, context);
    default:
      return refuse(inWords(node.type));
  }
}

function bindUnnest(left: Source, node: TableNode & { type: 'TABLE_FUNCTION' }, context: Context): Source {
  const {
    kind,
    type,
    args: [array],
  } = bindExpression(node.function, left, context);
  const [name] = node.column_name_alias ?? [];
  if (kind !== 'unnest' || !array || !name || type.kind === 'struct' || node.with_ordinality !== 'WITHOUT_ORDINALITY')
    refuse('a table function other than unnest(array) as name(column)');
  const element = { table: node.alias, name, term: columnTerm(node.alias, name, type, context) };
  return { kind: 'unnest', left, array, element, columns: [...left.columns, element] };
}

const JOIN_TYPES = ['inner', 'left', 'right', 'full', 'semi', 'anti'] as const;

function bindJoin(node: JoinNode & TableNode, outer: Scope | undefined, context: Context): Source {
  if (node.alias || !['REGULAR', 'CROSS', 'NATURAL'].includes(node.ref_type))
    refuse(`a join that is ${node.alias ? 'named' : inWords(node.ref_type)}`);
  const left = bindFrom(node.left, outer, context);
  if (node.right.type === 'TABLE_FUNCTION' && node.ref_type === 'CROSS') return bindUnnest(left, node.right, context);
  const right = bindFrom(node.right, outer, context);
  const both = [...left.columns, ...right.columns];
  if (node.ref_type === 'CROSS')
    return {
      kind: 'cross',
      parts: [left, right].flatMap((side) => (side.kind === 'cross' ? side.parts : side)),
      columns: both,
    };
  const type =
    JOIN_TYPES.find((each) => sameName(each, node.join_type)) ?? refuse(`a join of type ${inWords(node.join_type)}`);
  const shared =
    node.ref_type === 'NATURAL'
      ? columnsOf(left, undefined).flatMap(({ name }) => (lookUp(right, name) ? name : []))
      : node.using_columns;
  const pairs = shared.map(
    (name) => [left, right].map((side) => lookUp(side, name) ?? refuse(`the unknown column ${name}`)) as [Term, Term],
  );
  const on = node.condition
    ? [bindExpression(node.condition, { columns: both, outer }, context)]
    : pairs.map(([a, b]) => compare('===', a, b, context));
  const isKey = ({ name, isMerged }: Visible): boolean => !isMerged && shared.some((each) => sameName(each, name));
  const mergedOf = ({ name }: Visible): Visible => {
    const [a, b] = pairs[shared.findIndex((each) => sameName(each, name))] as [Term, Term];
    return { name, term: type === 'full' ? coalesce([a, b]) : type === 'right' ? b : a };
  };
  const hidden = both.map((column) => (isKey(column) ? { ...column, isMerged: true } : column));
  const keys = shared.flatMap((name) => left.columns.filter((column) => isKey(column) && sameName(column.name, name)));
  const columns = context.meaning.hasUsingColumnsFirst
    ? [...keys.map(mergedOf), ...hidden]
    : both.flatMap((column, at) => [...(keys.includes(column) ? [mergedOf(column)] : []), hidden[at] as Visible]);
  return {
    kind: 'join',
    type,
    left,
    right,
    on: on.flatMap(conjunctsOf),
    columns: type === 'semi' || type === 'anti' ? left.columns : columns,
  };
}

/** Whether the term reads a column of this source. */
export const reads = (term: Term, { columns }: Source): boolean =>
  find([term], ({ key }) => columns.some((column) => column.term.key === key)).length > 0;

/** The rows that pass the conditions. `needed` are the terms that later steps compute. */
export function planFrom(
  source: Source,
  conditions: readonly Term[],
  needed: readonly Term[],
  context: Context,
): Relation {
  const later = [...conditions, ...needed];
  switch (source.kind) {
    case 'rows':
      return where(source.rows, conditions, context);
    case 'cross':
      return planProduct(source.parts, conditions, needed, context);
    case 'unnest':
      return where(
        flattened(planFrom(source.left, [], [...later, source.array], context), source.array, source.element),
        conditions,
        context,
      );
    default: {
      const [left, right] = [source.left, source.right].map((side) =>
        planFrom(side, [], [...later, ...source.on], context),
      ) as [Relation, Relation];
      return where(join(left, right, source.type, source.on, later, context), conditions, context);
    }
  }
}

/** `from a, b, c where …`: each table takes its own conditions, and is joined once a condition links it. */
function planProduct(
  parts: readonly Source[],
  conditions: readonly Term[],
  needed: readonly Term[],
  context: Context,
): Relation {
  const ownerOf = (term: Term): Source | undefined => {
    const [owner, other] = parts.filter((part) => reads(term, part));
    // A match by more than keys may compare pairs of rows, so it waits until the joins have left few.
    const isCostly =
      term.kind === 'call' && term.match?.conditions.some((each) => each.kind !== 'call' || !each.isEquality);
    return other || isCostly ? undefined : owner;
  };
  let open = conditions.filter((term) => !ownerOf(term));
  const waiting = parts.map((part) =>
    planFrom(
      part,
      conditions.filter((term) => ownerOf(term) === part),
      [...open, ...needed],
      context,
    ),
  );
  let rows = waiting.shift() as Relation;
  while (waiting.length > 0) {
    const keysTo = (next: Relation): Term[] => open.filter((term) => keyPair(term, rows, next));
    const linksTo = (next: Relation): Term[] =>
      open.filter(
        (term) => term.kind === 'call' && term.isEquality && isWithin(term, rows, next) && !isWithin(term, rows),
      );
    const next =
      waiting.find((each) => keysTo(each).length > 0) ??
      waiting.find((each) => linksTo(each).length > 0) ??
      (waiting[0] as Relation);
    const on = linksTo(next);
    waiting.splice(waiting.indexOf(next), 1);
    open = open.filter((term) => !on.includes(term));
    rows = join(rows, next, 'inner', on, [...open, ...needed], context);
  }
  return where(rows, open, context);
}
