// What each column of a result is made of.

import { columnName, type NamedField } from '../../dsl/data-type.ts';
import type { LoadStep } from '../compiled-plan.ts';
import { bare } from '../expression/call.ts';
import { jsonText } from '../json-text.ts';
import type { PlanNode, Query, Shared } from '../plan/nodes.ts';
import type { Loop } from '../plan/plan-iterate.ts';
import type { Result } from '../plan/plan-load.ts';
import { definitionsOf, exprsOf, inputsOf, nodesOf } from '../plan/traverse.ts';
import type { Expr } from '../terms/expr.ts';
import { columnsIn, visitAll } from '../terms/visit.ts';
import type { JobPlan } from './job-plan.ts';
import { sqlLineage } from './sql-lineage.ts';

type Origin = LoadStep['lineage'][string][number];

export interface ColumnLineage {
  readonly origins: readonly Origin[];
  /** The source column that it is, unchanged. */
  readonly copyOf?: Origin | undefined;
  readonly description?: string | undefined;
  /** Equal for equal formulas, whatever steps they were written in. */
  readonly formula: string;
}

interface Lineage {
  readonly columns: ReadonlyMap<string, ColumnLineage>;
  /** Equal as long as the same rows are picked, joined and grouped. */
  readonly rows: string;
}

/** Two 32-bit hashes. It tells changes apart, and guards nothing. */
function digest(...parts: unknown[]): string {
  const text = parts.join('\0');
  let [a, b] = [0x811c9dc5, 0x9e3779b9];
  for (let at = 0; at < text.length; at++) {
    a = Math.imul(a ^ text.charCodeAt(at), 0x01000193);
    b = Math.imul((b ^ text.charCodeAt(at)) + (b >>> 15), 0x85ebca6b);
  }
  return (a >>> 0).toString(36) + (b >>> 0).toString(36);
}

const unique = (found: readonly Origin[]): readonly Origin[] =>
  found.length < 2
    ? found
    : [...new Map(found.map((origin) => [`${origin.source}\0${origin.column}`, origin])).values()];

