import { types } from 'node:util';
import { Problem } from '../../diagnostics/problem.ts';
import { call, present } from '../../expression/call.ts';
import { choose, coalesce, onlyWhen } from '../../expression/choose.ts';
import { constant } from '../../expression/literals.ts';
import { compare, not } from '../../expression/logic.ts';
import type { Replacement } from '../../functions/patterns.ts';
import { type RegexGroup, refuseRegex, type TranslatedRegex, translateRegex } from '../../functions/regex.ts';
import type { Expr } from '../../terms/expr.ts';
import { STRING } from '../../terms/types.ts';
import { combine } from '../arithmetic.ts';
import type { Builtin, Lifter } from '../lifter.ts';
import { getMember } from '../members.ts';
import { natively } from '../native/call-native.ts';
import { setMember } from '../objects.ts';
import { concat, fixed, textOperand, toText, truthy } from '../operands.ts';
import { binary } from '../operators.ts';
import { describeValue, Sym, symbolic, Unknowable, type Value } from '../value.ts';
import { sliceArray } from './array-columns.ts';
import { lengthOf, substring, textMethod } from './strings.ts';

const translated = ({ source, flags }: RegExp): TranslatedRegex => translateRegex(source, flags, 're2');

function regexArgs({ host }: Lifter, regex: RegExp): Expr[] {
  if (!translated(regex).fitsRe2 && host.engine === 'duckdb')
    throw new Problem(
      'engineLimit',
      'This regular expression has too many repeats for DuckDB, which writes each one out.',
      'Use + or * in place of a count, and test the length separately.',
    );
  return [constant(regex.source), constant(regex.flags)];
}

const AFTER_MATCH = new Unknowable(
  () =>
    new Problem(
      'unsupported',
      'With the flag g, this goes on from the end of an earlier match, which depends on the row.',
      'Remove the flag g, or use match() to get all matches.',
    ),
);

/** Runs `test` or `exec`. With the flag g they begin at `lastIndex`, and move it. */
function searching(search: (lifter: Lifter, text: Expr, regex: RegExp) => Value): Builtin {
  return (lifter, self, [given]) => {
    if (!isPlainRegex(self))
      throw new Problem(
        'wrongType',
        `This is ${describeValue(self)}, not a plain regular expression.`,
        'Write one as /pattern/.',
      );
    const text = textOperand(given, 'matched');
    if (!self.global) return search(lifter, text, self);
    if (!lifter.flow.heap.owns(self))
      throw new Problem(
        'impure',
        'With the flag g, test() and exec() go on from the previous row’s match.',
        'Remove the flag g.',
      );
    if (getMember(lifter, self, 'lastIndex') !== 0) throw AFTER_MATCH.problem();
    const result = search(lifter, text, self);
    lifter.flow.branch(
      truthy(lifter, result),
      () => setMember(lifter, self, 'lastIndex', AFTER_MATCH),
      () => undefined,
    );
    return result;
  };
}

/** A subclass may search in its own way. */
function isPlainRegex(value: Value): value is RegExp {
  return types.isRegExp(value) && Object.getPrototypeOf(value) === RegExp.prototype;
}

/** A search for all matches leaves the expression at its start. */
function rewind(lifter: Lifter, regex: RegExp): void {
  if (regex.global && regex.lastIndex !== 0) setMember(lifter, regex, 'lastIndex', 0);
}

function requireStable(group: RegexGroup | undefined): void {
  if (group?.repeated && group.optional)
    refuseRegex('captures an optional part of a repetition', 'Make that group non-capturing: (?:…).');
}

function match(lifter: Lifter, text: Expr, regex: RegExp): Value {
  const args = regexArgs(lifter, regex);
  const { groups } = translated(regex);
  const groupValue = (group: RegexGroup | undefined, index: number): Value => {
    requireStable(group);
    if (group?.optional && group.mayBeEmpty)
      refuseRegex(
        'has a group that may be empty and may be skipped',
        'Make the group match at least one character, or non-capturing.',
      );
    const found = call('extract', text, ...args, constant(index));
    if (!group?.optional) return new Sym(present(found));
    return new Sym(
      onlyWhen(not(compare('eq', coalesce([found, constant('')], STRING), constant(''))), found),
      constant(true),
    );
  };
  const matched = (): Value => {
    const values = [undefined, ...groups].map(groupValue);
    const named = groups.flatMap(({ name }, at) => (name ? [[name, values[at + 1]]] : []));
    const index = new Unknowable(
      () =>
        new Problem(
          'unsupported',
          'The position of a match is not known on every engine.',
          'Capture the text before it, and take its length.',
        ),
    );
    const byName = named.length > 0 ? lifter.own(Object.setPrototypeOf(Object.fromEntries(named), null)) : undefined;
    return Object.assign(lifter.own(values), { index, input: symbolic(text), groups: byName });
  };
  return lifter.flow.branch(call('matches', text, ...args), matched, () => null);
}

