// The digests of a plan's rows and columns. A column is known by its formula, and never by its id or its name.
import { fieldValue } from '../../../dsl/check-value.ts';
import { dateFormatOf } from '../../../dsl/read-options.ts';
import type { StoredSource, Unpinned } from '../../compiled-plan.ts';
import type { Binding, Definition, Join, PlanNode, Query, Scan, Shared, SortKey } from '../../plan/nodes.ts';
import type { PlannedIterable } from '../../plan/plan-iterable.ts';
import type { Loop } from '../../plan/plan-iterate.ts';
import type { NodeCall } from '../../plan/plan-node-call.ts';
import type { Scalars } from '../../plan/scalars.ts';
import type { SharedDataset } from '../../plan/sharing.ts';
import type { Column, Expr } from '../../terms/expr.ts';
import { codeDigest, isSetting } from './code.ts';
import { declaredText, digest, fieldText, noOthers, optionsText, recordText, typeText, valueText } from './digest.ts';

/**
 * What is within reach above a node. Two of its columns have one digest only if they are equal in every row. So a
 * formula that means something else in another place, as `count()` does, is marked with that place.
 */
interface Scope<Key = number> {
  /** Equal as long as the same rows are picked, joined and grouped. */
  readonly rows: string;
  readonly columns: ReadonlyMap<Key, string>;
  /** The name of its first source, and then that of each right side which has been joined to it. */
  readonly sides: readonly string[];
  /** How many nodes on the way from that source have marked columns. */
  readonly depth: number;
}

/** A query's columns are by name. */
export interface QueryDigests extends Scope<string> {
  readonly order: string;
}

type Formula = (expr: Expr) => string;

export class Formulas {
  readonly unpinned = new Map<string, Unpinned>();
  /** What may change how a run goes, and none of its rows. */
  readonly details = new Set<string>();
  /** Whether a column that was met has a description. */
  isDescribed = false;
  readonly #scopes = new Map<PlanNode, Scope>();
  readonly #shared = new Map<Shared, Scope<string>>();

  constructor(
    private readonly scalars: Scalars,
    private readonly datasets: readonly SharedDataset[],
  ) {}

  ofQuery({ input, outputs, order, ...others }: Query): QueryDigests {
    noOthers(others);
    const scope = this.#scope(input);
    const formula = this.#formulaIn(scope.columns);
    const columns = new Map(outputs.map(({ name, expr }) => [name, formula(expr)]));
    return { ...scope, columns, order: orderText(order, formula) };
  }