/** `attach` joins in the one-row datasets that a query's functions use. */
export function lineageOf(
  given: Query,
  attach: (query: Query) => Query,
  loops: ReadonlyMap<Shared, Loop>,
  known = new Map<Shared, Lineage>(),
): Lineage {
  const query = attach(given);
  const columns = new Map<number, ColumnLineage>();
  const formulas = new Map<Expr, string>();
  const formulaOf = (root: Expr): string => {
    for (const expr of formulas.has(root) ? [] : visitAll([root])) {
      const args = expr.kind === 'call' ? expr.args.map((arg) => formulas.get(arg) as string) : [];
      const own =
        expr.kind === 'column'
          ? (columns.get(expr.column.id)?.formula ?? '')
          : expr.kind === 'literal'
            ? digest(expr.value)
            : expr.name === 'present'
              ? (args[0] as string)
              : digest(expr.name, ...args);
      formulas.set(expr, own);
    }
    return formulas.get(root) as string;
  };
  const of = (expr: Expr): ColumnLineage => {
    const inner = bare(expr);
    // A column of the optional side of a join is the same column, or null.
    const copied = inner.kind === 'column' ? columns.get(inner.column.id) : undefined;
    return (
      copied ?? {
        origins: unique(columnsIn([expr]).flatMap(({ id }) => columns.get(id)?.origins ?? [])),
        formula: formulaOf(expr),
      }
    );
  };
  const inside = (shared: Shared): Lineage => {
    if (known.has(shared)) return known.get(shared) as Lineage;
    const start = lineageOf(shared.query, attach, loops, known);
    known.set(shared, start);
    const loop = loops.get(shared);
    const round = loop && lineageOf(loop.round, attach, loops, known);
    if (round)
      known.set(shared, {
        rows: digest(start.rows, round.rows),
        columns: new Map(
          [...start.columns].map(([name, first]) => [name, either(first, round.columns.get(name) ?? first)]),
        ),
      });
    return known.get(shared) as Lineage;
  };

  const rows = new Map<PlanNode, string>();
  for (const node of nodesOf(query.input)) {
    const below = inputsOf(node).map((input) => rows.get(input) as string);
    if (node.kind === 'scan' || node.kind === 'values') {
      for (const { column, field } of node.bindings) {
        const origin = node.kind === 'scan' ? { source: node.source.name, column: columnName(field) } : undefined;
        columns.set(column.id, {
          origins: origin ? [origin] : [],
          copyOf: origin,
          description: field.description,
          formula: digest(origin?.source, origin?.column ?? field.name),
        });
      }
      below.push(jsonText(node.kind === 'scan' ? { ...node.source, recordId: undefined } : node.rows));
    } else if (node.kind === 'sql') {
      // Where the SQL is not understood, a column may come from all that goes in.
      const inputs = sqlLineage(node);
      const originsOf = (name: string): readonly Origin[] =>
        unique((inputs?.get(name.toLowerCase()) ?? exprsOf(node)).flatMap((expr) => of(expr).origins));
      const text = digest(
        ...node.fragments,
        ...node.values.map((value) => (typeof value === 'number' ? value : formulaOf(value))),
      );
      for (const { column, field } of node.bindings)
        columns.set(column.id, {
          origins: originsOf(columnName(field)),
          description: field.description,
          formula: digest(text, columnName(field)),
        });
      below.push(text);
    } else if (node.kind === 'shared') {
      for (const { column, output } of node.bindings)
        columns.set(column.id, inside(node.shared).columns.get(output) as ColumnLineage);
      below.push(inside(node.shared).rows);
    }
    const picking =
      node.kind === 'aggregate'
        ? node.keys.map(({ expr }) => expr)
        : node.kind === 'compute' || node.kind === 'window' || node.kind === 'hint' || node.kind === 'combine'
          ? []
          : exprsOf(node);
    const keepsRows = below.length === 1 && picking.length === 0 && node.kind !== 'aggregate' && node.kind !== 'limit';
    rows.set(
      node,
      keepsRows
        ? (below[0] as string)
        : digest(
            node.kind,
            'type' in node && node.type,
            'how' in node && node.how,
            'count' in node && node.count,
            ...('sets' in node && node.sets ? [JSON.stringify(node.sets)] : []),
            ...below,
            ...picking.map(formulaOf),
          ),
    );
    const frame =
      node.kind === 'window'
        ? digest(
            ...exprsOf(node).map(formulaOf),
            JSON.stringify(
              node.definitions.map(({ frame, order }) => [
                frame,
                order.map(({ descending, nullsFirst }) => (nullsFirst ? [descending] : descending)),
              ]),
            ),
          )
        : undefined;
    for (const { column, expr } of definitionsOf(node)) {
      const made =
        node.kind === 'unnest' || frame
          ? { origins: of(expr).origins, formula: digest(formulaOf(expr), frame) }
          : of(expr);
      const first = node.kind === 'combine' ? columns.get(column.id) : undefined;
      columns.set(
        column.id,
        first ? either(first, made) : { ...made, description: column.description ?? made.description },
      );
    }
  }
  return {
    columns: new Map(query.outputs.map(({ name, expr }) => [name, of(expr)])),
    rows: rows.get(query.input) as string,
  };
}

/** The columns of a result, each with its own description or else with that of the column which it copies. */
export function describedColumns({ scalars, shared }: JobPlan, { query, schema }: Result): NamedField[] {
  const loops = new Map(shared.flatMap(({ shared: own, loop }) => (loop ? [[own, loop] as const] : [])));
  const { columns } = lineageOf(query, (each) => scalars.attach(each), loops);
  return schema.map((field) => ({ ...field, description: field.description ?? columns.get(field.name)?.description }));
}

function either(a: ColumnLineage, b: ColumnLineage): ColumnLineage {
  if (a.formula === b.formula) return a;
  return {
    origins: unique([...a.origins, ...b.origins]),
    description: a.description === b.description ? a.description : undefined,
    formula: digest(a.formula, b.formula),
  };
}
