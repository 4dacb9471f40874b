import type { JarFunction } from '../../dsl/functions/engine-function.ts';
import { spanOfCall } from '../capture/captured.ts';
import type { CheckStep, LoadStep, LoopStep, SetupStep, StoreStep } from '../compiled-plan.ts';
import type { Place } from '../diagnostics/place.ts';
import { wordAt } from '../functions/entry.ts';
import { plainJson } from '../json-text.ts';
import { Names } from '../plan/names.ts';
import type { Output, Query, Shared } from '../plan/nodes.ts';
import type { PlannedIterable } from '../plan/plan-iterable.ts';
import type { Loop } from '../plan/plan-iterate.ts';
import type { NodeCall } from '../plan/plan-node-call.ts';
import { NODE_KEY, NODE_RESULT } from '../plan/plan-node-call.ts';
import { tableName } from '../plan/table-name.ts';
import { allExprs, nodesOf } from '../plan/traverse.ts';
import { type LoweringContext, lowerQuery } from '../sql/lower.ts';
import { selectNoRows } from '../sql/modes.ts';
import { print } from '../sql/printer.ts';
import { SPOOL_READERS } from '../sql/spooled-rows.ts';
import { identifier, list, type Sql, sql, subquery, verbatim } from '../sql/tree.ts';
import { isCall, originOf } from '../terms/expr.ts';
import { plainType } from '../terms/types.ts';
import { visitAll } from '../terms/visit.ts';
import { type Check, sourceChecks } from './checks.ts';
import type { Context } from './context.ts';
import { iterablesOf, nodeFunctionsOf } from './job-plan.ts';
import type { Queries } from './queries.ts';
import { NODE_CALL_TITLE } from './queries.ts';
import type { RawQueries } from './raw-queries.ts';
import { Routines } from './routines.ts';
import type { Sources } from './sources.ts';
import type { StagedView } from './staged-rows.ts';

/** Turns a job's optimized queries into the steps of its plan. */
export class StepWriter {
  readonly #lowering: LoweringContext;
  readonly #routines: Routines;
  readonly #stored = new Map<Shared, Sql>();