  #scope(last: PlanNode): Scope {
    // A chain of steps may be too long for the stack.
    const chain = [last];
    for (let node = last; 'input' in node && !this.#scopes.has(node); node = node.input) chain.push(node.input);
    for (const node of chain.reverse()) if (!this.#scopes.has(node)) this.#scopes.set(node, this.#above(node));
    return this.#scopes.get(last) as Scope;
  }

  #above(node: PlanNode): Scope {
    switch (node.kind) {
      case 'scan':
        return this.#scan(node);
      case 'values': {
        const { kind, rows, bindings, name: _, isFixture: _isFixture, span: _span, ...others } = node;
        noOthers(others);
        const cells = ({ field }: Binding): string =>
          digest(declaredText(field.type), valueText(rows.map((row) => fieldValue(row, field))));
        return this.#leaf(kind, digest(kind, rows.length), bindings, cells);
      }
      case 'sql': {
        const { kind, name, fragments, values, tables, reads, bindings, fields: _, span: _span, ...others } = node;
        noOthers(others);
        this.#unpin({ kind: 'fromSql', name });
        const given = values.map((value) => (typeof value === 'number' ? value : [value.value]));
        const inputs = tables.map((table) => wholeOf(this.ofQuery(table)));
        const rows = digest(kind, valueText([fragments, given, reads]), ...inputs);
        return this.#leaf(kind, rows, bindings, ({ field }) => digest(rows, fieldText(field)));
      }
      case 'shared': {
        const { shared, bindings, kind: _, audited: _audited, ...others } = node;
        noOthers(others);
        const inside = this.#inside(shared);
        const columns = bindings.map(
          ({ column, output }) => [column.id, inside.columns.get(output) as string] as const,
        );
        return { ...inside, columns: new Map(columns) };
      }
      case 'join':
        return this.#join(node);
      case 'combine': {
        const { kind, how, left, right, columns, ...others } = node;
        noOthers(others);
        const [first, second] = [this.#scope(left), this.#scope(right)];
        const [inFirst, inSecond] = [this.#formulaIn(first.columns), this.#formulaIn(second.columns)];
        const depth = first.depth + 1;
        const made = new Map(
          columns.map((each) => [each.column.id, digest(kind, depth, inFirst(each.left), inSecond(each.right))]),
        );
        const compared = how === 'union' ? [] : [...made.values()].sort();
        return { ...first, rows: digest(how, first.rows, second.rows, ...compared), columns: made, depth };
      }
      default:
        return this.#step(node, this.#scope(node.input));
    }
  }

  #step(node: Extract<PlanNode, { input: PlanNode }>, below: Scope): Scope {
    const formula = this.#formulaIn(below.columns);
    const depth = below.depth + 1;
    const defined = ({ column, expr, ...others }: Definition, ...mark: (string | number)[]): [number, string] => {
      noOthers(others);
      return [this.#idOf(column), mark.length > 0 ? digest(...mark, formula(expr)) : formula(expr)];
    };
    const adding = (made: [number, string][]): Scope => ({ ...below, columns: new Map([...below.columns, ...made]) });
    switch (node.kind) {
      case 'compute': {
        const { definitions, kind: _, input: _input, ...others } = node;
        noOthers(others);
        return adding(definitions.map((each) => defined(each)));
      }
      case 'filter': {
        const { kind, condition, input: _, ...others } = node;
        noOthers(others);
        return { ...below, rows: digest(kind, below.rows, formula(condition)) };
      }
      case 'limit': {
        const { kind, order, count, input: _, ...others } = node;
        noOthers(others);
        return { ...below, rows: digest(kind, below.rows, count, orderText(order, formula)) };
      }
      case 'unnest': {
        const { kind, definitions, input: _, ...others } = node;
        noOthers(others);
        const made = definitions.map((each) => defined(each, kind, depth));
        return { ...adding(made), rows: digest(kind, below.rows, ...made.map(([, each]) => each)), depth };
      }
      case 'aggregate': {
        const { kind, keys, aggregates, sets, input: _, ...others } = node;
        noOthers(others);
        const grouped = keys.map((key, at) => (sets ? defined(key, 'key', depth, at) : defined(key)));
        const rows = digest(kind, below.rows, valueText(sets), ...grouped.map(([, each]) => each).sort());
        const columns = new Map([...grouped, ...aggregates.map((each) => defined(each, kind, depth))]);
        return { ...below, rows, columns, depth };
      }
      case 'window': {
        const { kind, partitionBy, definitions, input: _, ...others } = node;
        noOthers(others);
        const partition = digest(below.rows, ...partitionBy.map(formula).sort());
        return adding(
          definitions.map(({ order, frame, ...each }) =>
            defined(each, kind, partition, orderText(order, formula), frame ? optionsText(frame) : ''),
          ),
        );
      }
      case 'hint': {
        const { hint, count, keys, kind: _, input: _input, ...others } = node;
        noOthers(others);
        this.details.add(digest(hint, below.rows, count, ...keys.map(formula)));
        return below;
      }
    }
  }

  #scan({ source, fields, bindings, kind: _, span: _span, ...others }: Scan): Scope {
    noOthers(others);
    const reading = source.kind === 'file' ? (source.reading ?? {}) : {};
    const record = source.kind === 'file' && source.recordId !== undefined ? recordText(fields) : undefined;
    // With these, fields that are not read still decide which cell a field is, or which rows are left out.
    const picksRows = reading.header === false || reading.maxRejects !== undefined || reading.strayRows === 'skip';
    const rows = digest(sourceText(source), picksRows ? record : '');
    if (record) this.details.add(digest(rows, record));
    const name = JSON.stringify(source.name);
    return this.#leaf(name, rows, bindings, ({ field }) =>
      digest(name, fieldText(field), valueText(dateFormatOf(reading, field.name))),
    );
  }

