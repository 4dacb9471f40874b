import { columnName } from '../../dsl/data-type.ts';
import type { CompiledPlan, PlanSource } from '../compiled-plan.ts';
import { diagnostic } from '../diagnostics/diagnostic.ts';
import { recovering } from '../diagnostics/problem.ts';
import { typedConstant } from '../expression/literals.ts';
import type { Binding, RawSql } from '../plan/nodes.ts';
import { matchColumn } from '../sql/match-columns.ts';
import { print } from '../sql/printer.ts';
import { rawQuery } from '../sql/select-source.ts';
import { aliased, keyword, list, sql } from '../sql/tree.ts';
import { type Expr, variable } from '../terms/expr.ts';
import { plainType } from '../terms/types.ts';
import { bindTyped, checkedInLine } from './bind-typed.ts';
import type { Context } from './context.ts';

/** The `fromSql`s of a job. Each is computed once for its checks and its rows, so the checks go in line. */
export class RawQueries {
  readonly #probes = new Map<RawSql['fragments'], string>();

  constructor(
    private readonly context: Context,
    private readonly nodes: readonly RawSql[],
  ) {
    for (const node of nodes) {
      const probe = this.#probe(node);
      this.#probes.set(node.fragments, probe);
      const columns = context.options.columnsOf?.(probe);
      if (!columns) continue;
      const matches = node.fields.map((field) =>
        recovering(context.diagnostics, node.span, () => matchColumn(node.name, field, columns)),
      );
      if (matches.includes(undefined)) continue;
      const taken = matches.map((match) => (match?.how === 'absent' ? undefined : match?.actual.name));
      const surplus = columns.find(
        ({ name }, at) => !taken.includes(name) || columns.findIndex((other) => other.name === name) < at,
      );
      if (surplus)
        context.diagnostics.push(
          diagnostic(
            'surplusField',
            `The query "${node.name}" selects a column "${surplus.name}" that no field of its record takes.`,
            'Add it to the record, or leave it out of the query.',
            node.span,
          ),
        );
    }
  }

  get list(): Pick<CompiledPlan, 'queries'> {
    const byProbe = new Map(this.nodes.map((node) => [this.#probes.get(node.fragments) as string, node]));
    const queries = [...byProbe].map(([probe, { name, span }]) => ({ name, probe, place: this.context.place(span) }));
    return queries.length > 0 ? { queries } : {};
  }

  /** The tables that they are said to read. */
  get tables(): PlanSource[] {
    const spans = new Map(this.nodes.flatMap(({ reads, span }) => reads.map((name) => [name, span])));
    return [...spans].map(([name, span]) => ({
      source: { kind: 'table', name },
      fields: [],
      declared: [],
      place: this.context.place(span),
    }));
  }

  /** Any of them may be a table, which no step must hide. */
  get words(): string[] {
    return this.nodes.flatMap(({ fragments }) => fragments.join(' ').match(/[\p{L}\p{N}_]+/gu) ?? []);
  }

  bind({ name, fragments, span }: RawSql, { field }: Binding): Expr {
    const { context } = this;
    const columns = context.options.columnsOf?.(this.#probes.get(fragments) as string);
    const match = columns && matchColumn(name, field, columns);
    if (match?.how === 'absent') return typedConstant(field.default?.value, field.type);
    const prefix = context.fault({
      kind: 'badValue',
      prefix: `${name}, column ${columnName(field)}: `,
      source: { kind: 'table', name },
      field,
      place: context.place(span),
    });
    return checkedInLine(
      bindTyped(field, match, (type) => variable(columnName(field), type), prefix),
      field,
    );
  }

  /** Each dataset is a row of nulls with its columns. The engine plans this, but does not run it. */
  #probe(node: RawSql): string {
    const { dialect } = this.context;
    const tables = node.tables.map(({ outputs }, at) => {
      const columns = outputs.map(({ name, expr }) => {
        const nothing = sql`cast(null as ${dialect.type(plainType(expr.type))})`;
        return aliased(dialect.opaque?.(nothing) ?? nothing, name);
      });
      return { name: keyword(`etlc_dataset_${at}`), body: sql`(select ${list(columns)})` };
    });
    const steps =
      tables.length > 0 ? sql`with ${list(tables.map(({ name, body }) => sql`${name} as ${body}`))}\n` : sql``;
    const names = tables.map(({ name }) => name);
    return print(sql`${steps}select * from ${rawQuery(node, names, dialect)}`, dialect);
  }
}
