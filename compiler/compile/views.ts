import type { CheckStep, LoadStep } from '../compiled-plan.ts';
import { Problem } from '../diagnostics/problem.ts';
import type { PlanNode, Scan } from '../plan/nodes.ts';
import { isParsed } from '../plan/sharing.ts';
import { tableName } from '../plan/table-name.ts';
import { hasLeaf } from '../sql/portable.ts';
import { print } from '../sql/printer.ts';
import { needsRun } from '../sql/read-options.ts';
import { identifier, list, sql, verbatim } from '../sql/tree.ts';
import { STRING } from '../terms/types.ts';
import type { Context } from './context.ts';
import type { Settings } from './options.ts';

// What sets a view apart from a load that stores rows: its query must stand alone, and hold for rows yet to come.

/** The settings for a job that makes a view. Nothing that is true only of this run may shape its SQL. */
export function forViews(options: Settings): Settings {
  const { facts } = options;
  return {
    ...options,
    mayStore: false,
    runTime: undefined,
    makesViews: true,
    facts: (source) => {
      const found = facts?.(source);
      if (source.kind === 'file')
        return found && { access: { isFolder: found.access?.isFolder, partitionBy: found.access?.partitionBy } };
      return (
        found?.schema && {
          schema: { ...found.schema, keys: [] },
          access: source.version === undefined ? {} : { query: found.access?.query },
        }
      );
    },
    isEmpty: options.use === 'validate' ? options.isEmpty : undefined,
  };
}

export function checkViewSource({ dialect, server }: Context, { source, bindings }: Scan): void {
  if (source.kind === 'file' && (!dialect.changesFiles || needsRun(source)))
    throw new Problem(
      'engineLimit',
      `A view on ${dialect.engine} cannot read ${source.name}, which only a run can open.`,
      'Use toTable(), or copy the file into a table with etlc load.',
    );
  const hasTimes = bindings.some(({ field }) => hasLeaf(field.type, ({ kind }) => kind === 'timestamp'));
  if (source.kind === 'table' && hasTimes && dialect.cutsTimesInViews?.(tableName(source.name), server))
    throw new Problem(
      'engineLimit',
      `A view would cut the timestamps of ${source.name} to milliseconds.`,
      'Use toTable(), or read an Iceberg table.',
    );
}

/** The values of a `fromSql` or a text file are checked as they are read, and making a view reads none. */
export function viewChecks({ dialect }: Context, loads: readonly LoadStep[], nodes: readonly PlanNode[]): CheckStep[] {
  if (!nodes.some((node) => node.kind === 'sql' || (node.kind === 'scan' && isParsed(node.source)))) return [];
  return loads
    .filter(({ target }) => target.view)
    .map(({ target, schema, sql: query, place, risks }) => {
      const counts = list(
        schema.map(({ name }) => sql`count(${identifier(name)})`),
        ', ',
      );
      const check = sql`select count(*) as failure\nfrom (\v${verbatim(query)}\f) as checked\nhaving least(0, ${counts}) < 0`;
      return { kind: 'check', title: `check the rows of ${target.name}`, sql: print(check, dialect), place, risks };
    });
}

/** The view's rows, but reading them fails if one of the job's functions throws for a row that came later. */
export function guardedView({ dialect }: Context, query: string, checks: readonly CheckStep[]): string {
  if (checks.length === 0) return query;
  const failures = list(
    checks.map(
      (check) =>
        sql`(select max(cast(failure as ${dialect.type(STRING)})) from (\v${verbatim(check.sql)}\f) as thrown) is null`,
    ),
    '\nand ',
  );
  return print(sql`select *\nfrom (\v${verbatim(query)}\f) as checked\nwhere ${failures}`, dialect);
}
