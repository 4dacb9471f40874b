import { CommonTableExpressionNameNode, CommonTableExpressionNode, WithNode } from 'kysely';
import { call, callAs } from '../expression/call.ts';
import { constant } from '../expression/literals.ts';
import { wordAt } from '../functions/entry.ts';
import { Names } from '../plan/names.ts';
import type {
  Aggregate,
  Binding,
  Combine,
  Definition,
  Join,
  Output,
  PlanNode,
  Query,
  RawSql,
  Scan,
  Shared,
  SharedRows,
  SortKey,
} from '../plan/nodes.ts';
import { define } from '../plan/relation.ts';
import { exprsOf, inputsOf, queryExprs } from '../plan/traverse.ts';
import { type Expr, isCall, newColumn, ref } from '../terms/expr.ts';
import { columnsIn, visitAll } from '../terms/visit.ts';
import type { Dialect } from './dialect.ts';
import { type Clause, fitsSelect } from './fits-select.ts';
import { hasDoubles } from './portable.ts';
import type { Renderer } from './render.ts';
import { buildSelect, isSame, type Select, type Slot, selectFrom, usesAggregate } from './select.ts';
import { rawQuery, type ScanSql, selectScan, selectValues } from './select-source.ts';
import { aliased, identifier, keyword, list, type Sql } from './tree.ts';

/** What lowering needs from the rest of the job. */
export interface LoweringContext {
  readonly dialect: Dialect;
  /** The tables that the job reads. A step must not hide one. */
  readonly tables: readonly string[];
  read(scan: Scan): ScanSql;
  /** A column of a user's query, in terms of that query's own. */
  bind(node: RawSql, binding: Binding): Expr;
  /** The temporary table of a shared query, or else the query. */
  shared(shared: Shared): Sql | Query;
}

type Needed = ReadonlySet<number>;

/** Turns a query into one statement of named steps, each a `select` that does as much as one can. */
export function lowerQuery(query: Query, context: LoweringContext): Sql {
  return new Lowering(context).statement(query);
}

class Lowering {
  readonly #steps: CommonTableExpressionNode[] = [];
  readonly #names: Names;
  /** The step of each shared query. */
  readonly #shared = new Map<Shared, { readonly name: string; readonly at: number }>();
  private readonly dialect: Dialect;

  constructor(private readonly context: LoweringContext) {
    this.dialect = context.dialect;
    this.#names = new Names(context.tables);
  }

