// Reads the files that a load wrote, as they were written.

import type { NamedField } from '../../../dsl/data-type.ts';
import type { FileFormat } from '../../../dsl/step.ts';
import type { LoadStep, Target } from '../../compiled-plan.ts';
import { call } from '../../expression/call.ts';
import { constant } from '../../expression/literals.ts';
import type { SourceAccess } from '../../plan/source-facts.ts';
import { type Expr, variable } from '../../terms/expr.ts';
import { STRING, withNullable } from '../../terms/types.ts';
import { asStored, asTextLeaves, bindStored, bindText } from '../bind-source.ts';
import { isInInterval, matches } from '../change.ts';
import { delimiterOf } from '../locations.ts';
import { selectShaped } from '../modes.ts';
import { hasDecimalComma } from '../portable.ts';
import { identifier, list, type Sql, sql, text } from '../tree.ts';
import { duckdb, statement } from './dialect.ts';
import { read } from './read.ts';
import { FILE_COLUMN, pathList } from './scan-files.ts';

function rawRows(target: Target, facts: SourceAccess, columns: readonly NamedField[]): Sql {
  const { format, name, location } = target;
  return read({
    source: { kind: 'file', format: format as FileFormat, name, delimiter: delimiterOf(target) },
    location,
    columns,
    facts,
  }).from;
}

/** The columns in `untyped` come from JSON files as JSON, which is written back as it is. */
export function readOutput(
  target: Target,
  facts: SourceAccess,
  fields: readonly NamedField[],
  untyped: readonly string[] = [],
): Sql {
  if (untyped.length > 0) {
    const typed = readOutput(
      target,
      facts,
      fields.filter(({ name }) => !untyped.includes(name)),
    );
    const columns = list(untyped.map((name) => sql`${text(name)}: 'JSON'`));
    return sql`(select * from ${typed} positional join read_json(${pathList(facts.files ?? [])}, records = true, hive_partitioning = false, columns = {${columns}}))`;
  }
  const stored = fields.map(({ name, type }) => ({ name, type: asStored(type) }));
  const textOf = ({ name, type }: NamedField): Expr => {
    const text = variable(name, asTextLeaves(type));
    return hasDecimalComma(target, type) ? call('replaceAll', text, constant(','), constant('.')) : text;
  };
  const outputs = stored.map((field) => ({
    name: field.name,
    expr:
      target.format === 'parquet'
        ? bindStored(variable(field.name, field.type), field, 'cast')
        : bindText(
            textOf(field),
            field,
            `${target.name} cannot take these rows. In its column ${field.name} they have `,
          ),
  }));
  return sql`(${selectShaped(duckdb, [], rawRows(target, facts, stored), () => outputs)})`;
}

/** The stored files that hold a key of the incoming rows. */
export function filesWithKeys(target: Target, facts: SourceAccess, keys: readonly NamedField[], incoming: Sql): Sql {
  const stored = readOutput(target, { ...facts, namesFiles: true }, [...keys, { name: FILE_COLUMN, type: STRING }]);
  const isSame = matches({ dialect: duckdb }, keys, sql`kept`, sql`given`);
  return sql`select distinct ${identifier(FILE_COLUMN)} from ${stored} as kept semi join ${incoming} as given on ${isSame}`;
}

/** The stored files that hold a row of the load's interval. */
export function filesInInterval(
  { target, schema }: LoadStep,
  facts: SourceAccess,
  interval: NonNullable<Target['interval']>,
): Sql {
  const time = schema
    .filter(({ name }) => name === interval.time)
    .map((field) => ({ ...field, type: withNullable(field.type, true) }));
  const stored = readOutput(target, { ...facts, namesFiles: true }, [...time, { name: FILE_COLUMN, type: STRING }]);
  return sql`select distinct ${identifier(FILE_COLUMN)} from ${stored} as kept where ${isInInterval({ dialect: duckdb, schema }, interval, sql`kept`)}`;
}

/** The number of rows, or the name and the type of each column. */
export function describeOutput(target: Target, facts: SourceAccess, what: 'count' | 'columns'): string {
  const from = rawRows(target, facts, []);
  if (what === 'count') return statement`select count(*) from ${from}`;
  if (target.format !== 'json') return statement`describe select * from ${from}`;
  const partitions = sql`[${list((facts.partitionBy ?? []).map(text))}]`;
  return statement`select unnest(json_keys(json) || ${partitions}) from (select json from read_json_objects(${pathList(facts.files ?? [])}) limit 1)`;
}
