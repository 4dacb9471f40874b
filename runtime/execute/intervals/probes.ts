// Small questions about rows, which a run asks before it computes any.

import type { PlanningContext } from '../../../compiler/entry/compiling.ts';
import type { StoredSource } from '../../../compiler/entry/plans.ts';
import type { NamedField } from '../../../dsl/data-type.ts';
import { type Interval, timeFrom } from '../../../dsl/interval.ts';
import type { TimestampString } from '../../../dsl/row-types.ts';
import type { Step } from '../../../dsl/step.ts';
import type { ExactRow } from '../../ground/engine.ts';
import { fetchRows } from '../read-rows.ts';
import type { SessionRequest } from '../request.ts';
import { withSession } from '../with-session.ts';

type Asker = Pick<SessionRequest, 'job' | 'address' | 'root' | 'signal' | 'runTime'>;

interface Rows {
  readonly source: StoredSource;
  readonly fields: readonly NamedField[];
}

const site = undefined;

export function firstRow(
  { job, address, root, signal, runTime }: Asker,
  input: Step,
  { interval }: Pick<PlanningContext, 'interval'> = {},
): Promise<ExactRow | undefined> {
  const sinks = [{ step: { kind: 'limit', count: 1, input, site } as const }];
  return withSession({ job, address, root, signal, runTime, interval, sinks, use: 'preview' }, async (session) => {
    await session.runChecks();
    for (const load of session.loads) for await (const [row] of fetchRows(session, load)) if (row) return row;
    return undefined;
  });
}

function stepOf({ source, fields }: Rows): Step {
  const lenient = fields.map((field) => ({ ...field, type: { ...field.type, nullable: true } }));
  return { kind: 'source', source, fields: lenient, site };
}

export const holdsRows = async (asker: Asker, rows: Rows): Promise<boolean> =>
  (await firstRow(asker, stepOf(rows))) !== undefined;

/** The least value of the field `time` that lies in any of the spans. */
export async function earliestIn(
  asker: Asker,
  rows: Rows,
  time: string,
  spans: readonly Interval[],
): Promise<TimestampString | undefined> {
  const within: Step = { kind: 'within', time, spans, input: stepOf(rows), site };
  const input: Step = { kind: 'select', names: [time], input: within, site };
  const row = await firstRow(asker, { kind: 'sort', order: { [time]: 'asc' }, input, site });
  return timeFrom(row?.[0]) ?? undefined;
}
