import { failure } from '../../compiler/entry/errors.ts';
import type { ReadQuery } from '../../compiler/entry/plans.ts';
import type { DataType, NamedField } from '../../dsl/data-type.ts';
import { exactNumber } from '../../dsl/decimal-text.ts';
import type { ExactRow, ExactValue } from '../ground/engine.ts';
import { objectJson } from '../ground/row-text.ts';
import type { Activity } from './explain-failure.ts';
import type { Session } from './session.ts';

/** Streams a load's rows, with the engine's errors explained. */
export function fetchRows(session: Session, load: Activity & ReadQuery): AsyncGenerator<readonly ExactRow[]> {
  return explained(session, load, session.engine.fetch(load.sql, load.schema));
}

/** The same rows as the user's own functions would see them. */
export async function* fetchObjects(session: Session, load: Activity & ReadQuery): AsyncGenerator<object[]> {
  const { schema } = load;
  const quick = session.engine.fetchColumns?.(load.sql, schema);
  if (quick) for await (const columns of explained(session, load, quick)) yield objectsOf(columns, schema);
  else for await (const rows of fetchRows(session, load)) yield rows.map((row) => toJavaScript(row, schema));
}

/** The same rows, each as a text of JSON. */
export async function* fetchJson(session: Session, load: Activity & ReadQuery): AsyncGenerator<readonly string[]> {
  const lines = session.engine.fetchJson?.(load.sql, load.schema);
  if (lines) return yield* explained(session, load, lines);
  for await (const rows of fetchRows(session, load)) yield rows.map((row) => objectJson(row, load.schema));
}

async function* explained<T>(session: Session, load: Activity, stream: AsyncIterable<T>): AsyncGenerator<T> {
  const batches = stream[Symbol.asyncIterator]();
  try {
    for (;;) {
      const next = await session.during(load, () => batches.next());
      if (next.done) return;
      yield next.value;
    }
  } finally {
    await batches.return?.();
  }
}

/** A row as the user's own functions would see it. Nothing is ever rounded. */
export function toJavaScript(row: ExactRow, schema: readonly NamedField[]): Record<string, unknown> {
  return Object.fromEntries(schema.map(({ name, type }, at) => [name, convert(row[at] ?? null, type, name)]));
}

function objectsOf(columns: readonly (readonly ExactValue[])[], schema: readonly NamedField[]): object[] {
  // A copy has its fields already, so setting them is quick, and "__proto__" is a field like any other.
  const blank: Record<string, unknown> = Object.fromEntries(schema.map(({ name }) => [name, null]));
  const rows = (columns[0] ?? []).map(() => ({ ...blank }));
  for (const [at, { name, type }] of schema.entries()) {
    const values = columns[at] as readonly ExactValue[];
    for (let index = 0; index < rows.length; index++) {
      const value = values[index] as ExactValue;
      (rows[index] as typeof blank)[name] = typeof value === 'number' ? value : convert(value, type, name);
    }
  }
  return rows;
}

function convert(value: ExactValue, type: DataType, name: string): unknown {
  if (value === null) return null;
  if (type.kind === 'array') return (value as ExactValue[]).map((element) => convert(element, type.element, name));
  if (type.kind === 'binary') return new Uint8Array(Buffer.from(value as string, 'base64'));
  if (type.kind === 'map')
    return Object.fromEntries(Object.entries(value).map(([key, part]) => [key, convert(part, type.value, name)]));
  if (type.kind === 'struct')
    return toJavaScript(
      type.fields.map((field) => (value as Record<string, ExactValue>)[field.name] ?? null),
      type.fields,
    );
  if (type.kind !== 'long' && type.kind !== 'decimal') return value;
  const number = type.kind === 'long' ? Number(value) : exactNumber(String(value));
  if (type.kind === 'long' ? Number.isSafeInteger(number) : number !== undefined) return number;
  const hint =
    type.kind === 'long'
      ? 'Declare the field t.bigint(), or convert it with BigInt(x) in the pipeline.'
      : 'Make it text in the pipeline, with String(x) or t.string(); or print it with etlc preview --format json.';
  throw failure('inexact', `The column "${name}" holds ${value}, which a JavaScript number cannot hold exactly.`, hint);
}