/** Reads `$1`, `$<name>`, `$&` and `$$` as JavaScript does. */
function parseReplacement(text: string, groups: readonly RegexGroup[]): Replacement {
  const isNamed = groups.some((group) => group.name);
  const pieces = isNamed ? /\$(\$|&|[`']|\d\d?|<[^>]*>)|[^$]+|\$/g : /\$(\$|&|[`']|\d\d?)|[^$]+|\$/g;
  return [...text.matchAll(pieces)].flatMap(([whole, code]): (string | number)[] => {
    if (code === undefined || code === '$') return [code ?? whole];
    if (code === '&') return [0];
    if (code === '`' || code === "'")
      throw new Problem('unsupported', `A replacement cannot use $${code}.`, 'Capture that part in a group.');
    if (code.startsWith('<')) {
      const index = groups.findIndex((group) => group.name === code.slice(1, -1));
      return index !== -1 ? [index + 1] : [];
    }
    const digits = Number(code) > groups.length ? code.slice(0, 1) : code;
    return Number(digits) >= 1 && Number(digits) <= groups.length
      ? [Number(digits), code.slice(digits.length)]
      : [whole];
  });
}

const HIGHEST_GROUP = 7;

function replacePattern(lifter: Lifter, text: Expr, regex: RegExp, replacement: string): Expr {
  const { groups, mayBeEmpty } = translated(regex);
  if (mayBeEmpty && regex.global)
    refuseRegex('is global and can match nothing', 'Make it match at least one character: + in place of *.');
  const parts = parseReplacement(replacement, groups).filter((part) => part !== '');
  for (const part of parts) {
    if (typeof part !== 'number') continue;
    requireStable(groups[part - 1]);
    if (part > HIGHEST_GROUP)
      refuseRegex(`is asked for a group above ${HIGHEST_GROUP}`, 'Make the other groups non-capturing: (?:…).');
  }
  return call('replacePattern', text, ...regexArgs(lifter, regex), constant(JSON.stringify(parts)));
}

function replace(everywhere: boolean): Builtin {
  return textMethod((text, [search, replacement], lifter) => {
    if (typeof replacement === 'function')
      throw new Problem('unsupported', 'A replacement cannot be a function.', 'Use a text, with $1 for a group.');
    if (isPlainRegex(search)) {
      rewind(lifter, search);
      if (everywhere && !search.global)
        throw new Problem('badArgument', 'replaceAll() needs a global regular expression.', 'Add the flag g.');
      return symbolic(
        replacePattern(
          lifter,
          text,
          search,
          fixed(lifter, symbolic(toText(lifter, replacement)), 'The replacement for a regular expression'),
        ),
      );
    }
    const needle = textOperand(search, 'searched for');
    let inserted = textOperand(replacement, 'a replacement');
    if (typeof replacement === 'string')
      inserted = concat(
        parseReplacement(replacement, []).map((part) => (typeof part === 'string' ? constant(part) : needle)),
      );
    else
      lifter.flow.failWhen(
        call('matches', inserted, ...regexArgs(lifter, /\$[$&`']/)),
        "A replacement from a row holds $$, $&, $` or $'",
        lifter.span,
      );

    if (everywhere) {
      const between = concat([
        inserted,
        call('joinArray', call('characters', text), inserted),
        choose([{ when: compare('eq', text, constant('')), value: constant('') }], inserted, STRING),
      ]);
      return symbolic(
        choose(
          [{ when: compare('eq', needle, constant('')), value: between }],
          call('replaceAll', text, needle, inserted),
          STRING,
        ),
      );
    }
    const at = call('position', text, needle);
    const changed = concat([
      substring(text, constant(1), combine('-', at, constant(1))),
      inserted,
      substring(text, combine('+', at, lengthOf(needle))),
    ]);
    return symbolic(choose([{ when: compare('gt', at, constant(0)), value: changed }], text, STRING));
  });
}

function split(lifter: Lifter, text: Expr, separator: Value): Expr {
  if (isPlainRegex(separator)) {
    const { groups, mayBeEmpty } = translated(separator);
    if (mayBeEmpty || groups.length > 0)
      refuseRegex('splits at a group or at nothing', 'Use (?:…), and match at least one character.');
    return call('splitPattern', text, ...regexArgs(lifter, separator));
  }
  const mark = textOperand(separator, 'a separator');
  const parts = call('split', text, mark);
  return choose([{ when: compare('eq', mark, constant('')), value: call('characters', text) }], parts, parts.type);
}

export const STRING_PATTERN_METHODS: Readonly<Record<string, Builtin>> = {
  replace: replace(false),
  replaceAll: replace(true),
  split: textMethod((text, [separator, limit], lifter) => {
    const parts = new Sym(split(lifter, text, separator));
    return limit === undefined
      ? parts
      : sliceArray(lifter, parts, [0, binary(lifter, '>>>', fixed(lifter, limit, 'The limit of split()'), 0)]);
  }),
  match: textMethod((text, [given], lifter) => {
    const source = (): string => fixed(lifter, symbolic(textOperand(given, 'a pattern')), 'A regular expression');
    const regex = isPlainRegex(given) ? given : natively(lifter, () => new RegExp(source()));
    if (!regex.global) return match(lifter, text, regex);
    rewind(lifter, regex);
    if (translated(regex).mayBeEmpty)
      refuseRegex('is global and can match nothing', 'Make it match at least one character: + in place of *.');
    return lifter.flow.branch(
      call('matches', text, ...regexArgs(lifter, regex)),
      () => new Sym(call('extractAll', text, ...regexArgs(lifter, regex))),
      () => null,
    );
  }),
};

export const REGEXP_METHODS: Readonly<Record<string, Builtin>> = {
  test: searching((lifter, text, regex) => symbolic(call('matches', text, ...regexArgs(lifter, regex)))),
  exec: searching(match),
};
