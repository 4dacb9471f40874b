import { CommonTableExpressionNameNode, CommonTableExpressionNode, type JoinType, WithNode } from 'kysely';
import { fieldValue } from '../../dsl/check-value.ts';
import { call, callAs } from '../expression/call.ts';
import { type Column, type Expr, isCall, isLiteral, newColumn, ref, variable } from '../expression/expr.ts';
import { constant, typedConstant } from '../expression/literals.ts';
import { columnsIn, visitAll } from '../expression/visit.ts';
import { formOf } from '../functions/forms.ts';
import { mayFail } from '../optimize/push-filters.ts';
import type { Aggregate, Join, Output, PlanNode, Query, Scan, SortKey, Values } from '../plan/nodes.ts';
import { tableName } from '../plan/table-name.ts';
import { exprsOf, nodesOf, queryExprs } from '../plan/traverse.ts';
import type { Dialect } from './dialect.ts';
import { Names, shortName } from './names.ts';
import { Renderer } from './render.ts';
import { buildSelect, isSame, type Select, type Slot, selectFrom, slotOf } from './select.ts';
import { identifier, keyword, list, type Sql, sql } from './tree.ts';

/** How a source appears in SQL: what to select from, and each bound column in terms of its own. */
export interface ScanSql {
  readonly from: Sql;
  readonly columns: readonly Expr[];
}

const JOINS: Readonly<Record<Join['type'], JoinType>> = {
  inner: 'InnerJoin',
  left: 'LeftJoin',
  right: 'RightJoin',
  full: 'FullJoin',
};

/** An aggregate is written out where it is used, unless that would print it more often than this. */
const MOST_COPIES = 2;

type Needed = ReadonlySet<number>;

/** Turns a query into one statement of named steps, each a `select` that does as much as one can. */
export function lowerQuery(query: Query, dialect: Dialect, readScan: (scan: Scan) => ScanSql): Sql {
  return new Lowering(query, dialect, readScan).statement();
}

class Lowering {
  readonly #steps: CommonTableExpressionNode[] = [];
  readonly #names: Names;

  constructor(
    private readonly query: Query,
    private readonly dialect: Dialect,
    private readonly readScan: (scan: Scan) => ScanSql,
  ) {
    // A step must not hide a table that a later one reads.
    const tables = nodesOf(query.input).flatMap((node) =>
      node.kind === 'scan' && node.source.kind === 'table' ? tableName(node.source.name) : [],
    );
    this.#names = new Names(tables);
  }

  statement(): Sql {
    const body = this.#result(this.query);
    return this.#steps.length === 0
      ? body
      : ({
          ...body,
          with: { ...WithNode.create(this.#steps[0] as CommonTableExpressionNode), expressions: this.#steps },
        } as Sql);
  }

  #result(query: Query): Sql {
    const needed = idsOf(queryExprs(query));
    const outputs = query.outputs.map(({ expr }) => expr);
    let select = this.#usable(this.#lower(query.input, needed), outputs, needed);
    const keepsOrder =
      select.limit !== undefined &&
      query.order.every(
        (key, at) => select.order[at]?.descending === key.descending && isSame(select.order[at].expr, key.expr),
      );
    if (!keepsOrder && query.order.length > 0)
      select = { ...this.#sortable(select, query.order, needed, outputs), order: query.order };
    // With no keys and no aggregate in sight, SQL would give a row for each input row.
    if (
      select.groupBy?.length === 0 &&
      !columnsIn(outputs).some(({ id }) => select.slots.get(id)?.kind === 'aggregate')
    )
      select = this.#close(select, needed);
    return this.#build(select, query.outputs);
  }

  #lower(node: PlanNode, needed: Needed): Select {
    if (node.kind === 'scan') return this.#scan(node);
    if (node.kind === 'values') return this.#values(node);
    const own = exprsOf(node);
    const below = new Set([...(node.kind === 'aggregate' ? [] : needed), ...idsOf(own)]);
    if (node.kind === 'join') return this.#join(node, below);
    const input = this.#lower(node.input, below);
    switch (node.kind) {
      case 'compute': {
        const select = this.#usable(input, own, below);
        return withSlots(
          select,
          node.definitions.map(({ column, expr }) => [column.id, { kind: 'computed', name: column.name, expr }]),
        );
      }
      case 'filter': {
        const select =
          input.limit !== undefined || (input.groupBy && (input.groupBy.length === 0 || input.isSource))
            ? this.#close(input, below)
            : this.#usable(input, own, below, 'filter');
        return select.groupBy
          ? { ...select, having: [...select.having, node.condition] }
          : { ...select, where: [...select.where, node.condition] };
      }
      case 'aggregate':
        return this.#aggregate(
          node,
          input.groupBy || input.limit !== undefined
            ? this.#close(input, below)
            : this.#usable(input, own, below, 'other'),
        );
      case 'limit':
        return { ...this.#sortable(input, node.order, below, []), order: node.order, limit: node.count };
    }
  }

  #scan(scan: Scan): Select {
    const { from, columns } = this.readScan(scan);
    const slots = scan.bindings.map(({ column }, at): [number, Slot] => [
      column.id,
      { kind: 'computed', name: column.name, expr: columns[at] as Expr },
    ]);
    const isTable = scan.source.kind === 'table';
    return {
      ...selectFrom(`${shortName(scan.source.name, isTable)}${isTable ? '_rows' : ''}`, from, new Map(slots)),
      isSource: true,
    };
  }

