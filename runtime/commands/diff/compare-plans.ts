import { compareDigests } from '../../../compiler/entry/compiling.ts';
import type { CompiledPlan, LoadFingerprint, LoadStep } from '../../../compiler/entry/plans.ts';
import { jsonText, sameStorage, storedSchema } from '../../../compiler/entry/plans.ts';
import { describeType } from '../../../dsl/data-type.ts';
import { loadsIn } from '../../project/job-graph.ts';

export interface Change {
  readonly target?: string;
  readonly column?: string;
  /** Such as `removed`, or `is now long, not int`. */
  readonly what: string;
  /** Whether a reader of the target could fail, or find it gone. */
  readonly isBreaking: boolean;
}

const SETTINGS = [
  'format',
  'partitionBy',
  'mode',
  'key',
  'versioned',
  'view',
  'missing',
  'changedAt',
  'compare',
] as const;

export type ComparedLoad = LoadStep & { readonly fingerprint: LoadFingerprint | undefined };

export const comparedLoads = (plan: CompiledPlan | undefined): ComparedLoad[] =>
  loadsIn(plan).map((load, at) => ({ ...load, fingerprint: plan?.fingerprint?.loads[at] }));

/** All that can be compared of a plan from another release. A message of a `throw` has its line, which moves with any edit above it. */
const textOf = ({ sources, steps }: CompiledPlan): string =>
  jsonText([
    sources.map(({ source }) => source),
    steps.map((step) => [
      step.sql.replace(/:\d+:\d+: /g, ': '),
      step.kind === 'load' && step.target,
      'onFailure' in step && step.onFailure,
    ]),
  ]);

/** For two plans in which no load shows a change. */
function compareJobs(before: CompiledPlan, after: CompiledPlan): string | undefined {
  const verdict = compareDigests(before.fingerprint?.job, after.fingerprint?.job ?? '');
  if (verdict !== 'unknown') return verdict === 'same' ? undefined : 'an audit, a metric, a check or a hint changed';
  if (textOf(before) !== textOf(after)) return 'its SQL changed';
  return after.steps.some((step) => 'node' in step) ? 'its nodeFunction may have changed' : undefined;
}

/** `elsewhere` finds a target's load in any job of the other side, since a load may move between jobs. */
export function comparePlans(
  before: CompiledPlan | undefined,
  after: CompiledPlan | undefined,
  elsewhere: Record<'before' | 'after', (target: string) => ComparedLoad | undefined>,
): Change[] {
  const gone = loadsIn(before).filter(({ target }) => !loadsIn(after).some((load) => load.target.name === target.name));
  const audits = (plan: CompiledPlan | undefined): string[] =>
    plan?.steps.flatMap((step) => (step.kind === 'audit' && step.keyOf === undefined ? step.name : [])) ?? [];
  const auditChanges = (from: CompiledPlan | undefined, to: CompiledPlan | undefined, what: string): Change[] =>
    before && after
      ? audits(from)
          .filter((name) => !audits(to).includes(name))
          .map((name) => ({ what: `the audit "${name}" was ${what}`, isBreaking: false }))
      : [];
  const changes = [
    ...gone.map(
      ({ target: { name } }): Change =>
        elsewhere.after(name)
          ? { target: name, what: 'is now written by another job', isBreaking: false }
          : { target: name, what: 'is no longer written', isBreaking: true },
    ),
    ...comparedLoads(after).flatMap((load) => {
      const old =
        comparedLoads(before).find(({ target }) => target.name === load.target.name) ??
        elsewhere.before(load.target.name);
      return old ? compareLoads(old, load) : { target: load.target.name, what: 'is new', isBreaking: false };
    }),
    ...auditChanges(before, after, 'removed'),
    ...auditChanges(after, before, 'added'),
  ];
  const what = changes.length === 0 && before && after && compareJobs(before, after);
  return what ? [{ what, isBreaking: false }] : changes;
}

function compareLoads(before: ComparedLoad, after: ComparedLoad): Change[] {
  const compare = (part: (digests: LoadFingerprint) => string | undefined): ReturnType<typeof compareDigests> =>
    compareDigests(
      before.fingerprint && part(before.fingerprint),
      (after.fingerprint && part(after.fingerprint)) ?? '',
    );
  const target = after.target.name;
  const settingOf = ({ target: own }: LoadStep, key: (typeof SETTINGS)[number]): string =>
    String(own[key] ?? (key === 'mode' ? 'replace' : '')) || 'none';
  const settings = SETTINGS.flatMap((key) =>
    settingOf(before, key) === settingOf(after, key)
      ? []
      : {
          target,
          what: `${key} is now ${settingOf(after, key)}, not ${settingOf(before, key)}`,
          isBreaking: key === 'format' || (key === 'partitionBy' && after.target.layout !== 'table'),
        },
  );
  const [old, now] = [before, after].map(({ schema, target: { mode } }) => storedSchema(schema, mode)) as [
    LoadStep['schema'],
    LoadStep['schema'],
  ];
  const columns = now.flatMap(({ name: column, type }): Change[] => {
    const was = old.find(({ name }) => name === column)?.type;
    const change = (what: string, isBreaking: boolean): Change[] => [{ target, column, what, isBreaking }];
    // A load that keeps the stored rows takes only a nullable column.
    if (!was) return change('was added', !type.nullable && after.target.mode !== undefined);
    if (!sameStorage(was, type)) return change(`is now ${describeType(type)}, not ${describeType(was)}`, true);
    if (type.nullable && !was.nullable) return change('may now be null', true);
    const verdict = compare(({ columns }) => columns[column]);
    const hasOtherOrigins = jsonText(before.lineage[column]) !== jsonText(after.lineage[column]);
    return verdict === 'changed' || (verdict === 'unknown' && hasOtherOrigins)
      ? change('is computed differently', false)
      : was.nullable && !type.nullable
        ? change('is no longer nullable', false)
        : [];
  });
  const changes = [
    ...old
      .filter(({ name }) => !now.some((field) => field.name === name))
      .map(({ name }) => ({ target, column: name, what: 'was removed', isBreaking: true })),
    ...columns,
    ...(compare(({ rows }) => rows) === 'changed'
      ? [{ target, what: 'has other rows: a source, filter, join or grouping changed', isBreaking: false }]
      : []),
    ...settings,
  ];
  return changes.length === 0 && compare(({ whole }) => whole) === 'changed'
    ? [{ target, what: 'has another order, option or description', isBreaking: false }]
    : changes;
}
