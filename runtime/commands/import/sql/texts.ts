// The functions of texts.
import { lower } from '../../../../dsl/functions/letter-case.ts';
import { asText } from './casts.ts';
import { atom, type Code, called, constant, definite, infix, listed, member, quoted } from './code.ts';
import { coalesce } from './coercion.ts';
import type { Context } from './context.ts';
import type { Functions } from './functions.ts';
import { not } from './logic.ts';
import { refuse } from './refusal.ts';
import { call, constantOf, isLiteral, literal, type Term, type Type, text, typeOf } from './terms.ts';

const [STRING, BOOLEAN, INT] = [typeOf('string'), typeOf('boolean'), typeOf('int')];

export function string(term: Term | undefined): Term {
  if (isLiteral(term, null)) return literal(null, STRING);
  return term?.type.kind === 'string' ? term : refuse(`a ${term?.type.kind} as a text`);
}

const method = (term: Term | undefined, access: string, type: Type = STRING): Term =>
  isLiteral(term, null)
    ? literal(null, type)
    : call(access, [string(term)], type, (value) => member(value, access), { passesNull: 1 });

const library = (name: string, term: Term | undefined, type: Type, ...rest: string[]): Term =>
  call(`${name} ${rest}`, [string(term)], type, (value) => called(name, value, ...rest), { passesNull: 1 });

const searching =
  (name: string) =>
  (args: readonly Term[]): Term =>
    call(name, args.map(string), BOOLEAN, (value, part) => member(value, `${name}(${part.text})`));

function count(term: Term | undefined, least: number): number {
  const value = constantOf(term, 'number', 'a position in a text');
  return value < least ? refuse(`the position ${value} in a text`) : value;
}

const separator = (term: Term | undefined): string =>
  constantOf(term, 'string', 'a text to look for') || refuse('an empty text to look for');

const isTemplate = (term: Term): boolean => term.kind === 'call' && term.key.startsWith('template(');

