import type { Load } from '../../dsl/loads.ts';
import { spanOfCall } from '../capture/captured.ts';
import type { LoadStep, Target } from '../compiled-plan.ts';
import { bare, call, callAs } from '../expression/call.ts';
import { choose } from '../expression/choose.ts';
import { type Expr, isCall } from '../expression/expr.ts';
import { constant } from '../expression/literals.ts';

import { columnsIn } from '../expression/visit.ts';
import type { PlanNode, Query } from '../plan/nodes.ts';
import type { Result } from '../plan/plan-load.ts';
import { definitionsOf, nodesOf } from '../plan/traverse.ts';
import { layoutOf } from '../sql/locations.ts';
import type { Context } from './context.ts';

/** Texts that a partition folder cannot tell from null, on one engine or another. */
const LOST_IN_FOLDERS = ['', 'null', '__hive_default_partition__'];

export function targetOf(context: Context, { format, target, options }: Load): Target {
  const { partitionBy = [] } = options;
  return {
    format,
    name: target,
    location: format === 'table' ? target : context.locate(target),
    layout: layoutOf(format, target, partitionBy.length > 0),
    partitionBy,
  };
}

/** The query with its columns in their declared types, and in the form that their destination needs. */
export function finishQuery(context: Context, { query, schema }: Result, load: Load | undefined): Query {
  const { dialect, options } = context;
  const target = load && targetOf(context, load);
  const definitions = definitionsById(query.input);
  const isExact = (expr: Expr): boolean => {
    const inner = bare(expr);
    if (inner.kind !== 'column') return isCall(inner, 'cast') || (isCall(inner, 'retype') && isExact(inner.args[0]));
    const definition = definitions.get(inner.column.id);
    return !definition || isExact(definition);
  };
  const outputs = query.outputs.map(({ name, expr }, at) => {
    const type = schema[at]?.type ?? expr.type;
    const exact =
      options.purpose === 'fetch' || isExact(expr) || !dialect.drifts(type) ? expr : callAs('cast', [expr], type);
    return {
      name,
      expr: load && target?.partitionBy.includes(name) ? guardPartition(context, exact, name, load) : exact,
    };
  });
  return {
    ...query,
    outputs:
      options.purpose === 'fetch'
        ? outputs.map(({ name, expr }) => ({ name, expr: dialect.fetch(expr) }))
        : target
          ? dialect.store(outputs, target)
          : outputs,
  };
}

function guardPartition(context: Context, expr: Expr, name: string, load: Load): Expr {
  const { type } = expr;
  const isLost = (value: string): boolean => LOST_IN_FOLDERS.includes(value.toLowerCase());
  if (type.kind !== 'string' || type.values?.some(isLost) === false) return expr;
  const prefix = context.fault({
    kind: 'partition',
    prefix: `${load.target}, partition column ${name}: `,
    place: context.place(spanOfCall(load.site, name)),
  });
  const lost = call('in', call('lower', expr), ...LOST_IN_FOLDERS.map(constant));
  return choose(
    [
      {
        when: lost,
        value: callAs(
          'fail',
          [call('concat', constant(`${prefix}a folder cannot tell from null the text "`), expr, constant('"'))],
          type,
        ),
      },
    ],
    expr,
    type,
  );
}

function definitionsById(root: PlanNode): Map<number, Expr> {
  return new Map(
    nodesOf(root).flatMap((node) => definitionsOf(node).map(({ column, expr }) => [column.id, expr] as const)),
  );
}

export function lineageOf({ input, outputs }: Query): LoadStep['lineage'] {
  type Origin = LoadStep['lineage'][string][number];
  const origins = new Map<number, ReadonlySet<Origin>>();
  const of = (expr: Expr): Set<Origin> => new Set(columnsIn([expr]).flatMap(({ id }) => [...(origins.get(id) ?? [])]));
  for (const node of nodesOf(input)) {
    if (node.kind === 'scan')
      for (const { column, field } of node.bindings)
        origins.set(column.id, new Set([{ source: node.source.name, column: field.column ?? field.name }]));
    for (const { column, expr } of definitionsOf(node)) origins.set(column.id, of(expr));
  }
  return Object.fromEntries(outputs.map(({ name, expr }) => [name, [...of(expr)]]));
}
