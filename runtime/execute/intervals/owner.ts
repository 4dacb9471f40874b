// Whose progress a record holds. A job that was renamed goes on from where it was, and any other keeps its own.

import { existsSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { failure } from '../../../compiler/entry/errors.ts';
import type { IntervalRecord } from '../../state/intervals.ts';
import type { Progress } from '../../state/progress.ts';
import { compare } from './changed-formulas.ts';
import type { IntervalRun, JobTarget } from './interval-run.ts';

export function claimProgress(run: IntervalRun, target: JobTarget, record: IntervalRecord): void {
  const { job, request } = run.context;
  const { name, mode } = target.load.target;
  const others = Object.entries(record.body.jobs).filter(
    ([other, { spans }]) => other !== job.name && spans.length > 0,
  );
  const pathOf = ({ file }: Progress): string | undefined =>
    file !== undefined && existsSync(resolve(job.root, file)) ? resolve(job.root, file) : undefined;
  const isDeclaredIn = (path: string | undefined, other: string): boolean =>
    path !== undefined &&
    [...readFileSync(path, 'utf8').matchAll(/\bjob\(\s*(['"`])(.*?)\1/g)].some(([, , declared]) => declared === other);
  if (record.has(job.name)) return;

  if (mode !== 'append') {
    const [other, progress] = others[0] ?? [];
    if (other === undefined || !progress) return;
    if (!job.isLoaded(other) && isDeclaredIn(pathOf(progress), other))
      throw failure(
        'acrossJobs',
        `The jobs "${other}" and "${job.name}" both write ${name}.`,
        'Give each a target of its own, or make one job of them with union().',
      );
    if (others.length === 1) record.rename(other, job.name);
    return;
  }

  const gone = others.filter(([other, progress]) => !job.isLoaded(other) && !isDeclaredIn(pathOf(progress), other));
  const same = gone.find(([, { formulas }]) => formulas.some((formula) => compare(run, target, formula) === 'same'));
  const [doubtful] = gone.find(([, progress]) => (pathOf(progress) ?? job.file) === job.file) ?? [];
  if (request.force) return;
  if (same) record.rename(same[0], job.name);
  else if (doubtful !== undefined && run.schedule.onChange) record.rename(doubtful, job.name);
  else if (doubtful !== undefined)
    throw failure(
      'acrossJobs',
      `${name} holds intervals of a job "${doubtful}", which may be "${job.name}" under its old name. Their rows would then be added twice.`,
      "If it is, run it once with onChange: 'keep'. If it is another job, run it once with --force.",
    );
}
