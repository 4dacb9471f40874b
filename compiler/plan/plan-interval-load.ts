// In a job with intervals, no load may undo what another interval has written.

import { isDate } from '../../dsl/calendar.ts';
import type { Interval } from '../../dsl/interval.ts';
import type { Load } from '../../dsl/loads.ts';
import { Problem } from '../diagnostics/problem.ts';
import { bare } from '../expression/call.ts';
import { constant } from '../expression/literals.ts';
import { POISON } from '../lift/value.ts';
import type { Expr } from '../terms/expr.ts';
import { Names } from './names.ts';
import { partitionTerm } from './partition-terms.ts';
import { type Relation, withFields } from './relation.ts';
import { TimeBounds } from './time-bounds.ts';

interface IntervalLoad {
  readonly rows: Relation;
  readonly load: Load<never>;
}

interface Setting {
  readonly interval: Interval & { readonly every: string };
  /** It takes an audit's failures or a source's bad rows. */
  readonly isSide: boolean;
  /** It gets the same rows for every interval. */
  readonly isUnchanging: boolean;
}

/** The partition transforms that keep the intervals of each length apart. */
const FINE_ENOUGH: Readonly<Record<string, readonly (string | undefined)[]>> = {
  hour: [undefined, 'hour'],
  day: [undefined, 'hour', 'day'],
  month: [undefined, 'hour', 'day', 'month'],
};

/** Gives the load as it must be run, or refuses it. Where a column is proved to tell a row's interval, that is replaced. */
export function forInterval({ rows, load }: IntervalLoad, { interval, isSide, isUnchanging }: Setting): IntervalLoad {
  const { mode, missing = 'keep', partitionBy = [], record } = load.options;
  const isWhole = (mode ?? 'replace') === 'replace';
  if (!(isWhole || mode === 'replacePartitions' || missing !== 'keep') || isUnchanging) return { rows, load };
  // The error that has poisoned a column is told already.
  if ([...rows.fields.values()].includes(POISON)) return { rows, load };
  if (missing !== 'keep')
    throw new Problem(
      'declaration',
      `With missing: '${missing}', each ${interval.every} would ${missing} in ${load.target} the keys that other ${interval.every}s have written.`,
      'Leave out missing. If each run has all the keys, leave out every and start instead.',
    );

  const isStored = (name: string): boolean => record?.fields.some((field) => field.name === name) ?? true;
  const replacing = (time: string, given = rows): IntervalLoad => ({
    rows: given,
    load: { ...load, options: { ...load.options, mode: 'replaceInterval', time } },
  });
  const times = timesIn(rows, interval).filter(isStored);
  const apart = partitionBy
    .map((entry) => partitionTerm(entry, [...rows.fields.keys()]))
    .filter(({ transform }) => FINE_ENOUGH[interval.every]?.includes(transform))
    .map(({ column }) => column);
  const time = times.find((name) => apart.includes(name)) ?? (mode === undefined ? times[0] : undefined);
  if (time !== undefined && mode !== 'replace') return replacing(time);

  const added = new Names(rows.fields.keys()).take('intervalStart');
  if (isSide && mode === undefined && isStored(added))
    return replacing(added, withFields(rows, new Map([...rows.fields, [added, constant(interval.start)]])));
  const form = `mode: 'replaceInterval', time: '${times[0] ?? interval.every}'`;
  throw new Problem(
    'declaration',
    isWhole
      ? `Each ${interval.every} would replace all of ${load.target}, and only the last would be left.`
      : `Each ${interval.every} could replace partitions of ${load.target} that hold the rows of other ${interval.every}s.`,
    times.length > 0
      ? `Write ${form}.`
      : isSide
        ? `Leave out ${record ? 'the record' : 'the mode'}, or write mode: 'append'.`
        : `Write ${form}, naming the column that says which ${interval.every} a row is in. If there is none, add it: .add(() => ({ ${interval.every}: interval.start })).`,
  );
}

/** The columns whose values are proved to lie in the interval. Constants come last, since one may do so by chance. */
export function timesIn({ node, fields }: Pick<Relation, 'node' | 'fields'>, interval: Interval): string[] {
  const bounds = new TimeBounds();
  const fits = ({ type }: Expr): boolean => type.kind !== 'date' || isDate(interval.start);
  const isText = ([, expr]: readonly [string, unknown]): number => Number(bare(expr as Expr).type.kind === 'string');
  return [...fields]
    .filter(([, expr]) => expr !== POISON && fits(expr) && bounds.isWithin(node, expr, interval))
    .sort((a, b) => isText(a) - isText(b))
    .map(([name]) => name);
}
