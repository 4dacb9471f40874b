import { resolve } from 'node:path';
import type { Reporter, RunRecord } from '../../dsl/observe.ts';
import type { EngineAddress } from '../ground/engine-address.ts';
import { printable } from '../ground/row-text.ts';
import { appendLine } from './run-history.ts';

interface ReporterContext {
  readonly root: string;
  readonly address: EngineAddress;
}

/** Each kind, with the settings of which it needs one. */
export const REPORTER_SETTINGS: Readonly<Record<string, readonly string[]>> = {
  console: [],
  jsonLines: ['path'],
  table: ['name'],
  prometheus: ['folder', 'gateway'],
};

export async function report(reporter: Reporter, run: RunRecord, { root, address }: ReporterContext): Promise<unknown> {
  if (typeof reporter === 'function') return reporter(run);
  switch (reporter.type) {
    case 'console':
      return process.stderr.write(`${describeRun(run).map(printable).join('\n')}\n`);
    case 'jsonLines':
      return appendLine(resolve(root, reporter.path), run);
    case 'table':
      return (await import('./table-reporter.ts')).reportToTable(run, reporter.name, address);
    case 'prometheus':
      return (await import('./prometheus-reporter.ts')).reportToPrometheus(run, reporter, root);
  }
}

function describeRun(run: RunRecord): string[] {
  const { id, name, status, work, reason, seconds, phases, loads, audits, metrics, error } = run;
  if (seconds === undefined) return [`${name}: run ${id} started`];
  return [
    `${name}: run ${id} ${status === 'success' ? 'succeeded' : 'failed'} in ${seconds.toFixed(2)} s`,
    ...(work ? [`  work: ${work}, since ${reason}`] : []),
    `  phases: ${Object.entries(phases)
      .map(([phase, time]) => `${phase} ${time.toFixed(2)} s`)
      .join(', ')}`,
    ...loads.map(
      ({ target, rows, version }) => `  load ${target}: ${rows} rows${version ? `, version ${version}` : ''}`,
    ),
    ...audits.map(
      (audit) =>
        `  audit ${audit.name}: ${audit.failures === 0 ? 'passed' : `${audit.failures} failed (${audit.onFailure})`}`,
    ),
    ...Object.entries(metrics).map(([metric, value]) => `  metric ${metric}: ${value}`),
    ...(error ? [`  error: ${error.message}`] : []),
  ];
}