  #values({ bindings, rows, name, isFixture }: Values): Select {
    const renderer = new Renderer(this.dialect);
    const names = new Names();
    const aliases = bindings.map(({ column }) => names.take(column.name));
    const cell = (expr: Expr): Sql =>
      expr.kind === 'literal' && expr.type.kind !== 'array' && expr.type.kind !== 'struct'
        ? renderer.untyped(expr)
        : renderer.node(expr);
    // A tuple needs a value, and a lone struct would be taken for the tuple itself.
    const filler =
      bindings.length === 0 || (bindings.length === 1 && bindings[0]?.column.type.kind === 'struct')
        ? [names.take('one')]
        : [];
    const tuple = (cells: Sql[]): Sql => sql`(${list([...cells, ...filler.map(() => keyword('1'))])})`;
    const cellsOf = (row: object): Sql[] =>
      bindings.map(({ field }) => cell(typedConstant(fieldValue(row, field), field.type)));
    const tuples =
      rows.length > 0 ? rows.map((row) => tuple(cellsOf(row))) : [tuple(bindings.map(() => keyword('null')))];
    const from = sql`(values\v${list(tuples, ',\n')}\f) as ${identifier('given')} (${list([...aliases, ...filler].map(identifier))})${this.dialect.afterValues ?? sql``}`;
    const slots = bindings.map(({ column }, at): [number, Slot] => [
      column.id,
      {
        kind: 'computed',
        name: column.name,
        expr: callAs('cast', [variable(aliases[at] as string, column.type)], column.type),
      },
    ]);
    return {
      ...selectFrom(isFixture ? shortName(name, false) : 'given_rows', from, new Map(slots)),
      where: rows.length > 0 ? [] : [constant(false)],
      isSource: true,
    };
  }

  #aggregate({ keys, aggregates }: Aggregate, input: Select): Select {
    const count = { column: newColumn('rows', call('countRows').type), expr: call('countRows') };
    const slots = [
      ...keys.map(({ column, expr }): [number, Slot] => [column.id, { kind: 'key', name: column.name, expr }]),
      ...(keys.length + aggregates.length > 0 ? aggregates : [count]).map(({ column, expr }): [number, Slot] => [
        column.id,
        { kind: 'aggregate', name: column.name, expr },
      ]),
    ];
    return {
      ...withSlots(input, slots),
      name: aggregates.length > 0 ? 'grouped' : 'unique_rows',
      groupBy: keys.map(({ column }) => column),
    };
  }

  #join({ type, left, right, condition }: Join, needed: Needed): Select {
    let first = this.#lower(left, needed);
    // Filters and computed columns of the left side hold after the join only if it is never missing.
    const carriesOver =
      type === 'inner' ||
      type === 'left' ||
      (first.where.length === 0 && [...first.slots.values()].every((slot) => slot.kind === 'stored'));
    first =
      first.isSource || first.groupBy || first.limit !== undefined || !carriesOver
        ? this.#close(first, needed)
        : this.#usable(first, [condition], needed, 'other');
    const second = this.#close(this.#lower(right, needed), needed);
    const isCross = type === 'inner' && isLiteral(condition, true);
    const join = isCross
      ? { type: 'CrossJoin' as const, table: second.from }
      : { type: JOINS[type], table: second.from, on: condition };
    return { ...withSlots(first, second.slots), name: 'joined', joins: [...first.joins, join] };
  }

  /** A select in which the expressions can be written. Among the outputs, a bare column always can. */
  #usable(
    select: Select,
    exprs: readonly Expr[],
    needed: Needed,
    clause: 'outputs' | 'filter' | 'other' = 'outputs',
  ): Select {
    const roots = exprs.filter((expr) => clause !== 'outputs' || !slotOf(select, expr));
    const isFilter = clause === 'filter';
    const copies = new Map<Expr, number>(roots.map((root) => [root, 1]));
    const fits = visitAll(roots)
      .reverse()
      .every((node) => {
        const times = copies.get(node) ?? 0;
        if (node.kind === 'call') {
          // Engines allow no aggregate inside a lambda.
          const weight = node.name === 'lambda' ? Infinity : 1;
          for (const [at, uses] of formOf(node, this.dialect.engine).uses.entries()) {
            if (uses > 0)
              copies.set(node.args[at] as Expr, (copies.get(node.args[at] as Expr) ?? 0) + uses * times * weight);
          }
        }
        const slot = node.kind === 'column' ? select.slots.get(node.column.id) : undefined;
        if (!slot || slot.kind === 'stored') return true;
        if (slot.kind === 'computed') return slot.expr.kind === 'variable' || (isFilter && isCastOfSource(slot.expr));
        return slot.kind === 'aggregate'
          ? times <= MOST_COPIES
          : slot.kind === 'key' && times < Infinity && slotOf(select, slot.expr) !== undefined;
      });
    // An engine may compute the outputs before it applies the limit.
    return fits && (select.limit === undefined || !roots.some((root) => !isCall(root, 'fail') && mayFail(root)))
      ? select
      : this.#close(select, needed);
  }

  /** A select that can take this order: each key is an output, or a plain column beneath them. */
  #sortable(select: Select, order: readonly SortKey[], needed: Needed, outputs: readonly Expr[]): Select {
    const isKept = (expr: Expr): boolean => outputs.some((output) => isSame(output, expr));
    const hidden = order.map(({ expr }) => expr).filter((expr) => !isKept(expr));
    const isDistinct = select.groupBy && ![...select.slots.values()].some((slot) => slot.kind === 'aggregate');
    return select.limit !== undefined || (hidden.length > 0 && (isDistinct || select.isSource))
      ? this.#close(select, needed)
      : this.#usable(select, hidden, needed, 'other');
  }

  /** Ends a select as a named step, and starts one that reads it. */
  #close(select: Select, needed: Needed): Select {
    const isBare =
      !select.isSource &&
      select.joins.length + select.where.length === 0 &&
      !select.groupBy &&
      select.limit === undefined;
    if (isBare && [...select.slots.values()].every((slot) => slot.kind === 'stored')) return select;
    const table = this.#names.take(select.name);
    const names = new Names();
    const isReachable = (slot: Slot): boolean => !select.groupBy || slot.kind !== 'stored';
    const wanted = ([id, slot]: [number, Slot]): boolean =>
      isReachable(slot) && (needed.has(id) || (select.groupBy?.length === 0 && slot.kind === 'aggregate'));
    const kept = [...select.slots].filter(wanted).map(([id, slot]) => ({ id, name: names.take(slot.name) }));
    const outputs = kept.map(({ id, name }) => ({
      name,
      expr: ref({ id, name, type: constant(null).type } satisfies Column),
    }));
    const body = this.#build(select, outputs.length > 0 ? outputs : [{ name: 'one', expr: constant(1) }]);
    this.#steps.push(CommonTableExpressionNode.create(CommonTableExpressionNameNode.create(table), body));
    return selectFrom(
      nextName(select),
      identifier(table),
      new Map(kept.map(({ id, name }) => [id, { kind: 'stored', table, name }])),
    );
  }

  #build(select: Select, outputs: readonly Output[]): Sql {
    return buildSelect(select, outputs, this.dialect);
  }
}

function isCastOfSource(expr: Expr): boolean {
  return isCall(expr, 'cast') && expr.args[0].kind === 'variable';
}

function nextName({ name, isSource }: Select): string {
  return isSource ? `${name.replace(/_rows$/, '')}_prepared` : name;
}

function withSlots(select: Select, slots: Iterable<readonly [number, Slot]>): Select {
  return { ...select, slots: new Map([...select.slots, ...slots]) };
}

function idsOf(exprs: readonly Expr[]): Set<number> {
  return new Set(visitAll(exprs).flatMap((expr) => (expr.kind === 'column' ? expr.column.id : [])));
}
