// The queries that run before any load, and fail if a row is bad.

import type { Span } from '../diagnostics/place.ts';
import { callAs, mayFail } from '../expression/call.ts';
import { type Arm, choose } from '../expression/choose.ts';
import { behind } from '../expression/guards.ts';
import { constant } from '../expression/literals.ts';
import { and, not, or } from '../expression/logic.ts';
import { substitution } from '../expression/rewrite.ts';
import { concat } from '../lift/operands.ts';
import type { PlanNode, Query, Scan } from '../plan/nodes.ts';
import type { ThrowSites } from '../plan/planner.ts';
import { filteredLeaves } from '../plan/traverse.ts';
import type { ScanSql } from '../sql/select-source.ts';
import { type Expr, isLiteral } from '../terms/expr.ts';
import { STRING } from '../terms/types.ts';
import { columnsIn } from '../terms/visit.ts';
import type { Context } from './context.ts';
import type { Sources } from './sources.ts';

export interface Check {
  readonly title: string;
  readonly query: Query;
  readonly span: Span | undefined;
}

/**
 * An engine may drop an error whose column is unused, or raise it for a row that a join was about to
 * remove. The output of a query is the one place where it does neither.
 */
function failOn(input: PlanNode, faults: readonly Arm<Expr>[], within: Expr = constant(true)): Query {
  const condition = and(within, or(...faults.map(({ when }) => when)));
  const message = choose(faults.slice(0, -1), faults.at(-1)?.value as Expr, STRING);
  return {
    input: { kind: 'limit', input: { kind: 'filter', input, condition }, order: [], count: 1 },
    outputs: [{ name: 'failure', expr: callAs('fail', [message], STRING) }],
    order: [],
  };
}

/** Fails with the message of the first `throw` that a row reaches. */
export function throwCheck(context: Context, { input, failures }: ThrowSites): Check {
  let goesOn: Expr = constant(true);
  const faults = failures.map(({ when: reached, message, span }) => {
    // The code after a `throw` counts on it as a guard, but here all are tested at once.
    const when = mayFail(reached) ? behind(goesOn)(reached) : reached;
    goesOn = and(goesOn, not(when));
    const place = context.place(span);
    const prefix = context.fault({
      kind: 'thrown',
      prefix: place ? `${place.file}:${place.line}:${place.column}: ` : 'thrown: ',
      place,
    });
    return { when, value: concat([constant(prefix), message]) };
  });
  const span = failures[0]?.span;
  return {
    title: `check the rows that ${context.place(span)?.file ?? 'a function'} may throw for`,
    query: failOn(input, faults),
    span,
  };
}

/** A check on a source reads its own columns, so it comes with the SQL for them. */
interface SourceCheck extends Check {
  readonly scan: ScanSql;
  readonly source: Scan['source'];
}

/**
 * Checks the columns of typed sources apart from the query, which so keeps its filter pushdown. Null
 * counts in Parquet and Iceberg let the engine skip nearly all of this.
 */
export function sourceChecks(sources: Sources, node: PlanNode): SourceCheck[] {
  return filteredScans(node).flatMap(({ scan, filter }) => checkScan(sources, scan, filter));
}

/** A scan, and the conditions that are applied straight to it. */
export interface FilteredScan {
  readonly scan: Scan;
  readonly filter: readonly Expr[];
}

export function filteredScans(node: PlanNode): FilteredScan[] {
  return filteredLeaves(node).flatMap(({ leaf, filter }) => (leaf.kind === 'scan' ? { scan: leaf, filter } : []));
}

function checkScan(sources: Sources, scan: Scan, filter: readonly Expr[]): SourceCheck[] {
  const bound = new Map(scan.bindings.map(({ column, field }) => [column.id, sources.bind(scan, field)]));
  const faults = [...bound.values()].flatMap((field) => field.faults).filter(({ when }) => !isLiteral(when, false));
  if (faults.length === 0) return [];

  // A row that a filter surely drops goes unchecked, so that skipped partitions stay unread.
  const inSource = substitution((id) => bound.get(id)?.value);
  const within = filter.flatMap((term) => {
    const fields = columnsIn([term]).map(({ id }) => bound.get(id));
    return fields.includes(undefined) || mayFail(term) || fields.length !== 1
      ? []
      : or(inSource(term), ...fields.flatMap((field) => field?.faults.map(({ when }) => when) ?? []));
  });
  const query = failOn(
    { ...scan, bindings: [] },
    faults.map(({ when, message }) => ({ when, value: message })),
    and(...within),
  );
  const { source, span } = scan;
  return [{ title: `check ${source.name}`, query, span, source, scan: { ...sources.read(scan), columns: [] } }];
}
