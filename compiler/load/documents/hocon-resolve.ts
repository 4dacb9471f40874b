// HOCON's meaning: a later field merges into an earlier one, and a substitution sees the final value.
import type { Span } from '../../diagnostics/place.ts';
import { Problem } from '../../diagnostics/problem.ts';
import type { Entry, Setting } from '../../params/setting.ts';
import type { HoconField, HoconPiece, HoconValue } from './hocon-parser.ts';

/** One assignment to a path. Objects are taken apart, so that each of their fields is one. */
interface Assignment extends HoconField {
  readonly spans: readonly Span[];
}

export const MOST_VALUES = 200_000;
const MOST_CHARACTERS = 10_000_000;
const DEEPEST_SUBSTITUTION = 200;

const sizes = new WeakMap<Setting, number>();

/** What a value would take if it were written out, as a share of the limit. Its parts may be shared. */
function sizeOf(setting: Setting): number {
  const parts =
    setting.kind === 'list' ? setting.items : setting.kind === 'map' ? setting.entries.map(({ value }) => value) : [];
  const own = 1 / MOST_VALUES + (setting.kind === 'text' ? setting.text.length / MOST_CHARACTERS : 0);
  const size = sizes.get(setting) ?? parts.reduce((sum, part) => sum + sizeOf(part), own);
  sizes.set(setting, size);
  return size;
}

function tooLarge(span: Span): Problem {
  return new Problem(
    'document',
    `These substitutions go beyond the limit of ${MOST_VALUES.toLocaleString('en-US')} values, ${MOST_CHARACTERS.toLocaleString('en-US')} characters or ${DEEPEST_SUBSTITUTION} steps.`,
    'Write the values out.',
    span,
  );
}

export function resolveHocon(
  root: HoconPiece & { kind: 'object' },
  environment: Readonly<Record<string, string | undefined>>,
): Setting {
  const assignments = root.fields.flatMap((field) => flatten(field, [], []));
  const active = new Set<Assignment>();
  const done = new Map<Assignment, Setting | undefined>();

  /** The value at a path, by the assignments before `limit`. */
  const lookUp = (path: readonly string[], limit: number): Setting | undefined => {
    let found: Setting | undefined;
    for (const [at, assignment] of assignments.slice(0, limit).entries()) {
      if (!overlaps(path, assignment.path)) continue;
      const value = assigned(assignment, at);
      if (value) found = merge(found, wrap(assignment, value));
    }
    return path.reduce(
      (setting, key) =>
        setting?.kind === 'map' ? setting.entries.find((entry) => entry.key === key)?.value : undefined,
      found,
    );
  };

  const assigned = (assignment: Assignment, at: number): Setting | undefined => {
    if (done.has(assignment)) return done.get(assignment);
    if (active.has(assignment))
      throw new Problem(
        'document',
        'These substitutions refer to each other.',
        'Give one of them a value.',
        assignment.span,
      );
    if (active.add(assignment).size > DEEPEST_SUBSTITUTION) throw tooLarge(assignment.span);
    const own = join(assignment.value, assignment, at);
    const earlier = assignment.isAppend ? lookUp(assignment.path, at) : undefined;
    if (earlier && earlier.kind !== 'list')
      throw new Problem('document', 'Only a list can be added to.', 'Use = here.', assignment.span);
    done.set(
      assignment,
      assignment.isAppend && own ? { kind: 'list', items: [...(earlier?.items ?? []), own], span: own.span } : own,
    );
    active.delete(assignment);
    return done.get(assignment);
  };

  const evaluate = (piece: HoconPiece, owner: Assignment, at: number): Setting | undefined => {
    const { span } = piece;
    if (piece.kind === 'array')
      return { kind: 'list', items: piece.items.flatMap((item) => join(item, owner, at) ?? []), span };
    if (piece.kind === 'object')
      return piece.fields.reduce<Setting>(
        (map, field) => {
          const value = join(field.value, owner, at);
          return value ? merge(map, wrap({ ...field, spans: field.path.map(() => field.span) }, value)) : map;
        },
        { kind: 'map', entries: [], span },
      );
    if (piece.kind !== 'reference') return { kind: 'text', text: piece.text, span };
    // A field that refers to itself means the value that it had before.
    const found = lookUp(piece.path, overlaps(piece.path, owner.path) ? at : assignments.length);
    const name = piece.path.join('.');
    const variable = Object.hasOwn(environment, name) ? environment[name] : undefined;
    if (found || variable !== undefined || piece.isOptional)
      return found ?? (variable === undefined ? undefined : { kind: 'text', text: variable, span });
    throw new Problem(
      'document',
      `"${name}" is neither a key nor an environment variable.`,
      `Set it, or write \${?${name}} to let it be missing.`,
      span,
    );
  };

  const join = (pieces: HoconValue, owner: Assignment, at: number): Setting | undefined => {
    const [first] = pieces as [HoconPiece];
    const span = { ...first.span, end: pieces.at(-1)?.span.end ?? first.span.end };
    if (pieces.length === 1 && first.kind === 'bare' && first.text === 'null')
      return { kind: 'value', value: null, span };
    const values = pieces.map((piece) => evaluate(piece, owner, at));
    if (values.reduce((sum, value) => sum + (value ? sizeOf(value) : 0), 0) > 1) throw tooLarge(span);
    const solid = values.filter(
      (value, index): value is Setting => value !== undefined && pieces[index]?.kind !== 'space',
    );
    if (pieces.length === 1 || solid.length === 0) return solid[0];
    if (solid.every(({ kind }) => kind === 'map')) return solid.reduce(merge);
    if (solid.every(({ kind }) => kind === 'list'))
      return { kind: 'list', items: solid.flatMap((list) => (list.kind === 'list' ? list.items : [])), span };
    if (solid.some(({ kind }) => kind === 'map' || kind === 'list'))
      throw new Problem(
        'document',
        'Text, lists and maps cannot be joined with each other.',
        'Put a comma or a new line between them.',
        span,
      );
    return {
      kind: 'text',
      text: values.map((value) => (value?.kind === 'text' ? value.text : value ? 'null' : '')).join(''),
      span,
    };
  };

  return { ...(lookUp([], assignments.length) ?? { kind: 'map', entries: [] }), span: root.span };
}

function flatten(field: HoconField, above: readonly string[], spansAbove: readonly Span[]): Assignment[] {
  const [path, spans] = [
    [...above, ...field.path],
    [...spansAbove, ...field.path.map(() => field.span)],
  ];
  const [only, more] = field.value;
  if (only?.kind !== 'object' || more || field.isAppend) return [{ ...field, path, spans }];
  return [
    { ...field, path, spans, value: [{ ...only, fields: [] }] },
    ...only.fields.flatMap((inner) => flatten(inner, path, spans)),
  ];
}

function overlaps(a: readonly string[], b: readonly string[]): boolean {
  return a.every((key, at) => at >= b.length || key === b[at]);
}

function wrap({ path, spans }: Assignment, value: Setting): Setting {
  return path.reduceRight<Setting>(
    (inner, key, at) => ({ kind: 'map', entries: [{ key, value: inner, span: spans[at] }], span: spans[at] }),
    value,
  );
}

function merge(earlier: Setting | undefined, later: Setting): Setting {
  if (earlier?.kind !== 'map' || later.kind !== 'map') return later;
  const entries = new Map<string, Entry>(earlier.entries.map((entry) => [entry.key, entry]));
  for (const entry of later.entries)
    entries.set(entry.key, { ...entry, value: merge(entries.get(entry.key)?.value, entry.value) });
  return { ...earlier, entries: [...entries.values()] };
}
