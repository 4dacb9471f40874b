// Which columns of its datasets each column of a user's query is computed from. It reads the usual forms of `select`, and gives up on any other.
import type { RawSql } from '../plan/nodes.ts';
import { HOLE } from '../plan/sql-text.ts';
import type { Expr } from '../terms/expr.ts';
import { sqlTokens, unquoted } from '../terms/sql-tokens.ts';

/** A token, a pair of parentheses with what is in them, or a dataset. */
interface Item {
  /** A bare word in lower case, or a symbol. */
  readonly key?: string;
  /** Of a bare or a quoted word, in lower case. */
  readonly name?: string;
  readonly group?: readonly Item[];
  readonly dataset?: Columns;
}

type Columns = readonly { readonly name: string | undefined; readonly from: readonly Expr[] }[];

interface Scope {
  readonly steps: ReadonlyMap<string, Columns>;
  /** A table that the SQL itself names has no known columns. */
  readonly tables: readonly { readonly alias: string | undefined; readonly columns: Columns | undefined }[];
  readonly outer?: Scope | undefined;
}

class Unknown extends Error {}

function giveUp(): never {
  throw new Unknown();
}

const words = (text: string): ReadonlySet<string | undefined> => new Set(text.split(' '));
const SET_OPERATORS = words('union intersect except minus');
const AFTER_FROM = words('where group having qualify window order limit offset fetch');
const JOIN_WORDS = words('on using inner left right full outer cross natural semi anti asof positional');
/** What follows one of these is an operand, and no alias. */
const OPERATORS = words('and or not is in like ilike rlike glob to between from then else when case div zone escape');

/** By the column's name in lower case. Nothing, if the query is not understood. */
export function sqlLineage(node: RawSql): ReadonlyMap<string | undefined, readonly Expr[]> | undefined {
  try {
    const columns = query(itemsOf(node), { steps: new Map(), tables: [] });
    return new Map(columns.map(({ name }) => [name, named(columns, name) ?? []]));
  } catch (error) {
    if (error instanceof Unknown) return undefined;
    throw error;
  }
}

function itemsOf({ fragments, values, tables }: RawSql): Item[] {
  const stack: Item[][] = [[]];
  let holes = 0;
  for (const token of sqlTokens(fragments.join(HOLE))) {
    const { kind, text } = token;
    const items = stack.at(-1) ?? giveUp();
    if (kind === 'unclosed') giveUp();
    if (kind === 'space' || kind === 'comment') continue;
    if (text === HOLE) {
      const value = values[holes++];
      const outputs = typeof value === 'number' ? tables[value]?.outputs : undefined;
      items.push({ dataset: outputs?.map(({ name, expr }) => ({ name: name.toLowerCase(), from: [expr] })) });
    } else if ('([{'.includes(text)) {
      const group: Item[] = [];
      items.push({ group, key: text });
      stack.push(group);
    } else if (')]}'.includes(text)) stack.pop();
    else if (kind === 'symbol') items.push({ key: text });
    else if (kind === 'text' || (kind === 'word' && /^\d/.test(text))) items.push({});
    else items.push({ name: unquoted(token).toLowerCase(), key: kind === 'word' ? text.toLowerCase() : undefined });
  }
  return stack.length === 1 ? (stack[0] as Item[]) : giveUp();
}

function split(items: readonly Item[], isCut: (key: string | undefined, at: number) => boolean): Item[][] {
  const parts: Item[][] = [[]];
  for (const [at, item] of items.entries())
    if (isCut(item.key, at)) parts.push([]);
    else parts.at(-1)?.push(item);
  return parts;
}

const byCommas = (items: readonly Item[]): Item[][] => split(items, (key) => key === ',');

function named(columns: Columns, name: string | undefined): Expr[] | undefined {
  const found = columns.filter((column) => column.name === name);
  return found.length > 0 ? found.flatMap(({ from }) => from) : undefined;
}

const renamed = (columns: Columns, names: readonly Item[] = []): Columns =>
  columns.map((column, at) => ({ ...column, name: byCommas(names)[at]?.[0]?.name ?? column.name }));

function query(given: readonly Item[], around: Scope): Columns {
  const items = [...given];
  const steps = new Map(around.steps);
  const scope = { ...around, steps };
  if (given[0]?.key === 'with')
    do {
      const body = items.findIndex(({ group }, at) => group && /^(as|materialized)$/.test(items[at - 1]?.key ?? ''));
      const [, step, names, ...others] = items.splice(0, body + 1);
      if (!step?.name || step.key === 'recursive') giveUp();
      steps.set(step.name, renamed(query(others.at(-1)?.group ?? giveUp(), scope), names?.group));
    } while (items[0]?.key === ',');

  const isOperator = (key: string | undefined, at: number): boolean =>
    SET_OPERATORS.has(key) && items[at - 1]?.key !== '*';
  const operators = items.filter(({ key }, at) => isOperator(key, at));
  const [first = [], ...others] = split(items, isOperator).map((part) => {
    const own = /^(all|distinct)$/.test(part[0]?.key ?? '') ? part.slice(1) : part;
    return own[0]?.group ? query(own[0].group, scope) : select(own, scope);
  });
  if (others.some(({ length }) => length !== first.length)) giveUp();
  const added = others.filter((_, at) => !/except|minus/.test(operators[at]?.key ?? ''));
  return first.map(({ name }, at) => ({ name, from: [first, ...added].flatMap((part) => part[at]?.from ?? []) }));
}

