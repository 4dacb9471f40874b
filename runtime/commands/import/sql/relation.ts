// A chain of steps in the making, and the steps that work on one row at a time.
import {
  arrow,
  atom,
  type Code,
  definite,
  type Entry,
  fits,
  indented,
  infix,
  invocation,
  member,
  object,
  property,
  quoted,
} from './code.ts';
import { firm } from './coercion.ts';
import { and } from './logic.ts';
import { columnName } from './names.ts';
import { printTest, printValue, type View } from './print.ts';
import { refuse } from './refusal.ts';
import { distinct, find, type Grouping, type Ordering, type Term } from './terms.ts';

export interface Field {
  readonly name: string;
  readonly nullable: boolean;
}

export interface Relation {
  /** What the query calls these rows. */
  readonly label: string;
  readonly head: string;
  readonly steps: readonly string[];
  /** The columns, in order. */
  readonly names: readonly string[];
  /** The column that holds a term, by its key. That is how a later clause finds a group's key or an aggregate. */
  readonly fields: ReadonlyMap<string, Field>;
  /** Of a join: the same, with the outputs as its `select`. */
  readonly selecting?: (outputs: readonly Output[]) => Relation;
}

export interface Output {
  readonly name: string;
  readonly term: Term;
  /** The query gives it no name, so no name in the query means it. */
  readonly isUnnamed?: boolean;
  /** Gives the query's comments on it, the first time. */
  readonly comments?: () => string[];
}

export interface Printed extends Output {
  readonly code: Code;
}

export function codeOf({ head, steps }: Relation): string {
  const flat = head + steps.join('');
  const isShort = steps.length === 1 ? fits(flat.split('\n', 1).join()) : fits(flat);
  return isShort ? flat : head + indented(steps.map((step) => `\n${step}`).join(''));
}

export function withStep(
  rows: Relation,
  method: string,
  args: readonly string[],
  changes: Partial<Relation> = {},
): Relation {
  return { ...rows, selecting: undefined, steps: [...rows.steps, invocation(`.${method}`, ...args)], ...changes };
}

export function fieldsAs(rows: Relation, row: Code): [string, Code][] {
  return [...rows.fields].map(([key, { name, nullable }]) => [
    key,
    { ...property(row, name), nullable: nullable || row.nullable },
  ]);
}

export const viewOf = (rows: Relation, row = 'row'): View => ({
  fields: new Map(fieldsAs(rows, atom(row))),
  parameters: [row],
});

export const nameOf = (rows: Relation, term: Term): string =>
  rows.fields.get(term.key)?.name ?? refuse(`${term.name} where it is no column`);

/** Whether these rows are all that it takes to compute the term. */
export const isWithin = (term: Term, ...all: readonly Relation[]): boolean =>
  find(
    [term],
    ({ kind }) => kind === 'column' || kind === 'aggregate',
    ({ key }) => all.some(({ fields }) => fields.has(key)),
  ).length === 0;

/** The names of the columns that the terms read. */
export const namesRead = (rows: Relation, terms: readonly Term[]): Set<string> =>
  new Set(find(terms, ({ key }) => rows.fields.has(key)).map((term) => nameOf(rows, term)));

export function orderCode(rows: Relation, order: readonly Ordering[]): string {
  const directions = new Map<string, string>();
  for (const { term, direction } of order) {
    const name = nameOf(rows, term);
    const isNullable = rows.fields.get(term.key)?.nullable;
    if (!directions.has(name))
      directions.set(name, quoted(isNullable ? direction : direction.replace(' nulls first', '')));
  }
  return object([...directions]);
}

export function groupingOf(rows: Relation, group: string, row: string, neverEmpty: boolean): Grouping {
  const view = viewOf(rows, row);
  return {
    group,
    neverEmpty,
    value(term, wrap) {
      const code = printValue(term, view);
      return atom(arrow([row], wrap ? wrap(definite(code).text) : code.text), !wrap && code.nullable);
    },
    test: (term) => arrow([row], printTest(term, view).text),
    order: (order) => orderCode(rows, order),
    nameOf: (term) => nameOf(rows, term),
  };
}

/** A free name for each term: that of the output which it is, if there is one. */
export function named(terms: readonly Term[], outputs: readonly Output[], taken: readonly string[]): Output[] {
  const names = [...taken];
  return distinct(terms).map((term) => {
    const output = outputs.find((each) => each.term.key === term.key);
    const others = outputs.filter((each) => each !== output).map(({ name }) => name);
    const name = columnName([output?.name ?? term.name], output ? names : [...names, ...others]);
    names.push(name);
    return { ...output, name, term };
  });
}

export const entriesOf = (columns: readonly Printed[]): Entry[] =>
  columns.map(({ name, code, comments }) => [name, code.text, comments?.()]);