  statement(query: Query): Sql {
    const body = this.#result(query);
    return this.#steps.length === 0
      ? body
      : ({
          ...body,
          with: { ...WithNode.create(this.#steps[0] as CommonTableExpressionNode), expressions: this.#steps },
        } as Sql);
  }

  /** With `isInner`, more of the statement reads the result. */
  #result(query: Query, isInner = false): Sql {
    const needed = idsOf(queryExprs(query));
    const outputs = query.outputs.map(({ expr }) => expr);
    let select = this.#usable(this.#lower(query.input, needed), outputs, needed);
    const keepsOrder =
      select.limit !== undefined &&
      query.order.every(
        (key, at) =>
          select.order[at]?.descending === key.descending &&
          select.order[at].nullsFirst === key.nullsFirst &&
          isSame(select.order[at].expr, key.expr),
      );
    if (!keepsOrder && query.order.length > 0)
      select = { ...this.#sortable(select, query.order, needed, outputs), order: query.order };
    if (isInner && select.limit !== undefined) select = this.#close(select, needed);
    // With no keys and no aggregate in sight, SQL would give a row for each input row.
    if (select.groupBy?.length === 0 && !usesAggregate(select, outputs)) select = this.#close(select, needed);
    return this.#build(select, query.outputs);
  }

  #lower(node: PlanNode, needed: Needed): Select {
    if (node.kind === 'scan') return selectScan(node, this.context.read(node));
    if (node.kind === 'values') return selectValues(node, this.dialect);
    if (node.kind === 'sql') return this.#ownSql(node);
    if (node.kind === 'shared') return this.#sharedRows(node);
    if (node.kind === 'combine') return this.#combine(node);
    const own = exprsOf(node);
    const below = new Set([...(node.kind === 'aggregate' ? [] : needed), ...idsOf(own)]);
    if (node.kind === 'join')
      return node.isFirst ? this.#close(this.#join(node, below), needed) : this.#join(node, below);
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
          input.limit !== undefined ||
          input.hasWindow ||
          (input.groupBy && (input.groupBy.length === 0 || input.isSource))
            ? this.#close(input, below)
            : this.#usable(input, own, below, 'filter');
        return select.groupBy
          ? { ...select, having: [...select.having, node.condition] }
          : { ...select, where: [...select.where, node.condition] };
      }
      case 'aggregate':
        if (node.sets) return this.#close(this.#subtotals(node, input, below), needed);
        return this.#aggregate(node, this.#unfinished(input, own, below));
      case 'window': {
        const select = this.#unfinished(input, own, below);
        const slots = node.definitions.map((definition): [number, Slot] => [
          definition.column.id,
          { kind: 'window', name: definition.column.name, partitionBy: node.partitionBy, ...definition },
        ]);
        const windowed: Select = { ...withSlots(select, slots), name: 'windowed', hasWindow: true };
        return windowDepth(node) % (this.dialect.mostWindows ?? Infinity) === 0
          ? this.#close(windowed, needed, true)
          : windowed;
      }
      case 'unnest': {
        const select = this.#joinable(input, own, below);
        const [{ column, expr: array }] = node.definitions as [Definition];
        if (this.dialect.unnestOutput && columnsIn([array]).some(({ type }) => hasDoubles(type))) {
          const flattened = withSlots(select, [[column.id, { kind: 'element', name: column.name, expr: array }]]);
          return this.#close({ ...flattened, name: 'flattened' }, new Set([...needed, column.id]));
        }
        const table = this.#names.take('items');
        const slot: Slot = { kind: 'stored', table, name: column.name };
        return {
          ...withSlots(select, [[column.id, slot]]),
          name: 'flattened',
          joins: [...select.joins, { type: 'unnest', table, column: column.name, array }],
        };
      }
      case 'hint': {
        const { hint } = node;
        const select = this.#close(input, below);
        // Like a source, it becomes a step before it is joined: inside `exists`, DuckDB refuses a sample.
        if (hint === 'fence')
          return { ...select, from: this.dialect.fence?.(select.from) ?? select.from, isSource: true };
        const target = (renderer: Renderer): Sql[] =>
          node.count === undefined
            ? [identifier(select.alias as string)]
            : [keyword(String(node.count)), ...node.keys.map((key) => renderer.node(key))];
        return this.#close(
          { ...select, hint: (renderer) => this.dialect.hint?.(hint, target(renderer)) ?? keyword('') },
          needed,
        );
      }
      case 'limit':
        return { ...this.#sortable(input, node.order, below, []), order: node.order, limit: node.count };
    }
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

  /** Engines take only different plain columns as the keys of sets, and bend what else is in the same `select`. */
  #subtotals(node: Aggregate, input: Select, needed: Needed): Select {
    const own = node.keys.map(({ column, expr }) => define(column.name, expr));
    const keyed = withSlots(
      this.#usable(input, exprsOf(node), needed),
      own.map(({ column, expr }) => [column.id, { kind: 'computed', name: column.name, expr }]),
    );
    const read = idsOf([...own.map(({ column }) => ref(column)), ...node.aggregates.map(({ expr }) => expr)]);
    const keys = node.keys.map(({ column }, at) => ({ column, expr: ref((own[at] as Definition).column) }));
    const aggregates = node.aggregates.map(({ column, expr }) => ({
      column,
      expr: isCall(expr, 'isTotal') ? call('isTotal', keys[Number(wordAt(expr, 0))]?.expr as Expr) : expr,
    }));
    return { ...this.#aggregate({ ...node, keys, aggregates }, this.#close(keyed, read)), sets: node.sets };
  }

