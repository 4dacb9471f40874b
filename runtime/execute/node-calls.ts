import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Problem } from '../../compiler/entry/errors.ts';
import type { NodeCalls, StoreStep } from '../../compiler/entry/plans.ts';
import { DIALECTS, rowInserts } from '../../compiler/entry/statements.ts';
import { normalizeTimestamp } from '../../dsl/calendar.ts';
import { fieldValue, findMismatch, showValue } from '../../dsl/check-value.ts';
import type { DataType, NamedField } from '../../dsl/data-type.ts';
import { describeExpected } from '../../dsl/data-type.ts';
import { plainDigits } from '../../dsl/decimal-text.ts';
import { atRunTime } from '../../dsl/functions/zones.ts';
import { inZone } from '../../dsl/local-zone.ts';
import type { TimestampString } from '../../dsl/row-types.ts';
import type { UserFunction } from '../../dsl/step.ts';
import type { ExactRow, ExactValue } from '../ground/engine.ts';
import { WRITES } from '../ground/engine.ts';
import { InsertBatches } from './insert-batches.ts';
import { fetchRows, toJavaScript } from './read-rows.ts';
import type { Session } from './session.ts';
// Runs a `nodeFunction` on its distinct arguments, and fills the table of its results.

/** A connection cannot write while it streams, so the statements wait in files. */
export async function runNodeCalls(
  session: Session,
  step: StoreStep & { node: NodeCalls },
  functions: readonly UserFunction[],
): Promise<void> {
  const folder = await mkdtemp(join(tmpdir(), 'etlc-node-'));
  try {
    let files = 0;
    const inserts = new InsertBatches(
      rowInserts(DIALECTS[session.request.address.kind], step.node.table, step.node.stored),
      (statement) => writeFile(join(folder, String(files++)), statement),
    );
    const resultOf = caller(step.node, functions[step.node.function as number] as UserFunction);
    for await (const batch of fetchRows(session, { ...step, schema: step.node.schema }))
      for (const row of await session.during(step, async () =>
        atRunTime(session.runTime as TimestampString, () =>
          inZone(session.request.timeZone, () => batch.flatMap(resultOf)),
        ),
      ))
        await inserts.add(row);
    await inserts.flush();
    for (let file = 0; file < files; file++) {
      const statement = await readFile(join(folder, String(file)), 'utf8');
      await session.during(step, () => session.engine.execute(statement, WRITES));
    }
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

/** Makes a function from a fetched row to the row of its result, if it needs one. */
function caller({ schema, stored, maxDistinct }: NodeCalls, body: UserFunction): (row: ExactRow) => ExactRow[] {
  const [, ...params] = schema;
  const { type } = stored[1] as NamedField;
  let count = 0;
  return ([key = null, ...given]) => {
    if (++count > maxDistinct)
      throw new Problem(
        'engineLimit',
        `A nodeFunction() met more than ${maxDistinct.toLocaleString('en-US')} distinct arguments.`,
        'Filter the rows first, pass it less of each, or raise its maxDistinct.',
      );
    // A null that is not declared is a fault of an earlier step, whose own check names it.
    if (params.some((param, at) => given[at] === null && !param.type.nullable)) return [];
    const args = Object.values(toJavaScript(given, params));
    const call = (): string => `nodeFunction() on (${args.map((arg) => showValue(arg)).join(', ')})`;
    let result: unknown;
    try {
      result = body(...(args as never[])) ?? null;
    } catch (error) {
      throw new Problem(
        'thrown',
        `${call()} threw: ${error instanceof Error ? error.message : String(error)}`,
        'Mend the data, or catch the error in its body.',
      );
    }
    if (findMismatch(result, type) || (typeof result === 'string' && /\p{Cs}/u.test(result)))
      throw new Problem(
        'thrown',
        `${call()} gave ${showValue(result)}, where it declares ${describeExpected(type)}.`,
        'Mend its body, or its returns. It cannot be async.',
      );
    return [[key, exactOf(result, type)]];
  };
}

function exactOf(value: unknown, type: DataType): ExactValue {
  if (value === null || value === undefined) return null;
  const parts = value as Record<string, unknown>;
  switch (type.kind) {
    case 'array':
      return Array.from(value as unknown[], (element) => exactOf(element, type.element));
    case 'struct':
      return Object.fromEntries(
        type.fields.map((field) => [field.name, exactOf(fieldValue(parts, field), field.type)]),
      );
    case 'map':
      return Object.fromEntries(Object.entries(parts).map(([key, part]) => [key, exactOf(part, type.value)]));
    case 'binary':
      return Buffer.from(value as Uint8Array).toString('base64');
    case 'decimal':
    case 'int':
    case 'long':
      return plainDigits((value as number) + 0);
    case 'timestamp':
      return normalizeTimestamp(value as string);
    default:
      return value as ExactValue;
  }
}