export const fieldsOf = (columns: readonly Printed[]): [string, Field][] =>
  columns.map(({ name, term, code }) => [term.key, { name, nullable: Boolean(code.nullable) }]);

/** A step that adds columns, or replaces those of the same name. */
export function added(
  rows: Relation,
  columns: readonly Printed[],
  method: string,
  args: (entries: string) => string[],
): Relation {
  const names = columns.map(({ name }) => name);
  const kept = [...rows.fields].filter(([, { name }]) => !names.includes(name));
  return withStep(rows, method, args(object(entriesOf(columns))), {
    names: [...new Set([...rows.names, ...names])],
    fields: new Map([...kept, ...fieldsOf(columns)]),
  });
}

export const printed = (outputs: readonly Output[], view: View): Printed[] =>
  outputs.map((output) => ({
    ...output,
    code: printValue(
      view.fields.has(output.term.key) && output.term.kind !== 'literal' ? output.term : firm(output.term),
      view,
    ),
  }));

/** Makes a column of each term that is none yet. With `needed`, it may replace one that none of those terms reads. */
export function withColumns(
  rows: Relation,
  terms: readonly Term[],
  outputs: readonly Output[] = [],
  needed?: readonly Term[],
): Relation {
  const missing = terms.filter(({ key }) => !rows.fields.has(key));
  if (missing.length === 0) return rows;
  const read = needed && namesRead(rows, needed);
  const isFree = (name: string): boolean => read?.has(name) === false && outputs.some((each) => each.name === name);
  const columns = printed(
    named(
      missing,
      outputs,
      rows.names.filter((name) => !isFree(name)),
    ),
    viewOf(rows),
  );
  const isClash = ({ name }: Output): boolean => !rows.names.includes(name) && columnName([name], rows.names) !== name;
  if (columns.some(isClash)) return withColumns(rows, terms, outputs);
  return added(rows, columns, 'add', (entries) => [arrow(['row'], entries)]);
}

export function filtered(input: Relation, conditions: readonly Term[]): Relation {
  const fieldTested = (term: Term): Field | undefined =>
    term.kind === 'isNotNull' ? input.fields.get(term.args[0]?.key ?? '') : undefined;
  const present = [...new Set(conditions.map(fieldTested).flatMap((field) => (field?.nullable ? field.name : [])))];
  const fields = new Map(
    [...input.fields].map(([key, field]) => [
      key,
      present.includes(field.name) ? { ...field, nullable: false } : field,
    ]),
  );
  const rows = present.length > 0 ? withStep(input, 'dropNulls', present.map(quoted), { fields }) : input;
  const { text } = printTest(and(...conditions.filter((term) => !fieldTested(term))), viewOf(rows));
  return text === 'true' ? rows : withStep(rows, 'filter', [arrow(['row'], text)]);
}

/** The rows with just these columns, by the plainest step that makes them. */
export function projected(rows: Relation, outputs: readonly Output[]): Relation {
  const columns = printed(outputs, viewOf(rows));
  const names = outputs.map(({ name }) => name);
  const made = { names, fields: new Map(fieldsOf(columns)) };
  const changed = columns.filter(({ name, term }) => rows.fields.get(term.key)?.name !== name);
  const keepsAll = rows.names.every((name, at) => names[at] === name);
  if (changed.length === 0 && keepsAll && names.length === rows.names.length)
    return { ...rows, ...made, selecting: undefined };
  if (rows.selecting) return rows.selecting(outputs);
  if (changed.length === 0) return withStep(rows, 'select', names.map(quoted), made);
  const olds = columns.map(({ term }) => rows.fields.get(term.key)?.name);
  if (olds.length === rows.names.length && olds.every((name, at) => name === rows.names[at]))
    return withStep(
      rows,
      'rename',
      [object(changed.map(({ name, term, comments }) => [nameOf(rows, term), quoted(name), comments?.()]))],
      made,
    );
  const isAdding = keepsAll && changed.length < columns.length;
  return withStep(
    rows,
    isAdding ? 'add' : 'map',
    [arrow(['row'], object(entriesOf(isAdding ? changed : columns)))],
    made,
  );
}

/** A row for each element of an array, which the column `element` holds. */
export function flattened(rows: Relation, array: Term, element: Output): Relation {
  const name = columnName([element.name], rows.names);
  const code = printValue(array, viewOf(rows));
  const list = code.nullable ? infix('??', code, atom('[]')) : code;
  const each = member(list, invocation('map', arrow(['each'], object(['...row', [name, 'each']])))).text;
  return withStep(rows, 'flatMap', [arrow(['row'], each)], {
    names: [...rows.names, name],
    fields: new Map([...rows.fields, [element.term.key, { name, nullable: element.term.type.nullable }]]),
  });
}
