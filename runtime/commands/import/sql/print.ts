// Writes a term as TypeScript. Null costs a test or an `ifPresent` only where one can come.
import { arrow, atom, type Code, called, conditional, constant, infix, listed } from './code.ts';
import { not, whenTrue } from './logic.ts';
import { identifier } from './names.ts';
import { refuse } from './refusal.ts';
import { type Call, distinct, type Grouping, isLiteral, type Term } from './terms.ts';

/** What a function can see. */
export interface View {
  /** By the key of a term: a column or a parameter that holds it. */
  readonly fields: ReadonlyMap<string, Code>;
  readonly parameters: readonly string[];
  /** The keys of the fields that TypeScript knows not to be null here. */
  readonly tested?: ReadonlySet<string>;
  readonly grouping?: Grouping;
}

const fieldOf = (term: Term, view: View): Code | undefined =>
  term.kind === 'literal' ? undefined : view.fields.get(term.key);

const isStrict = (term: Term, view: View): term is Call =>
  term.kind === 'call' && !term.isNullable && !fieldOf(term, view);

const having = (view: View, terms: readonly Term[]): View => ({
  ...view,
  tested: new Set([...(view.tested ?? []), ...terms.map(({ key }) => key)]),
});

/** The view where a condition has come out true, or has not. */
function assuming(term: Term, outcome: boolean, view: View): View {
  if (fieldOf(term, view)) return view;
  if (term.kind === (outcome ? 'and' : 'or'))
    return term.args.reduce((seen, arg) => assuming(arg, outcome, seen), view);
  if (term.kind === (outcome ? 'isNotNull' : 'isNull')) return having(view, testable(term.args, view) ?? []);
  return outcome && isStrict(term, view) ? having(view, guardsOf(term, view) ?? []) : view;
}

export function mayBeNull(term: Term, view: View): boolean {
  const field = fieldOf(term, view);
  if (field) return Boolean(field.nullable) && !view.tested?.has(term.key);
  const each = (): boolean[] => term.args.map((arg) => mayBeNull(arg, view));
  switch (term.kind) {
    case 'call':
      return term.isNullable ? term.isNullable(each()) : each().includes(true);
    case 'and':
    case 'or':
      return term.args.some((arg, at) => mayBeNull(arg, before(term, at, view)));
    case 'isNull':
    case 'isNotNull':
      return false;
    case 'coalesce':
      return !each().includes(false);
    case 'case':
      return armsOf(term.args, view).some((arm) => mayBeNull(arm.value, arm.view));
    default:
      return Boolean(printValue(term, view).nullable);
  }
}

/** The view of one operand of `&&` or `||`. */
const before = (term: Term, at: number, view: View): View =>
  term.args.slice(0, at).reduce((seen, arg) => assuming(arg, term.kind === 'and', seen), view);

function armsOf(args: readonly Term[], outer: View): { test?: Term; testView: View; value: Term; view: View }[] {
  const [test, value, ...rest] = args as [Term, Term?, ...Term[]];
  if (!value) return [{ testView: outer, value: test, view: outer }];
  const sure = whenTrue(test);
  const others = armsOf(rest, assuming(sure, false, outer));
  return [{ test: sure, testView: outer, value, view: assuming(sure, true, outer) }, ...others];
}

/** The terms are null exactly if one of these is. */
function causesOfNull(terms: readonly Term[], view: View): Term[] {
  return distinct(
    terms.flatMap((term) => (isStrict(term, view) ? causesOfNull(term.args, view) : mayBeNull(term, view) ? term : [])),
  );
}

/** The same, if all are fields, which a test narrows. */
function testable(terms: readonly Term[], view: View): Term[] | undefined {
  const causes = causesOfNull(terms, view);
  return causes.every((cause) => fieldOf(cause, view)) ? causes : undefined;
}

/** The fields to test before a call that is a condition. One side of `===` may be null, since the other is not. */
function guardsOf(term: Call, view: View): Term[] | undefined {
  if (!term.isEquality) return testable(term.args.slice(term.passesNull), view);
  const choices = term.args.map((side) => testable([side], view)).filter((guards) => guards !== undefined);
  return choices.sort((a, b) => a.length - b.length)[0];
}

function nullTest(term: Term, isNull: boolean, view: View): Code {
  const code = printValue(term, view);
  return infix(code.isOptional ? (isNull ? '==' : '!=') : isNull ? '===' : '!==', code, constant(null));
}

function junction(operator: '&&' | '||', operands: readonly (() => Code)[]): Code {
  const decisive = String(operator === '||');
  const kept: Code[] = [];
  for (const operand of operands) {
    const code = operand();
    if (code.text === decisive) return code;
    if (code.text !== String(operator === '&&')) kept.push(code);
  }
  if (kept.length === 0) return constant(operator === '&&');
  // The compiler follows a test for null only through operands that are booleans.
  const narrows = kept.length > 1 && kept.some(({ text }) => /= null\b/.test(text));
  const codes = kept.map((code) => (narrows && code.nullable ? infix('===', code, constant(true)) : code));
  return { ...infix(operator, ...codes), nullable: codes.some(({ nullable }) => nullable) };
}

