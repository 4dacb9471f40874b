// What several dialects do in the same way.

import type { DataType } from '../../dsl/data-type.ts';
import type { Target } from '../compiled-plan.ts';
import { call, callAs } from '../expression/call.ts';
import { fieldOf, mapElements, mapValues, rebuildStruct, structOf } from '../expression/convert.ts';
import { constant } from '../expression/literals.ts';
import type { Output } from '../plan/nodes.ts';
import type { Call, Expr } from '../terms/expr.ts';
import { STRING } from '../terms/types.ts';
import { keyword, type Sql } from './tree.ts';

export function scalarType(type: DataType, names: Record<'string' | 'timestamp' | 'time' | 'binary', string>): Sql {
  if (type.kind === 'decimal') return keyword(`decimal(${type.precision}, ${type.scale})`);
  const own: Partial<Record<DataType['kind'], string>> = {
    ...names,
    null: names.string,
    int: 'integer',
    long: 'bigint',
  };
  return keyword(own[type.kind] ?? type.kind);
}

/** What to do if a table is already there. Left unsaid, that is an error. */
export type Existing = 'replace' | 'ifMissing';

export function createWords(existing: Existing | undefined): Sql {
  return keyword(
    existing === 'replace' ? 'create or replace table' : existing ? 'create table if not exists' : 'create table',
  );
}

export function replacesDefinition({ name }: Target): string {
  return `This file makes ${name} anew, without the constraints, comments or layout that it had. etlc run keeps them.`;
}

export function overwritesInPlace({ name }: Target): string {
  return `This file overwrites the rows of ${name} in place, and fails first if its columns differ. Unless its format commits, a reader may see it half written. etlc run also changes columns.`;
}

/** Changes each scalar inside a value, however deep. */
export function mapLeaves(expr: Expr, change: (leaf: Expr) => Expr): Expr {
  const { type } = expr;
  if (type.kind === 'array') return mapElements(expr, (element) => mapLeaves(element, change));
  if (type.kind === 'map') return mapValues(expr, (value) => mapLeaves(value, change));
  if (type.kind !== 'struct') return change(expr);
  const parts = new Map(type.fields.map(({ name }) => [name, mapLeaves(fieldOf(expr, name), change)]));
  const fields = [...parts].map(([name, part]) => ({ name, type: part.type }));
  return rebuildStruct(expr, { ...type, fields }, (name) => parts.get(name) as Expr);
}

export function hasLeaf(type: DataType, test: (leaf: DataType) => boolean): boolean {
  if (type.kind === 'array') return hasLeaf(type.element, test);
  if (type.kind === 'map') return hasLeaf(type.value, test);
  return type.kind === 'struct' ? type.fields.some((field) => hasLeaf(field.type, test)) : test(type);
}

export function isDoubleAndConstant({ kind }: DataType, { args }: Call): boolean {
  return kind === 'double' && args.some((arg) => arg.kind === 'literal');
}

/** The engine's own text for a value, which has every digit. */
export function asEngineText(expr: Expr): Expr {
  const { kind } = expr.type;
  return kind === 'string' ? expr : kind === 'binary' ? call('toText', expr) : callAs('cast', [expr], STRING);
}

export function hasDecimalComma({ decimalMark }: Pick<Target, 'decimalMark'>, type: DataType): boolean {
  return decimalMark === ',' && (type.kind === 'double' || (type.kind === 'decimal' && type.scale > 0));
}

/** In CSV and JSON, times are written as JavaScript holds them; in CSV, doubles too. Bytes are Base64. */
export function forTextFile(outputs: readonly Output[], target: Target, times = true): Output[] {
  const { format, partitionBy } = target;
  const hasComma = (type: DataType): boolean => hasDecimalComma(target, type);
  const written = (leaf: Expr): Expr => {
    if (!hasComma(leaf.type)) return call('toText', leaf);
    const text = leaf.type.kind === 'double' ? call('toText', leaf) : asEngineText(leaf);
    return call('replaceAll', text, constant('.'), constant(','));
  };
  const isRewritten = (type: DataType): boolean =>
    (times && (type.kind === 'timestamp' || type.kind === 'time')) ||
    type.kind === 'binary' ||
    (format === 'csv' && type.kind === 'double') ||
    hasComma(type);
  return outputs.map(({ name, expr }) => {
    const changes =
      (format === 'csv' || format === 'json') && !partitionBy.includes(name) && hasLeaf(expr.type, isRewritten);
    return {
      name,
      expr: changes ? mapLeaves(expr, (leaf) => (isRewritten(leaf.type) ? written(leaf) : leaf)) : expr,
    };
  });
}

/** The name of a column that holds a whole line of a file. */
export const LINE_COLUMN = 'etlc_line';

/** Each row as one JSON text, followed by its partition columns. */
export function asJsonLines(outputs: readonly Output[], partitionBy: readonly string[]): Output[] {
  const values = outputs.filter(({ name }) => !partitionBy.includes(name));
  const line = call('toJson', structOf(values.map(({ name, expr }) => [name, expr])));
  return [{ name: LINE_COLUMN, expr: line }, ...partitionsLast(outputs, partitionBy).slice(values.length)];
}

export function partitionsLast<T extends { readonly name: string }>(
  columns: readonly T[],
  partitionBy: readonly string[],
): T[] {
  return [
    ...columns.filter(({ name }) => !partitionBy.includes(name)),
    ...partitionBy.flatMap((name) => columns.filter((column) => column.name === name)),
  ];
}

export const hasDoubles = (type: DataType): boolean => hasLeaf(type, ({ kind }) => kind === 'double');
