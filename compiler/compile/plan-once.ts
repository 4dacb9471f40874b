// A run plans a job to check it, to find its sources, and for what they really are. Mostly all three are one plan.
import { isDeepStrictEqual } from 'node:util';
import { timesAsked } from '../../dsl/functions/zones.ts';
import { isCall } from '../terms/expr.ts';
import type { JobPlan } from './job-plan.ts';
import type { CompileOptions } from './options.ts';
import { planJob, type Sink } from './plan-job.ts';
import { USES } from './uses.ts';

/** What planning makes of each option: it goes by its `value`, or by the `answers` that it gives, or leaves it to the SQL. */
const ROLES = {
  engine: 'value',
  interval: 'value',
  unchanging: 'value',
  targetsOfJob: 'value',
  schemas: 'value',
  timeZone: 'value',
  redirect: 'value',
  fromNothing: 'value',
  optimize: 'value',
  storesFiles: 'value',
  isEmpty: 'answers',
  isOwnTarget: 'answers',
  fixtureFor: 'answers',
  standsIn: 'answers',
  use: 'apart',
  runTime: 'apart',
  root: 'sql',
  server: 'sql',
  earlierRows: 'sql',
  explain: 'sql',
  locate: 'sql',
  facts: 'sql',
  columnsOf: 'sql',
} as const satisfies Record<keyof CompileOptions, 'value' | 'answers' | 'apart' | 'sql'>;

const withRole = (role: string): (keyof CompileOptions)[] =>
  (Object.keys(ROLES) as (keyof CompileOptions)[]).filter((name) => ROLES[name] === role);
const [BY_VALUE, BY_ANSWERS] = [withRole('value'), withRole('answers')];

const valuesOf = (options: CompileOptions): unknown[] => {
  const { rowsGoTo, mayStore, skipsAudits } = USES[options.use ?? 'build'];
  const given = { ...options, optimize: options.optimize === false };
  return [rowsGoTo, mayStore, skipsAudits, ...BY_VALUE.map((name) => given[name] || undefined)];
};

const answerOf = (options: CompileOptions, name: keyof CompileOptions, args: readonly unknown[]): unknown =>
  (options[name] as ((...args: readonly unknown[]) => unknown) | undefined)?.(...args) || undefined;

const kept = new WeakMap<readonly Sink[], { plan: JobPlan; holdsFor(options: CompileOptions): boolean }>();

/** As `planJob`, but it takes the last plan of this very list of sinks, if planning would give the same again. */
export function planJobOnce(job: string, sinks: readonly Sink[], options: CompileOptions): JobPlan {
  const last = kept.get(sinks);
  if (last?.holdsFor(options)) {
    const { jobTargets } = last.plan.options;
    return { ...last.plan, job, options: { ...options, ...USES[options.use ?? 'build'], jobTargets } };
  }
  const asked: { name: keyof CompileOptions; args: unknown[]; answer: unknown }[] = [];
  const noting = BY_ANSWERS.map((name) => [
    name,
    (...args: unknown[]) => asked[asked.push({ name, args, answer: answerOf(options, name, args) }) - 1]?.answer,
  ]);
  const timesBefore = timesAsked();
  const plan = planJob(job, sinks, { ...options, ...Object.fromEntries(noting) });
  const questions = [...asked];
  // With a time of the run, `now()` is a literal like any other.
  const mayHoldTime =
    options.runTime !== undefined ||
    timesAsked() !== timesBefore ||
    [...plan.expressions.interned.values()].some((expr) => isCall(expr, 'currentTime'));
  const holdsFor = (others: CompileOptions): boolean =>
    !plan.options.makesViews &&
    (!mayHoldTime || others.runTime === options.runTime) &&
    isDeepStrictEqual(valuesOf(others), valuesOf(options)) &&
    questions.every(({ name, args, answer }) => answerOf(others, name, args) === answer);
  kept.set(sinks, { plan, holdsFor });
  return plan;
}
