import type { DataType } from '../../dsl/data-type.ts';
import { describeType } from '../../dsl/data-type.ts';
import type { Load } from '../../dsl/loads.ts';
import type { PartitionTerm } from '../compiled-plan.ts';
import { Problem } from '../diagnostics/problem.ts';

const OF_TIME = /^(year|month|day|hour)s?\(\s*(.+?)\s*\)$/;
/** Trino has the size last, and Spark first. */
const SIZED = /^(bucket|truncate)\(\s*(?:([1-9]\d*)\s*,\s*(.+?)|(.+?)\s*,\s*([1-9]\d*))\s*\)$/;

const TAKES: Readonly<Record<NonNullable<PartitionTerm['transform']>, RegExp>> = {
  year: /date|timestamp/,
  month: /date|timestamp/,
  day: /date|timestamp/,
  hour: /timestamp/,
  bucket: /int|long|decimal|string|date|timestamp/,
  truncate: /int|long|decimal|string/,
};

/** An entry of `partitionBy`. A column of just that name comes before a transform. */
export function partitionTerm(entry: string, columns: readonly string[]): PartitionTerm {
  if (columns.includes(entry)) return { column: entry };
  const [, unit, time] = OF_TIME.exec(entry) ?? [];
  if (time) return { column: time, transform: unit as 'day' };
  const [, transform, before, second, first, after] = SIZED.exec(entry) ?? [];
  return transform
    ? { column: (first ?? second) as string, transform: transform as 'bucket', size: Number(before ?? after) }
    : { column: entry };
}

export function checkTransform(
  { column, transform }: PartitionTerm,
  type: DataType,
  { format, options }: Load<never>,
): void {
  if (!transform) return;
  if (format !== 'table' || options.versioned || options.mode === 'replacePartitions')
    throw new Problem(
      'badArgument',
      `${format !== 'table' ? 'A folder' : options.versioned ? 'A versioned table' : 'The mode "replacePartitions"'} needs columns as its partitions, and ${transform}() is a transform.`,
      'Add the value as a column, and partition by that.',
    );
  if (!TAKES[transform].test(type.kind))
    throw new Problem(
      'wrongType',
      `"${column}" is ${describeType(type)}, of which there is no ${transform}().`,
      'Use another column, or another transform.',
    );
}
