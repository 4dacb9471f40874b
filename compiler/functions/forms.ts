import type { DataType } from '../../dsl/data-type.ts';
import type { EngineKind } from '../engine-kind.ts';
import type { Call } from '../terms/expr.ts';
import { maskQuoted } from '../terms/sql-tokens.ts';
import { functionEntry } from './table.ts';

/** How tightly SQL binds an expression; a higher one needs no parentheses inside a lower. */
export const BINDING = {
  lambda: 0,
  or: 1,
  and: 2,
  not: 3,
  comparison: 4,
  concat: 5,
  sum: 6,
  product: 7,
  sign: 8,
  atom: 9,
} as const;

/** A place in a template. `binding` is the least that an argument needs there to go without parentheses. */
type Hole =
  | { readonly kind: 'argument'; readonly index: number; readonly binding: number }
  | { readonly kind: 'text' | 'identifier' | 'raw'; readonly value: string }
  | { readonly kind: 'type'; readonly type: DataType }
  | { readonly kind: 'over' };

/** A call's SQL for one engine: fixed fragments with a hole between each two. */
interface ResolvedForm {
  readonly fragments: readonly string[];
  readonly holes: readonly Hole[];
  readonly binding: number;
  /** How many times each argument is printed. */
  readonly uses: readonly number[];
  /** The length without the arguments. */
  readonly length: number;
  readonly isAggregate: boolean;
}

const resolved: Record<EngineKind, WeakMap<Call, ResolvedForm>> = {
  duckdb: new WeakMap(),
  trino: new WeakMap(),
  spark: new WeakMap(),
};

export function formOf(call: Call, engine: EngineKind): ResolvedForm {
  const form = resolved[engine].get(call) ?? resolve(call, engine);
  resolved[engine].set(call, form);
  return form;
}

function resolve(call: Call, engine: EngineKind): ResolvedForm {
  const entry = functionEntry(call.name);
  const form = entry[engine] ?? entry.sql;
  const extras: Hole[] = [];
  const extra = (hole: Hole): string => `{+${extras.push(hole) - 1}}`;
  const written =
    typeof form === 'string'
      ? form
      : form(call, {
          engine,
          text: (value) => extra({ kind: 'text', value }),
          identifier: (value) => extra({ kind: 'identifier', value }),
          raw: (value) => extra({ kind: 'raw', value }),
          type: (type) => extra({ kind: 'type', type }),
        });
  const template = parsed(written, call.args.length, engine);
  if (extras.length === 0) return template as ResolvedForm;
  return {
    ...template,
    holes: template.holes.map((hole) => (typeof hole === 'number' ? (extras[hole] as Hole) : hole)),
    length: extras.reduce((sum, hole) => sum + ('value' in hole ? hole.value.length : 6), template.length),
  };
}

/** A number stands for one of the holes that the call's own form has added. */
type Template = Omit<ResolvedForm, 'holes'> & { readonly holes: readonly (Hole | number)[] };

/** Values are in the holes, so a project has few templates, and each comes again and again. */
const templates = new Map<string, Template>();

function parsed(written: string, count: number, engine: EngineKind): Template {
  const key = `${engine} ${count} ${written}`;
  const template = templates.get(key) ?? parse(written, count, engine);
  templates.set(key, template);
  return template;
}

function parse(written: string, count: number, engine: EngineKind): Template {
  const template = written.replace(/\{(\d+)\.\.\}/g, (_, from: string) =>
    Array.from({ length: count }, (_, at) => `{${at}}`)
      .slice(Number(from))
      .join(', '),
  );

  const binding = bindingOf(onOneLine(template), engine);
  const pieces = template.split(/\{(\+?\d+|over)\}/);
  const fragments = pieces.filter((_, at) => at % 2 === 0);
  const uses: number[] = Array(count).fill(0);
  const holes = fragments.slice(1).map((after, at): Hole | number => {
    const name = pieces[at * 2 + 1] as string;
    if (name === 'over') return { kind: 'over' };
    if (name.startsWith('+')) return Number(name);
    uses[Number(name)] = (uses[Number(name)] ?? 0) + 1;
    return {
      kind: 'argument',
      index: Number(name),
      binding: neededAt(onOneLine(fragments[at] as string), onOneLine(after), at === 0, binding),
    };
  });
  return { fragments, holes, binding, uses, length: template.length, isAggregate: template.includes('{over}') };
}

const onOneLine = (template: string): string => template.replace(/[\n\v\f]/g, ' ');

const OPERATORS: readonly (readonly [RegExp, number])[] = [
  [/ -> |^lambda /, BINDING.lambda],
  [/ or /, BINDING.or],
  [/ and /, BINDING.and],
  [/^not /, BINDING.not],
  [/ (?:[<>=]+|is|in|like|between) /, BINDING.comparison],
  [/ \|\| /, BINDING.concat],
  [/ [+-] /, BINDING.sum],
  [/ [*/%] /, BINDING.product],
  [/^-/, BINDING.sign],
];

/** The loosest operator outside all brackets. */
function bindingOf(template: string, engine: EngineKind): number {
  let outer = (template.includes("'") ? maskQuoted(template, engine) : template)
    .replace(/\bcase\b/g, '(')
    .replace(/\bend\b/g, ')');
  for (let before = ''; before !== outer; ) [before, outer] = [outer, outer.replace(/[([][^()[\]]*[)\]]/g, '_')];
  return OPERATORS.find(([pattern]) => pattern.test(outer))?.[1] ?? BINDING.atom;
}

function neededAt(before: string, after: string, isFirst: boolean, own: number): number {
  const opens =
    /(?:[([]|, |when |then |else |distinct |:= |-> |: )$/.test(before) && !before.endsWith('is not distinct ');
  if (opens && /^(?:[)\],]| (?:as|then|when|else|end)\b|$)/.test(after) && (after !== '' || own === BINDING.lambda))
    return BINDING.lambda;
  // Two minus signs together would begin a comment.
  if (before.endsWith('-') || (before === '' && !isFirst)) return BINDING.atom;
  // Only a template that is a plain chain of one operator can lean on precedence.
  const isChain = (text: string): boolean =>
    /^(?: (?:[-+*/%<>=|]+|and|or|is null|is not distinct from|in \()\s?)?$/.test(text);
  if (!isChain(before) || !isChain(after)) return BINDING.sign;
  if (own === BINDING.or) return BINDING.not;
  return isFirst && own !== BINDING.comparison ? own : own + 1;
}