  constructor(
    private readonly context: Context,
    private readonly sources: Sources,
    private readonly queries: Queries,
    raw: RawQueries,
  ) {
    this.#routines = new Routines(context.dialect, () => [...raw.words, ...customWords(queries.all)]);
    this.#lowering = {
      // Those who read a view have no set-up.
      dialect: context.options.makesViews ? context.dialect : this.#routines.dialect,
      tables: [
        ...sources.list.flatMap(({ source }) => (source.kind === 'table' ? tableName(source.name) : [])),
        ...raw.words,
      ],
      bind: (node, binding) => raw.bind(node, binding),
      read: (scan) => sources.read(scan),
      shared: (shared) => this.#stored.get(shared) ?? (queries.shared.get(shared) as Query),
    };
  }

  sql(query: Query, read = this.#lowering.read): string {
    return print(lowerQuery(query, { ...this.#lowering, read }), this.context.dialect);
  }

  /** Must come after every query is written. */
  routines(): SetupStep[] {
    return this.#routines.steps;
  }

  functions(jars: ReadonlyMap<string, JarFunction>): SetupStep[] {
    const { dialect } = this.context;
    return [...jars].flatMap(([name, { jar, class: className }]) => {
      const statement = dialect.loadFunction?.(name, this.context.locate(jar), className);
      return statement ? { kind: 'setup', title: `load ${className}`, sql: print(statement, dialect) } : [];
    });
  }

  /** Must come before any query that uses what is stored. */
  stores(exposed: ReadonlySet<Shared>): (StoreStep | LoopStep)[] {
    const { dialect, server } = this.context;
    const names = new Names();
    return [...this.queries.shared].flatMap(([shared, query]): (StoreStep | LoopStep)[] => {
      if (!this.queries.isStored(shared)) return [];
      const name = names.take(shared.name);
      if (exposed.has(shared)) {
        this.#stored.set(shared, identifier(`${server.runId}_staged_${name}`));
        return [];
      }
      const loop = this.queries.loops.get(shared);
      if (loop) return this.#loop(name, query, loop);
      const iterable = this.queries.iterables.get(shared);
      if (iterable) return this.#iterable(name, shared, iterable);
      const nodeCall = this.queries.nodeCalls.get(shared);
      if (nodeCall) return this.#nodeCall(name, shared, query, nodeCall);
      const { table, setup } = dialect.temporary(
        `${server.runId}_once_${name}`,
        lowerQuery(query, this.#lowering),
        server,
      );
      this.#stored.set(shared, table);
      const step = { kind: 'store', title: `compute ${name} once`, risks: this.risks(query) } as const;
      return setup.map(({ sql, undo }) => ({ ...step, sql: print(sql, dialect), undo: undo && print(undo, dialect) }));
    });
  }

  exposed({ shared, columns }: StagedView): LoadStep['exposes'] {
    return { view: print(this.#stored.get(shared) as Sql, this.context.dialect), columns: [...columns] };
  }

  /** One statement for all, since on a server each costs a good part of a second. */
  sourceChecks(): CheckStep[] {
    const { dialect, options } = this.context;
    const checks = this.queries.all.flatMap(({ input }) => sourceChecks(this.sources, input));
    const found = unique(checks.map((check) => ({ ...this.#check(check, () => check.scan), source: check.source })));
    const parts = options.detailsSources ? { parts: found.map(({ source, sql }) => ({ source, sql })) } : {};
    const each = found.map(({ source: _, ...step }) => ({ ...step, ...parts }));
    if (each.length < 2) return each;
    const all = list(
      each.map((step) => subquery(verbatim(step.sql))),
      '\nunion all\n',
    );
    return [{ kind: 'check', title: 'check the sources', sql: print(all, dialect), risks: [], ...parts }];
  }

  checks(checks: readonly Check[]): CheckStep[] {
    return unique(checks.map((check) => this.#check(check)));
  }

  /** The places of the arithmetic that could overflow in a query, or in what it shares. */
  risks(query: Query): Place[] {
    const reached = new Set([query]);
    for (const { input } of reached)
      for (const node of nodesOf(input))
        if (node.kind === 'shared' && !this.queries.isStored(node.shared))
          reached.add(this.queries.shared.get(node.shared) as Query);
    const exprs = visitAll([...reached].flatMap(allExprs));
    return [...new Set(exprs.flatMap((expr) => (expr.kind === 'call' && originOf(expr).span) || []))].flatMap(
      (span) => this.context.place(span) ?? [],
    );
  }

  #nodeCall(name: string, shared: Shared, query: Query, { description, span }: NodeCall): StoreStep[] {
    const { dialect, server, options } = this.context;
    const { params, returns, maxDistinct } = description;
    const key = { name: NODE_KEY, type: plainType((shared.query.outputs[0] as Output).expr.type) };
    const stored = [key, { name: NODE_RESULT, type: returns.type }];
    const { table, setup } = (dialect.scratch ?? dialect.temporary)(
      `${server.runId}_${name}`,
      selectNoRows(dialect, stored),
      server,
    );
    this.#stored.set(shared, table);
    const step = {
      kind: 'store',
      title: NODE_CALL_TITLE,
      place: this.context.place(span),
      risks: this.risks(query),
    } as const;
    const node = {
      schema: plainJson([key, ...params]),
      table: print(table, dialect),
      stored: plainJson(stored),
      maxDistinct,
      ...(options.detailsSources ? { function: nodeFunctionsOf(this.queries.plan).indexOf(description.body) } : {}),
    };
    return [
      ...setup.map(({ sql, undo }) => ({ ...step, sql: print(sql, dialect), undo: undo && print(undo, dialect) })),
      { ...step, sql: this.sql(query), node },
    ];
  }

  #iterable(name: string, shared: Shared, { source, fields, span }: PlannedIterable): StoreStep[] {
    const { dialect, server } = this.context;
    const empty = selectNoRows(dialect, fields);
    const { table, setup } = (dialect.scratch ?? dialect.temporary)(`${server.runId}_${name}`, empty, server);
    this.#stored.set(shared, table);
    const step = {
      kind: 'store',
      title: `read the rows of ${source.name}`,
      place: this.context.place(span),
      risks: [],
    } as const;
    const position = iterablesOf(this.queries.plan).indexOf(source);
    const iterable = { name: source.name, table: print(table, dialect), schema: plainJson(fields), position };
    const fill = { ...step, sql: print(empty, dialect), iterable };
    if (SPOOL_READERS[dialect.engine]) return [{ ...fill, undo: print(sql`drop view if exists ${table}`, dialect) }];
    return [
      ...setup.map(({ sql, undo }) => ({ ...step, sql: print(sql, dialect), undo: undo && print(undo, dialect) })),
      fill,
    ];
  }

  /** The rows go from one table to the other and back, and end in the first. */
  #loop(
    name: string,
    start: Query,
    { before, after, round, changes, maxRounds, site }: Loop,
  ): (StoreStep | LoopStep)[] {
    const { dialect, server } = this.context;
    const fill = (side: number, query: Sql): { table: Sql; statements: string[]; undo: string } => {
      const { table, setup } = (dialect.scratch ?? dialect.temporary)(`${server.runId}_${name}_${side}`, query, server);
      return {
        table,
        statements: setup.map((step) => print(step.sql, dialect)),
        undo: print(setup.at(-1)?.undo as Sql, dialect),
      };
    };
    const first = fill(0, lowerQuery(start, this.#lowering));
    const second = fill(1, sql`select 1`);
    const rounds = [first, second].map((from) => {
      const to = from === first ? second : first;
      this.#stored.set(before, from.table).set(after, to.table);
      return {
        statements: fill(to === first ? 0 : 1, lowerQuery(round, this.#lowering)).statements,
        changes: this.sql(changes),
      };
    });
    this.#stored.set(before, first.table);
    const place = this.context.place(spanOfCall(site));
    return [
      ...first.statements.map(
        (statement): StoreStep => ({
          kind: 'store',
          title: 'begin an iteration',
          sql: statement,
          undo: statement === first.statements.at(-1) ? first.undo : undefined,
          risks: this.risks(start),
          place,
        }),
      ),
      {
        kind: 'loop',
        title: 'iterate',
        sql: rounds[0]?.statements.at(-1) as string,
        rounds,
        copyBack: fill(0, sql`select * from ${second.table}`).statements,
        maxRounds,
        undo: second.undo,
        risks: this.risks(round),
        place,
      },
    ];
  }

  #check({ title, query, span }: Check, read?: LoweringContext['read']): CheckStep {
    const sql = this.sql(query, read);
    return { kind: 'check', title, sql, place: this.context.place(span), risks: this.risks(query) };
  }
}

/** The words in the SQL that a user gave for functions. */
function customWords(queries: readonly Query[]): string[] {
  return visitAll(queries.flatMap(allExprs)).flatMap(
    (expr) => (isCall(expr, 'custom') && (JSON.parse(wordAt(expr, 0)) as string[]).join(' ').match(/\w+/g)) || [],
  );
}

function unique<Step extends CheckStep>(steps: readonly Step[]): Step[] {
  return [...new Map(steps.map((step) => [step.sql, step])).values()];
}