/** Code that is truthy where the condition is true. */
export function printTest(given: Term, view: View): Code {
  const term = fieldOf(given, view) ? given : whenTrue(given);
  if (fieldOf(term, view)) return printValue(term, view);
  if (term.kind === 'and' || term.kind === 'or')
    return junction(
      term.kind === 'and' ? '&&' : '||',
      term.args.map((arg, at) => () => printTest(arg, before(term, at, view))),
    );
  if (!isStrict(term, view)) return printValue(term, view);
  const guards = guardsOf(term, view);
  if (!guards) return printValue(term, view);
  const guarded = having(view, guards);
  const test = (): Code => term.write(...term.args.map((arg) => printValue(arg, guarded)));
  const code = junction('&&', [...guards.map((guard) => () => nullTest(guard, false, view)), test]);
  return { ...code, nullable: !term.isEquality && mayBeNull(term, guarded) };
}

export function printValue(term: Term, view: View): Code {
  const field = fieldOf(term, view);
  if (field) return view.tested?.has(term.key) ? { ...field, nullable: false } : field;
  switch (term.kind) {
    case 'literal':
      return constant(term.value);
    case 'call':
      return printCall(term, view);
    case 'aggregate':
      return view.grouping ? term.write(view.grouping) : refuse('an aggregate or a window where steps can have none');
    case 'and':
    case 'or': {
      if (!mayBeNull(term, view)) return printTest(term, view);
      const otherwise = conditional(printTest(not(term), view), constant(false), constant(null));
      return conditional(printTest(term, view), constant(true), otherwise);
    }
    case 'isNull':
    case 'isNotNull': {
      const isNull = term.kind === 'isNull';
      const causes = causesOfNull(term.args, view);
      if (causes.some((cause) => isLiteral(cause, null))) return constant(isNull);
      return junction(
        isNull ? '||' : '&&',
        causes.map((cause) => () => nullTest(cause, isNull, view)),
      );
    }
    case 'coalesce': {
      const last = term.args.findIndex((arg) => !mayBeNull(arg, view));
      const codes = term.args.slice(0, last + 1 || undefined).map((arg) => printValue(arg, view));
      return { ...infix('??', ...codes), nullable: last === -1, isOptional: codes.at(-1)?.isOptional };
    }
    case 'case':
      return printCase(term, view);
    case 'column':
      return refuse(`the column ${term.name} where steps cannot reach it, such as in a subquery of a subquery`);
    default:
      return refuse(term.kind === 'interval' ? 'an interval as a value' : 'unnest inside another clause');
  }
}

function printCase(term: Term, view: View): Code {
  const code = armsOf(term.args, view).reduceRight<Code | undefined>((otherwise, arm) => {
    const value = printValue(arm.value, arm.view);
    if (!arm.test || !otherwise) return value;
    const test = printTest(arm.test, arm.testView);
    if (test.text === 'true' || test.text === 'false') return test.text === 'true' ? value : otherwise;
    const isTestItself = value.text === 'true' && otherwise.text === 'false' && !test.nullable;
    return isTestItself ? test : conditional(test, value, otherwise);
  }, undefined);
  return { ...(code as Code), nullable: mayBeNull(term, view) };
}

/** Whether it needs no `ifPresent`. One around the whole reads better than one inside. */
const passesAllNulls = (term: Call, view: View): boolean =>
  term.args.every(
    (arg, at) =>
      !mayBeNull(arg, view) || (at < (term.passesNull ?? 0) && (!isStrict(arg, view) || passesAllNulls(arg, view))),
  );

function printCall(term: Call, view: View): Code {
  if (term.isNullable || passesAllNulls(term, view))
    return { ...term.write(...term.args.map((arg) => printValue(arg, view))), nullable: mayBeNull(term, view) };
  // TypeScript forgets inside a function what was tested outside it.
  const untested = { ...view, tested: undefined };
  const causes = causesOfNull(term.args, untested);
  const [fields, parameters] = [new Map(view.fields), [...view.parameters]];
  for (const { key, name } of causes) {
    parameters.push(
      identifier(causes.length === 1 && name.length > 12 ? ['value'] : [name, `${name} value`], (other) =>
        parameters.includes(other),
      ),
    );
    fields.set(key, atom(parameters.at(-1) as string));
  }
  const values = causes.map((cause) => printValue(cause, view).text);
  const body = printValue(term, { ...untested, fields, parameters });
  const compute = arrow(parameters.slice(view.parameters.length), body.text);
  return { ...called('ifPresent', listed('[', values, ']'), compute), nullable: true };
}
