import { isDate } from '../../dsl/calendar.ts';
import { describeType } from '../../dsl/data-type.ts';
import type { Load } from '../../dsl/loads.ts';
import { Problem } from '../diagnostics/problem.ts';
import { bare } from '../expression/call.ts';
import { asTime } from '../expression/time-columns.ts';
import { POISON } from '../lift/value.ts';
import type { Expr } from '../terms/expr.ts';
import { isNested } from '../terms/types.ts';
import { duplicateQueries } from './plan-audit.ts';
import type { Planner } from './planner.ts';
import { fieldNamed, type Relation, withFields } from './relation.ts';
import { share } from './sharing.ts';
import { VALIDITY } from './stored-schema.ts';

/** Gives the rows to write. With a key they are stored first, and audited for repeats of it. */
export function planMode(planner: Planner, given: Relation, load: Load<never>): Relation {
  const { mode = 'replace', versioned, changedAt, compare = [], time } = load.options;
  const rows = withTime(given, time ?? changedAt);
  // A key may come with several states, each at a time of its own.
  const key = [...(load.options.key ?? []), ...(changedAt === undefined ? [] : [changedAt])];
  const { engine, changesFiles } = planner.options.dialect;
  const { skipsAudits, mayStore = true } = planner.options;
  planner.attempt(load.site, ['spreadsheet', 'mode', 'versioned'], () => {
    if (load.format !== 'table' && (mode !== 'replace' || versioned) && !changesFiles)
      throw new Problem(
        'engineLimit',
        `On ${engine} files can only be replaced: ${versioned ? 'they have no pointer to move' : `a reader could see half of a load in mode "${mode}"`}.`,
        'Use toTable() with an Iceberg table or with versioned: true, or write the files on DuckDB.',
      );
    if (load.options.spreadsheet && (mode !== 'replace' || !changesFiles))
      throw new Problem(
        'engineLimit',
        `A file for spreadsheets can only be written whole, and on DuckDB.`,
        'Leave out the option spreadsheet, or write the file with a job of its own.',
      );
    if (load.format === 'excel' && !changesFiles)
      throw new Problem(
        'engineLimit',
        `A workbook can only be written on DuckDB, and not on ${engine}.`,
        'Write a table or Parquet here, and make the workbook with a job of its own on DuckDB.',
      );
    if (mode === 'update' && [...rows.fields.keys()].every((name) => key.includes(name)))
      throw new Problem(
        'badArgument',
        'The rows have only their key, so an update has nothing to set.',
        'Add a column.',
      );
    const taken = [...rows.fields.keys()].find((name) =>
      VALIDITY.some((field) => field.name.toLowerCase() === name.toLowerCase()),
    );
    if (mode === 'history' && taken)
      throw new Problem('duplicateColumn', `History adds a column "${taken}" of its own.`, 'Rename or drop yours.');
  });
  if (time !== undefined)
    planner.attempt(load.site, [time], () => checkInterval(planner, timeColumn(rows, time), time));
  for (const name of compare) planner.field(rows, name, load.site);
  if (changedAt !== undefined)
    planner.attempt(load.site, [changedAt], () => {
      if (load.options.key?.includes(changedAt))
        throw new Problem(
          'badArgument',
          `"${changedAt}" is the time of a change, and so no part of the key.`,
          'Take it out of the key.',
        );
      if (timeColumn(rows, changedAt).type.nullable)
        throw new Problem(
          'nullable',
          `"${changedAt}" may be null, and a state must have a start.`,
          `Give it a value, or add .dropNulls('${changedAt}').`,
        );
    });
  const checked = key.map((name) =>
    planner.attempt(load.site, [name], () => {
      if (isNested(fieldNamed(rows, name).type))
        throw new Problem('wrongType', `"${name}" is an array or a struct, which cannot be a key.`, 'Use its parts.');
      return name;
    }),
  );
  if (key.length === 0 || checked.includes(undefined) || skipsAudits) return rows;
  const stored = isStored(rows) ? rows : store(planner, rows, load, mayStore);
  planner.audits.set(load, {
    name: `key ${key.join(', ')}`,
    onFailure: 'fail',
    site: load.site,
    keyOf: load.target,
    ...duplicateQueries(planner, stored, key, load.site),
  });
  return stored;
}

function withTime(rows: Relation, name: string | undefined): Relation {
  const column = name === undefined ? undefined : rows.fields.get(name);
  if (!column || column === POISON || column.type.kind !== 'string') return rows;
  return withFields(rows, new Map(rows.fields).set(name as string, asTime(column)));
}

function checkInterval({ options: { interval } }: Planner, column: Expr, name: string): void {
  if (!interval)
    throw new Problem(
      'declaration',
      'The mode "replaceInterval" needs a job with intervals.',
      "Give the job every: 'day' and a start.",
    );
  if (column.type.kind === 'date' && !isDate(interval.start))
    throw new Problem(
      'wrongType',
      `"${name}" is a date, which cannot tell one hour from another.`,
      'Name a timestamp.',
    );
}

function timeColumn(rows: Relation, name: string): Expr {
  const expr = fieldNamed(rows, name);
  if (expr.type.kind === 'date' || expr.type.kind === 'timestamp') return expr;
  throw new Problem(
    'wrongType',
    `"${name}" is ${describeType(expr.type)}, and no time.`,
    'Name a date or a timestamp.',
  );
}

function isStored({ node, fields }: Relation): boolean {
  return (
    node.kind === 'shared' &&
    node.shared.isStored &&
    [...fields.values()].every((expr) => expr === POISON || bare(expr).kind === 'column')
  );
}

function store(planner: Planner, rows: Relation, load: Load<never>, mayStore: boolean): Relation {
  const shared = share(rows, 'incoming', mayStore ? 'job' : 'query');
  planner.planned.set(load, shared);
  return shared.refer();
}