function joined(given: readonly Term[]): Term {
  const parts = given.flatMap((part) => (isTemplate(part) ? part.args : part));
  const piece = (code: Code, at: number): string => {
    const part = parts[at];
    return part?.kind === 'literal'
      ? quoted(String(part.value)).slice(1, -1).replace(/[`$]/g, '\\$&')
      : `\${${code.text}}`;
  };
  return call('template', parts, STRING, (...codes) => atom(`\`${codes.map(piece).join('')}\``));
}

function pieces(args: readonly Term[], context: Context): Term[] {
  // PostgreSQL writes a boolean as `t` in some of these, and as `true` in others.
  if (context.meaning.widensWhole && args.some(({ type }) => type.kind === 'boolean')) refuse('a boolean in a text');
  return args.map((arg) => asText(arg, context));
}

function concat(args: readonly Term[], context: Context): Term {
  const parts = pieces(args, context);
  return joined(context.meaning.concatSkipsNulls ? parts.map((part) => coalesce([part, text('')])) : parts);
}

function concatWith([between, ...args]: readonly Term[], context: Context): Term {
  const join = `join(${quoted(constantOf(between, 'string', 'a separator'))})`;
  const write = (...codes: Code[]): Code => {
    const list = atom(
      listed(
        '[',
        codes.map((code) => definite(code).text),
        ']',
      ),
    );
    return member(
      codes.some(({ nullable }) => nullable) ? member(list, 'filter((part) => part !== null)') : list,
      join,
    );
  };
  return call(join, pieces(args, context), STRING, write, { isNullable: () => false });
}

const inPattern = (characters: string): string =>
  characters.replace(/[\\\]^/[-]|[^ -~]/gu, (sign) =>
    /[ -~]/.test(sign) ? `\\${sign}` : `\\u{${sign.codePointAt(0)?.toString(16)}}`,
  );

function trimmed([value, characters]: readonly Term[], context: Context, name: string): Term {
  const { meaning } = context;
  // Spark takes the characters first, or last, as the call is spelled.
  if (characters && meaning.hasBackticks) refuse('trim() of given characters');
  const blank = characters
    ? `[${inPattern(separator(characters))}]`
    : (meaning.blank ?? refuse('trim() of any white space'));
  const ends = [...(name === 'rtrim' ? [] : [`^${blank}+`]), ...(name === 'ltrim' ? [] : [`${blank}+$`])];
  const access = `replace(/${ends.join('|')}/gu, '')`;
  if (characters) return method(value, access);
  const helper = (): string =>
    context.helper(name, `SQL's ${name}(), which leaves tabs and line breaks.`, `(text: string) => text.${access}`);
  return call(name, [string(value)], STRING, (code) => called(helper(), code));
}

const lowered = (value: Term | undefined, { meaning }: Context): Term =>
  meaning.upperSharpS === 'SS' ? method(value, 'toLowerCase()') : library('lower', value, STRING);

function raised([value]: readonly Term[], { meaning }: Context): Term {
  if (!meaning.upperSharpS) refuse('upper(), which depends on the locale');
  if (meaning.upperSharpS === 'SS') return method(value, 'toUpperCase()');
  if (meaning.upperSharpS === 'ẞ') return library('upper', value, STRING);
  return method(value, "split('ß').map((part) => upper(part)).join('ß')");
}

function like([value, written, given]: readonly Term[], context: Context, name: string): Term {
  const sign = given ? constantOf(given, 'string', 'an escape') : context.meaning.likeEscape;
  const characters = [...constantOf(written, 'string', 'a pattern of like')];
  let pattern = '';
  while (characters.length > 0) {
    const character = characters.shift();
    const plain = character === sign ? (characters.shift() ?? refuse('a pattern that ends in its escape')) : undefined;
    pattern += plain?.replace(/[%_\\]/, '\\$&') ?? (character === '\\' ? '\\\\' : character);
  }
  const test = /\*|ilike/.test(name)
    ? library('like', lowered(value, context), BOOLEAN, quoted(lower(pattern)))
    : library('like', value, BOOLEAN, quoted(pattern));
  return /^(!|not)/.test(name) ? not(test) : test;
}

function substring([value, from, length]: readonly Term[]): Term {
  const start = count(from, 1) - 1;
  return method(value, `slice(${start}${length ? `, ${start + count(length, 0)}` : ''})`);
}

function splitPart([value, by, position]: readonly Term[], { meaning }: Context): Term {
  const access = `split(${quoted(separator(by))}).at(${count(position, 1) - 1})`;
  const write = (code: Code): Code => infix('??', member(code, access), constant(meaning.missingPart));
  return call(access, [string(value)], STRING, write, meaning.missingPart === null ? { isNullable: () => true } : {});
}

function padded([value, length, fill]: readonly Term[], _: Context, name: string): Term {
  const size = count(length, 0);
  return method(
    value,
    `slice(0, ${size}).${name === 'lpad' ? 'padStart' : 'padEnd'}(${size}, ${quoted(separator(fill))})`,
  );
}

/** Only what RE2 and JavaScript read alike, or can be made to. */
function regex(term: Term | undefined, flags: string): string {
  const pattern = constantOf(term, 'string', 'a pattern');
  const PART =
    /\\[dDwW.+*?()[\]{}|^$\\]|\[\^?(?:[\w ,.@#%&:;+*!?-]|\\[dw.])+\]|\{\d+(?:,\d*)?\}|\((?!\?)|[\w ,@#%&:;=<>'"!~)|^$+*?.-]/g;
  if (!pattern || pattern.replace(PART, '')) refuse(`the regular expression '${pattern}'`);
  const source = pattern.replace(PART, (part) => (part === '.' ? '[^\\n]' : part));
  try {
    return String(new RegExp(source, `${flags}u`));
  } catch {
    return refuse(`the regular expression '${pattern}'`);
  }
}

function regexReplace([value, pattern, by, options = text('')]: readonly Term[]): Term {
  const [flags, replacement] = [constantOf(options, 'string', 'options'), constantOf(by, 'string', 'a replacement')];
  // The two go on from an empty match in different ways.
  if (!/^g?$/.test(flags) || /[\\$]/.test(replacement) || (flags && /[*?|]|\{0/.test(regex(pattern, ''))))
    refuse('this form of regexp_replace()');
  return method(value, `replace(${regex(pattern, flags)}, ${quoted(replacement)})`);
}

const TEXTS: Type = { kind: 'array', element: { kind: 'string', nullable: false }, nullable: true };

export const TEXT_FUNCTIONS: Functions = {
  '||': [2, 2, (args, context) => joined(pieces(args, context))],
  concat: [1, Infinity, concat],
  concat_ws: [2, Infinity, concatWith],
  lower: [1, 1, ([value], context) => lowered(value, context)],
  upper: [1, 1, raised],
  'trim ltrim rtrim': [1, 2, trimmed],
  'length len char_length character_length': [1, 1, ([value]) => method(value, 'length', INT)],
  'substring substr': [2, 3, substring],
  left: [2, 2, ([value, length]) => method(value, `slice(0, ${count(length, 0)})`)],
  right: [2, 2, ([value, length]) => method(value, `slice(-${count(length, 1)})`)],
  'lpad rpad': [3, 3, padded],
  replace: [
    3,
    3,
    ([value, old, by]) =>
      method(
        value,
        `replaceAll(${quoted(separator(old))}, ${quoted(constantOf(by, 'string', 'a replacement').replaceAll('$', '$$$$'))})`,
      ),
  ],
  split_part: [3, 3, splitPart],
  'string_split str_split split string_to_array': [
    2,
    2,
    ([value, by]) => method(value, `split(${quoted(separator(by))})`, TEXTS),
  ],
  'position strpos instr': [
    2,
    2,
    (args) =>
      call('position', args.map(string), INT, (value, part) =>
        infix('+', member(value, `indexOf(${part.text})`), constant(1)),
      ),
  ],
  contains: [2, 2, searching('includes')],
  'starts_with prefix': [2, 2, searching('startsWith')],
  'ends_with suffix': [2, 2, searching('endsWith')],
  '~~ !~~ ~~* !~~* like_escape not_like_escape ilike_escape not_ilike_escape': [2, 3, like],
  regexp_matches: [
    2,
    2,
    ([value, pattern]) =>
      call(regex(pattern, ''), [string(value)], BOOLEAN, (code) => called(`${regex(pattern, '')}.test`, code)),
  ],
  regexp_replace: [3, 4, regexReplace],
  md5: [1, 1, ([value]) => library('hash', value, STRING, "'md5'")],
};
