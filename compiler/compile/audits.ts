// The queries that a run reads the results of: audits and metrics.
import type { CallSite } from '../../dsl/call-site.ts';
import { spanOfCall } from '../capture/captured.ts';
import type { AuditStep, MetricsStep, ReadQuery } from '../compiled-plan.ts';
import { recovering } from '../diagnostics/problem.ts';
import { planResult } from '../plan/plan-load.ts';
import type { Relation } from '../plan/relation.ts';
import type { Context } from './context.ts';
import type { JobPlan } from './job-plan.ts';
import { fetched, plainSchema } from './outputs.ts';
import type { Queries } from './queries.ts';
import type { StepWriter } from './step-writer.ts';

export const SAMPLE_ROWS = 5;

/** Adds the queries now, and gives what writes their steps once all queries are known. */
export function auditSteps(
  context: Context,
  plan: JobPlan,
  queries: Queries,
): (writer: StepWriter) => (AuditStep | MetricsStep)[] {
  if (context.options.skipsAudits) return () => [];
  const read = (
    title: string,
    rows: Relation,
    site: CallSite | undefined,
  ): ((writer: StepWriter) => ReadQuery) | undefined =>
    recovering(context.diagnostics, spanOfCall(site), () => {
      const result = planResult(rows);
      const query = queries.add(title, fetched(context, result.query));
      return (writer) => ({ sql: writer.sql(query), schema: plainSchema(result.schema) });
    });

  const audits = plan.audits.flatMap(({ name, onFailure, site, count, sample, keyOf, isOfAggregates }) => {
    const title = keyOf === undefined ? `audit "${name}"` : `check the key of ${keyOf}`;
    const few = {
      ...sample,
      node: { kind: 'limit', input: sample.node, order: sample.order, count: SAMPLE_ROWS } as const,
    };
    const [counting, sampling] = [read(title, count, site), read(`${title}: its sample`, few, site)];
    if (!counting || !sampling) return [];
    return (writer: StepWriter): AuditStep => ({
      kind: 'audit',
      title,
      name,
      onFailure: typeof onFailure === 'string' ? onFailure : 'quarantine',
      keyOf,
      isOfAggregates,
      place: context.place(spanOfCall(site, keyOf === undefined ? name : 'key')),
      ...counting(writer),
      sample: sampling(writer),
    });
  });
  const metrics = plan.metrics.flatMap(({ values, site }) => {
    const title = `measure ${[...values.fields.keys()].join(', ')}`;
    const measuring = read(title, values, site);
    return measuring
      ? (writer: StepWriter): MetricsStep => ({
          kind: 'metrics',
          title,
          place: context.place(spanOfCall(site)),
          ...measuring(writer),
        })
      : [];
  });
  return (writer) => [...audits, ...metrics].map((write) => write(writer));
}