  #leaf(name: string, rows: string, bindings: readonly Binding[], formula: (binding: Binding) => string): Scope {
    this.isDescribed ||= bindings.some(({ field }) => field.description !== undefined);
    const columns = new Map(bindings.map((binding) => [this.#idOf(binding.column), formula(binding)]));
    return { rows, columns, sides: [name], depth: 0 };
  }

  #join({ kind, type, left, right, condition, ties = [], matchMarker: _, isFirst: _isFirst, ...others }: Join): Scope {
    noOthers(others);
    const [first, second] = [this.#scope(left), this.#scope(right)];
    const side = second.sides[0] as string;
    const nth = first.sides.filter((each) => each === side).length;
    const isOptional = type === 'right' || type === 'full';
    const depth = first.depth + Number(isOptional);
    const columns = new Map(first.columns);
    if (isOptional) for (const [id, each] of first.columns) columns.set(id, digest('optional', depth, each));
    for (const [id, each] of second.columns) columns.set(id, digest(kind, side, nth, each));
    const rows = digest(
      kind,
      type,
      first.rows,
      second.rows,
      ...[condition, ...ties].map((expr) => this.#formulaIn(columns)(expr)),
    );
    return { rows, columns, sides: [...first.sides, side], depth };
  }

  /** That a query is shared or stored is no part of its meaning. */
  #inside(shared: Shared): Scope<string> {
    const known = this.#shared.get(shared);
    if (known) return known;
    const { query, name: _, isStored: _isStored, isDerived: _isDerived, isState: _isState, ...others } = shared;
    const {
      loop,
      nodeCall,
      iterable,
      shared: _own,
      refer: _refer,
      ...more
    } = this.datasets.find((each) => each.shared === shared) ?? ({} as Partial<SharedDataset>);
    noOthers({ ...others, ...more });
    if (iterable) return this.#given(iterable);
    const own = this.ofQuery(query);
    const inside = loop ? this.#afterLoop(own, loop) : nodeCall ? this.#called(own, nodeCall) : own;
    this.#shared.set(shared, inside);
    return inside;
  }

  #afterLoop(
    start: QueryDigests,
    { before, after, round, changes, maxRounds, site: _, ...others }: Loop,
  ): Scope<string> {
    noOthers(others);
    const first = digest(start.rows, ...start.columns.values());
    this.#shared.set(before, madeBy(start, digest('before', first)));
    this.#shared.set(after, madeBy(start, digest('after', first)));
    const [next, goesOn] = [this.ofQuery(round), this.ofQuery(changes)];
    return madeBy(start, digest('loop', first, next.rows, ...next.columns.values(), goesOn.rows, maxRounds));
  }

  /** What gives the rows is data, as a file's bytes are, and so no part of any formula. */
  #given({ source: { name, rows: fn }, fields, span: _, ...others }: PlannedIterable): Scope<string> {
    noOthers(others);
    this.#unpin({ kind: 'fromIterable', name });
    this.isDescribed ||= fields.some((field) => field.description !== undefined);
    const rows = digest('iterable', name);
    this.details.add(digest(rows, codeDigest(fn, isSetting)));
    const columns = new Map(fields.map((field) => [field.name, digest(rows, fieldText(field))]));
    return { rows, columns, sides: [rows], depth: 0 };
  }

