import type { LoadStep } from '../../compiler/entry/plans.ts';
import type { NamedField } from '../../dsl/data-type.ts';
import { fetchJson, fetchRows, toJavaScript } from '../execute/read-rows.ts';
import type { SessionRequest } from '../execute/request.ts';
import type { Session } from '../execute/session.ts';
import { streamSession } from '../execute/with-session.ts';
import type { ExactRow } from '../ground/engine.ts';
import type { Workspace } from '../project/workspace.ts';

/** Each iteration runs the query, and streams its rows. */
export interface Rows extends AsyncIterable<Record<string, unknown>> {
  readonly schema: readonly NamedField[];
  /** The same rows as arrays, in batches, with every digit: 64-bit numbers as `bigint`, decimals as text. */
  exact(): AsyncIterable<readonly ExactRow[]>;
  /** The same rows as texts of JSON, in batches, with every digit. */
  json(): AsyncIterable<readonly string[]>;
}

/** Those of a request's first sink, without its audits. */
export function streamedRows(
  request: Omit<SessionRequest, 'use'>,
  schema: readonly NamedField[],
  secrets: Workspace['secrets'],
): Rows {
  async function* streamed<T>(fetch: (session: Session, load: LoadStep) => AsyncGenerator<T>): AsyncGenerator<T> {
    try {
      yield* streamSession({ ...request, use: 'preview', streams: true }, async function* (session) {
        await session.runChecks();
        yield* fetch(session, session.loads[0] as LoadStep);
      });
    } catch (error) {
      throw secrets.error(error);
    }
  }
  return {
    schema,
    exact: () => streamed(fetchRows),
    json: () => streamed(fetchJson),
    async *[Symbol.asyncIterator]() {
      for await (const rows of streamed(fetchRows)) for (const row of rows) yield toJavaScript(row, schema);
    },
  };
}