function select(items: readonly Item[], outer: Scope): Columns {
  if (items[0]?.key !== 'select') giveUp();
  const isAt = (at: number, key: string): boolean => items[at]?.key === key;
  const start = isAt(1, 'distinct') && isAt(2, 'on') ? 4 : isAt(1, 'distinct') || isAt(1, 'all') ? 2 : 1;
  const [head = []] = split(items, (key, at) => AFTER_FROM.has(key) && !isAt(at - 1, '.') && !isAt(at - 1, 'as'));
  const [list = [], from = []] = split(head, (key, at) => key === 'from' && !(at > 2 && isAt(at - 1, 'distinct')));
  const tables: Scope['tables'][number][] = [];
  const scope = { steps: outer.steps, tables, outer };
  if (from.some(({ key }) => /^(lateral|pivot|unpivot|match_recognize)$/.test(key ?? ''))) giveUp();
  for (const part of from.length > 0 ? split(from, (key) => key === ',' || key === 'join') : [])
    tables.push(table(part, scope));
  const merges = from.some(({ key }) => key === 'using' || key === 'natural');

  const columns: Columns[number][] = [];
  for (const item of byCommas(list.slice(start)).filter(({ length }) => length > 0)) {
    const all = star(item, tables);
    const [last, before] = item.toReversed();
    const isOperand = OPERATORS.has(before?.key) || (before?.key !== undefined && !before.name && !before.group);
    const value = last?.name && before && !isOperand ? item.slice(0, -1) : item;
    if (all) columns.push(...(merges ? merged(all) : all));
    // Some engines let a column use those before it.
    else columns.push({ name: last?.name, from: uses(value, scope, columns) });
  }
  return columns;
}

const merged = (columns: Columns): Columns =>
  [...new Set(columns.map(({ name }) => name))].map((name) => ({ name, from: named(columns, name) ?? [] }));

function table([first, ...others]: readonly Item[], scope: Scope): Scope['tables'][number] {
  let name = first?.name;
  let columns = first?.group ? query(first.group, scope) : (first?.dataset ?? scope.steps.get(name ?? giveUp()));
  while (others[0]?.key === '.') [name, columns] = [others.splice(0, 2)[1]?.name, undefined];
  const [own = []] = split(others, (key) => JOIN_WORDS.has(key));
  const [alias, names, more] = own[0]?.key === 'as' ? own.slice(1) : own;
  if (more || (alias && !alias.name) || (names && !names.group)) giveUp();
  return { alias: alias?.name ?? name, columns: columns && renamed(columns, names?.group) };
}

/** The columns of `*` or `t.*`; nothing for any other item. */
function star(item: readonly Item[], tables: Scope['tables']): Columns | undefined {
  const isQualified = item[1]?.key === '.' && item[2]?.key === '*';
  if (item[0]?.key !== '*' && !isQualified) return item.at(-1)?.key === '*' ? giveUp() : undefined;
  const [modifier, names, more] = item.slice(isQualified ? 3 : 1);
  if (more || (modifier && !/^(exclude|except)$/.test(modifier.key ?? ''))) giveUp();
  const left = (names?.group ?? [names]).flatMap((each) => (each?.key === '.' ? giveUp() : (each?.name ?? [])));
  const chosen = tables.filter(({ alias }) => !isQualified || alias === item[0]?.name);
  if (chosen.length === 0) giveUp();
  return chosen.flatMap(({ columns }) => columns ?? giveUp()).filter(({ name }) => !left.includes(name as string));
}

/** As with steps, the keys of a window are not among a column's origins. */
function uses(items: readonly Item[], scope: Scope, earlier: Columns): Expr[] {
  return items.flatMap(({ key, name, group, dataset }, at): readonly Expr[] => {
    const [before, after] = [items[at - 1]?.key, items[at + 1]?.key];
    if (dataset || key === '#' || (key === 'columns' && after === '(')) giveUp();
    if (before === 'over' || before === '.' || before === 'as') return [];
    if (group && /^(select|with|from)$/.test(group[0]?.key ?? ''))
      return before === 'exists' ? [] : query(group, scope).flatMap(({ from }) => from);
    if (group) return uses(group, scope, earlier);
    if (name === undefined || (after === '(' && key !== undefined)) return [];
    return resolve(name, after === '.' ? items[at + 2]?.name : undefined, scope) ?? named(earlier, name) ?? [];
  });
}

function resolve(name: string, member: string | undefined, { tables, outer }: Scope): Expr[] | undefined {
  const own = tables.find(({ alias }) => alias === name);
  if (own && member !== undefined) return named(own.columns ?? [], member) ?? [];
  const all = tables.flatMap(({ columns = [] }) => columns);
  return named(all, name) ?? own?.columns?.flatMap(({ from }) => from) ?? (outer && resolve(name, member, outer));
}