  #ownSql(node: RawSql): Select {
    // The user's SQL counts on the very types of the columns.
    const typed = ({ name, expr }: Output): Output => ({
      name,
      expr: this.dialect.drifts(expr.type) ? callAs('cast', [expr], expr.type) : expr,
    });
    const tables = node.tables.map((table) =>
      identifier(
        this.#addStep(
          'dataset',
          this.#result({ ...table, outputs: table.outputs.map(typed) }, this.dialect.filtersBelowLimits),
        ),
      ),
    );
    const columns = node.bindings.map((binding) => this.context.bind(node, binding));
    return selectScan(node, { from: rawQuery(node, tables, this.dialect), columns });
  }

  #sharedRows({ shared, bindings }: SharedRows): Select {
    const found = this.context.shared(shared);
    const earlier = this.#shared.get(shared);
    let from: Sql;
    let alias: string;
    if (!('outputs' in found)) {
      alias = this.#names.take(shared.name);
      from = aliased(found, alias);
    } else if (earlier) {
      const step = this.#steps[earlier.at] as CommonTableExpressionNode;
      this.#steps[earlier.at] = { ...step, materialized: this.dialect.materializes };
      alias = this.#names.take(earlier.name);
      from = aliased(identifier(earlier.name), alias);
    } else {
      alias = this.#addStep(shared.name, this.#result(found, this.dialect.filtersBelowLimits));
      this.#shared.set(shared, { name: alias, at: this.#steps.length - 1 });
      from = identifier(alias);
    }
    return {
      ...selectFrom(
        shared.name,
        from,
        new Map(bindings.map(({ column, output }) => [column.id, { kind: 'stored', table: alias, name: output }])),
      ),
      alias,
    };
  }

  #combine({ how, left, right, columns }: Combine): Select {
    const names = new Names();
    const named = columns.map((entry) => ({ ...entry, name: names.take(entry.column.name) }));
    const branch = (input: PlanNode, side: 'left' | 'right'): Sql => {
      const outputs =
        named.length > 0
          ? named.map((entry) => ({ name: entry.name, expr: entry[side] }))
          : [{ name: 'one', expr: constant(1) }];
      // A limit at the end of a branch would belong to the whole.
      return this.#result({ input, outputs, order: [] }, true);
    };
    const body = list(
      [branch(left, 'left'), branch(right, 'right')],
      `\n${{ union: 'union all', subtract: 'except', intersect: 'intersect' }[how]}\n`,
    );
    return this.#reading(
      this.#addStep('combined', body),
      'combined',
      named.map(({ column, name }) => ({ id: column.id, name })),
    );
  }

  #join({ type, left, right, condition }: Join, needed: Needed): Select {
    const lowered = this.#lower(left, needed);
    // Filters and computed columns of the left side hold after the join only if it is never missing.
    const isPlain =
      lowered.where.length === 0 &&
      [...lowered.slots.values()].every(({ kind }) => kind === 'stored') &&
      lowered.joins.every((join) => join.type !== 'semi' && join.type !== 'anti');
    const first =
      // DuckDB tells the sides of an as-of join's condition by their columns, which a constant has none of.
      (type === 'right' || type === 'full' || type === 'asOf' || type === 'leftAsOf') && !isPlain
        ? this.#close(lowered, needed)
        : this.#joinable(lowered, [condition], needed);
    const other = this.#lower(right, needed);
    // An engine cannot reorder joins across a step, so inner joins stay in one select.
    const isNested = type === 'inner' && other.joins.length > 0 && other.joins.every((join) => join.type === 'inner');
    const second = isNested ? this.#joinable(other, [condition], needed) : this.#close(other, needed);
    const slots = [...second.slots].map(([id, slot]): [number, Slot] => [
      id,
      type === 'semi' || type === 'anti' ? ({ ...slot, isHidden: true } as Slot) : slot,
    ]);
    return {
      ...withSlots(first, slots),
      name: 'joined',
      where: [...first.where, ...second.where],
      joins: [...first.joins, { type, table: second.from, on: condition, nested: second.joins }],
    };
  }

  #joinable(select: Select, exprs: readonly Expr[], needed: Needed): Select {
    return select.isSource ? this.#close(select, needed) : this.#unfinished(select, exprs, needed);
  }

  /** A select whose rows can still be joined, grouped or windowed by the expressions. */
  #unfinished(select: Select, exprs: readonly Expr[], needed: Needed): Select {
    return isFinished(select) ? this.#close(select, needed) : this.#usable(select, exprs, needed, 'other');
  }

  /** A select in which the expressions can be written. */
  #usable(select: Select, exprs: readonly Expr[], needed: Needed, clause: Clause = 'outputs'): Select {
    return fitsSelect(select, exprs, clause, this.dialect) ? select : this.#close(select, needed);
  }

  /** A select that can take this order: each key is an output, or a plain column beneath them. */
  #sortable(select: Select, order: readonly SortKey[], needed: Needed, outputs: readonly Expr[]): Select {
    const isKept = (expr: Expr): boolean => outputs.some((output) => isSame(output, expr));
    const hidden = order.map(({ expr }) => expr).filter((expr) => !isKept(expr));
    // After a `having`, Spark cannot sort by an aggregate that is not an output.
    if (select.having.length > 0 && hidden.length > 0) return this.#close(select, needed);
    const isDistinct = select.groupBy && ![...select.slots.values()].some((slot) => slot.kind === 'aggregate');
    return select.limit !== undefined || (hidden.length > 0 && (isDistinct || select.isSource))
      ? this.#close(select, needed)
      : this.#usable(select, hidden, needed, 'other');
  }

  /** Ends a select as a named step, and starts one that reads it. */
  #close(select: Select, needed: Needed, materialized = this.#needsFence(select)): Select {
    const isBare =
      !select.isSource &&
      !select.hint &&
      select.joins.length + select.where.length === 0 &&
      !select.groupBy &&
      select.limit === undefined;
    if (isBare && [...select.slots.values()].every((slot) => slot.kind === 'stored')) return select;

    const names = new Names();
    const isReachable = (slot: Slot): boolean => slot.kind !== 'stored' || !(select.groupBy || slot.isHidden);
    const lacksAggregate =
      select.groupBy?.length === 0 &&
      !usesAggregate(
        select,
        [...select.slots].flatMap(([id, { name }]) => (needed.has(id) ? slotRef(id, name) : [])),
      );
    const wanted = ([id, slot]: [number, Slot]): boolean =>
      isReachable(slot) && (needed.has(id) || (lacksAggregate && slot.kind === 'aggregate'));
    const kept = [...select.slots].filter(wanted).map(([id, slot]) => ({ id, name: names.take(slot.name) }));
    const outputs = kept.map(({ id, name }) => ({
      name,
      expr: slotRef(id, name),
    }));
    const body = this.#build(select, outputs.length > 0 ? outputs : [{ name: 'one', expr: constant(1) }]);
    return this.#reading(this.#addStep(select.name, body, materialized), nextName(select), kept);
  }

  #needsFence({ limit }: Select): boolean {
    return limit !== undefined && this.dialect.filtersBelowLimits === true;
  }

  #addStep(preferred: string, body: Sql, materialized = false): string {
    const name = this.#names.take(preferred);
    const step = CommonTableExpressionNode.create(CommonTableExpressionNameNode.create(name), body);
    this.#steps.push(materialized ? { ...step, materialized } : step);
    return name;
  }

  #reading(table: string, name: string, columns: readonly { id: number; name: string }[]): Select {
    return {
      ...selectFrom(
        name,
        identifier(table),
        new Map(columns.map(({ id, name }) => [id, { kind: 'stored', table, name }])),
      ),
      alias: table,
    };
  }

  #build(select: Select, outputs: readonly Output[]): Sql {
    return buildSelect(select, outputs, this.dialect);
  }
}

/** Whether the select has a clause that SQL applies after joining, filtering and grouping. */
function isFinished({ groupBy, hasWindow, limit }: Select): boolean {
  return groupBy !== undefined || hasWindow === true || limit !== undefined;
}

function windowDepth(node: PlanNode): number {
  return Math.max(0, ...inputsOf(node).map(windowDepth)) + Number(node.kind === 'window');
}

/** A slot is found by its id, so the type here does not matter. */
function slotRef(id: number, name: string): Expr {
  return ref({ id, name, type: constant(null).type });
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
