import { mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { Gauge, Pushgateway, Registry } from 'prom-client';
import type { RunRecord } from '../../dsl/observe.ts';

const PUSH_SECONDS = 10;

export async function reportToPrometheus(
  run: RunRecord,
  { folder, gateway }: { readonly folder?: string; readonly gateway?: string },
  root: string,
): Promise<void> {
  const registry = gaugesOf(run);
  if (folder !== undefined) {
    // The collector may read at any time, so the file appears whole.
    const file = join(resolve(root, folder), `etlc_${run.job}.prom`);
    mkdirSync(resolve(root, folder), { recursive: true });
    writeFileSync(`${file}.${run.id}`, await registry.metrics());
    renameSync(`${file}.${run.id}`, file);
  }
  if (gateway !== undefined)
    await new Pushgateway(gateway, { timeout: PUSH_SECONDS * 1000 }, registry).push({
      jobName: 'etlc',
      groupings: { etlc_job: run.job },
    });
}

function gaugesOf({ job, status, start, seconds, phases, loads, audits, metrics }: RunRecord): Registry {
  const registry = new Registry();
  const gauge = (
    name: string,
    help: string,
    label: string | undefined,
    values: readonly (readonly [string, unknown])[],
  ): void => {
    const made = new Gauge({
      name: `etlc_${name}`,
      help,
      labelNames: ['etlc_job', ...(label ? [label] : [])],
      registers: [registry],
    });
    for (const [key, value] of values)
      if (value !== null && value !== undefined && !Number.isNaN(Number(value)))
        made.set({ etlc_job: job, ...(label ? { [label]: key } : {}) }, Number(value));
  };
  gauge(
    'run_status',
    'Is 1 for the status of the last run.',
    'status',
    ['running', 'success', 'failed'].map((each) => [each, each === status]),
  );
  gauge('run_start_timestamp_seconds', 'When the last run started.', undefined, [['', Date.parse(start) / 1000]]);
  gauge('run_duration_seconds', 'How long it took.', undefined, [['', seconds]]);
  gauge('phase_duration_seconds', 'How long each phase took.', 'phase', Object.entries(phases));
  gauge(
    'rows_written',
    'The rows of each load.',
    'target',
    loads.map(({ target, rows }) => [target, rows]),
  );
  gauge(
    'audit_failures',
    'The rows that failed each audit.',
    'audit',
    audits.map(({ name, failures }) => [name, failures]),
  );
  gauge(
    'metric',
    'The metrics that the job declares.',
    'metric',
    Object.entries(metrics).filter(([, value]) => value !== ''),
  );
  return registry;
}