  #called(calls: QueryDigests, { description, span: _, ...others }: NodeCall): Scope<string> {
    // The query has the rest: the arguments as they are fitted, and their limit.
    const { body, returns, params: _params, maxDistinct: _maxDistinct, ...more } = description;
    noOthers({ ...others, ...more });
    this.#unpin({ kind: 'nodeFunction' });
    return madeBy(calls, digest('node', wholeOf(calls), codeDigest(body), fieldText(returns)));
  }

  #formulaIn(columns: ReadonlyMap<number, string>): Formula {
    const known = new Map<Expr, string>();
    const formula = (expr: Expr): string => {
      let made = known.get(expr);
      if (made !== undefined) return made;
      if (expr.kind === 'call') {
        // A guard says where a call may be moved to, and changes no value.
        const { name, args, type, kind: _, id: _id, guard: _guard, ...others } = expr;
        noOthers(others);
        if (name === 'present') return formula(args[0] as Expr);
        if (name === 'currentTime') this.#unpin({ kind: 'now' });
        if (name === 'custom') this.#unpin({ kind: 'engineFunction' });
        // The words of an error are no part of any row.
        const meant = name === 'fail' ? [] : name === 'orFail' ? args.slice(0, 1) : args;
        let text = `${name} ${typeText(type)}`;
        for (const arg of meant) text += `\0${formula(arg)}`;
        made = digest(text);
      } else if (expr.kind === 'column') {
        const { column, kind: _, id: _id, type: _type, ...others } = expr;
        noOthers(others);
        made = columns.get(column.id) ?? this.#lookedUp(column, columns);
      } else if (expr.kind === 'literal') {
        const { value, type, kind: _, id: _id, ...others } = expr;
        noOthers(others);
        made = `(${type.kind === 'string' ? '' : typeText(type)} ${valueText(value)})`;
      } else {
        // The parameter of a lambda is named by how deep it lies.
        const { name, kind: _, id: _id, type: _type, ...others } = expr;
        noOthers(others);
        made = `$${name}`;
      }
      known.set(expr, made);
      return made;
    };
    return formula;
  }

  /** A column of a dataset that a function reads. */
  #lookedUp(column: Column, outer: ReadonlyMap<number, string>): string {
    const subquery = this.scalars.ownerOf(column);
    if (!subquery) throw new Error(`The column "${column.name}" is out of reach.`);
    const { type, right, condition, matchMarker: _, ...others } = subquery;
    noOthers(others);
    const { rows, columns } = this.#scope(right);
    const inner = [...columns].map(([id, each]) => [id, digest('inner', each)] as const);
    const found = this.#formulaIn(new Map([...outer, ...inner]))(condition);
    return digest('subquery', type, rows, found, columns.get(column.id));
  }

  #idOf({ id, description, name: _, type: _type, matchMarker: _marker, ...others }: Column): number {
    noOthers(others);
    this.isDescribed ||= description !== undefined;
    return id;
  }

  #unpin(found: Unpinned): void {
    this.unpinned.set(valueText(found), found);
  }
}

/** The rows of a query with their order, and each column with its name. */
export function wholeOf({ rows, columns, order }: QueryDigests): string {
  return digest(rows, order, ...[...columns].map(([name, formula]) => JSON.stringify(name) + formula));
}

/** Rows whose every column depends on all that went into them. */
function madeBy({ columns, sides, depth }: QueryDigests, rows: string): Scope<string> {
  return { rows, columns: new Map([...columns.keys()].map((name, at) => [name, digest(rows, at)])), sides, depth };
}

function orderText(order: readonly SortKey[], formula: Formula): string {
  return digest(
    ...order.flatMap(({ expr, descending, nullsFirst = false, ...others }) => {
      noOthers(others);
      return [formula(expr), descending, nullsFirst];
    }),
  );
}

function sourceText(source: StoredSource): string {
  switch (source.kind) {
    case 'table':
      return optionsText(source);
    case 'file': {
      const { recordId: _, rejectsOf, ...options } = source;
      return optionsText(options) + (rejectsOf === undefined ? '' : optionsText<StoredSource>(JSON.parse(rejectsOf)));
    }
  }
}
