import { createReadStream } from 'node:fs';
import type { IterableSource } from '../../../compiler/entry/compiling.ts';
import type { IterableRows, StoreStep } from '../../../compiler/entry/plans.ts';
import { DIALECTS, rowInserts, SPOOL_READERS } from '../../../compiler/entry/statements.ts';
import { WRITES } from '../../ground/engine.ts';
import { InsertBatches } from '../insert-batches.ts';
import type { Session } from '../session.ts';
import { rowWriter } from './row-json.ts';

const base64 = (value: Uint8Array): string => Buffer.from(value).toString('base64');

/** Reads an iterable to its end, and then gives the engine its rows. */
export function feed(
  session: Session,
  step: StoreStep,
  { table, schema }: IterableRows,
  source: IterableSource,
): Promise<void> {
  const { address, signal } = session.request;
  const [dialect, reader] = [DIALECTS[address.kind], SPOOL_READERS[address.kind]];
  const send = (statement: string): Promise<unknown> => session.engine.execute(statement, WRITES);
  return session.during(step, async () => {
    const file = await session.restart.spools.of(source, rowWriter(schema, reader?.bytes ?? base64), signal);
    if (reader) return void (await send(reader.view(dialect, table, schema, file)));
    const inserts = new InsertBatches(rowInserts(dialect, table, schema), send);
    // `readline` would read ahead while a statement runs, and would end a line at U+2028.
    let rest = '';
    for await (const text of createReadStream(file.path, 'utf8')) {
      const lines = (rest + text).split('\n');
      rest = lines.pop() as string;
      for (const line of lines) await inserts.add(Object.values(JSON.parse(line)));
    }
    await inserts.flush();
  });
}
