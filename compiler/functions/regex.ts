import { type AST, RegExpParser } from '@eslint-community/regexpp';
import { Problem } from '../diagnostics/problem.ts';
import { characterClass } from './regex-characters.ts';

export interface RegexGroup {
  readonly name: string | null;
  /** It may take no part in a match. */
  readonly optional: boolean;
  /** It may match more than once, where engines keep different captures. */
  readonly repeated: boolean;
  readonly mayBeEmpty: boolean;
}

export interface TranslatedRegex {
  readonly text: string;
  readonly groups: readonly RegexGroup[];
  readonly mayBeEmpty: boolean;
  readonly hasAssertion: boolean;
  /** Whether RE2, which writes every repetition out, can hold it. */
  readonly fitsRe2: boolean;
}

const MOST_REPEATS = 1000;
/** In ranges of characters. RE2 gives up a little above this. */
const LARGEST_WRITTEN_OUT = 250_000;
const RANGE = /(?:\\x\{\w+\}|\\?.)(?:-(?:\\x\{\w+\}|\\?.))?/gsu;
const WORD = '[0-9A-Z_a-z]';
const translations = new Map<string, TranslatedRegex>();

/** Rewrites a JavaScript regular expression with the same meaning, or refuses what engines do not share. */
export function translateRegex(source: string, flags: string, flavour: 're2' | 'java'): TranslatedRegex {
  const key = `${flavour}/${flags}/${source}`;
  const translated = translations.get(key) ?? translate(source, flags, flavour);
  translations.set(key, translated);
  return translated;
}

export function refuseRegex(what: string, hint: string): never {
  throw new Problem('unsupported', `This regular expression ${what}, which not every engine can run alike.`, hint);
}

function translate(source: string, flags: string, flavour: 're2' | 'java'): TranslatedRegex {
  const unknownFlag = /[^gisu]/.exec(flags)?.[0];
  if (unknownFlag) refuseRegex(`has the flag "${unknownFlag}"`, 'The flags g, i, s and u are supported.');
  const root = new RegExpParser().parsePattern(source, 0, source.length, { unicode: flags.includes('u') });
  const groups: RegexGroup[] = [];
  let hasAssertion = false;
  let [mostCopies, size] = [1, 0];
  type Context = Pick<RegexGroup, 'optional' | 'repeated'> & { readonly copies: number };

  const alternatives = (options: readonly AST.Alternative[], context: Context): string =>
    options
      .map(({ elements }) =>
        elements
          .map((element) => print(element, options.length > 1 ? { ...context, optional: true } : context))
          .join(''),
      )
      .join('|');

  const print = (node: AST.Element, context: Context): string => {
    switch (node.type) {
      case 'Group':
        if (node.modifiers) refuseRegex('changes its flags midway', 'Put the flags after the whole expression.');
        return `(?:${alternatives(node.alternatives, context)})`;
      case 'CapturingGroup':
        groups.push({ name: node.name, ...context, mayBeEmpty: mayBeEmpty(node) });
        return `(${alternatives(node.alternatives, context)})`;
      case 'Quantifier': {
        if (node.min > MOST_REPEATS || (node.max > MOST_REPEATS && node.max < Infinity))
          refuseRegex(`counts above ${MOST_REPEATS}`, 'Test the length separately.');
        if (mayBeEmpty(node.element))
          refuseRegex('repeats something that can be empty', 'Make the repeated part match at least one character.');
        if (isSurrogate(node.element)) refuseRegex('repeats half of a character', 'Add the flag u.');
        return (
          print(node.element, {
            optional: context.optional || node.min === 0,
            repeated: context.repeated || node.max > 1,
            copies: context.copies * Math.max(1, node.max < Infinity ? node.max : node.min),
          }) + node.raw.slice(node.element.raw.length)
        );
      }
      case 'Assertion':
        hasAssertion = true;
        if (node.kind === 'start' || node.kind === 'end') return node.kind === 'start' ? '^' : '\\z';
        if (node.kind !== 'word')
          return refuseRegex(`has a ${node.kind}`, 'Match the neighbour in a group, or test it separately.');
        if (node.negate) refuseRegex('has \\B', 'Match the neighbouring characters themselves.');
        // Java counts every letter as part of a word; JavaScript and RE2 only ASCII.
        return flavour === 're2' ? '\\b' : `(?:(?<=${WORD})(?!${WORD})|(?<!${WORD})(?=${WORD}))`;
      case 'Backreference':
        return refuseRegex('has a backreference', 'Extract the groups and compare them.');
      default: {
        const characters = isSurrogate(node) ? String.fromCharCode(node.value) : characterClass(node, flags);
        mostCopies = Math.max(mostCopies, context.copies);
        size += (characters.match(RANGE)?.length ?? 1) * context.copies;
        return characters;
      }
    }
  };

  const text = alternatives(root.alternatives, { optional: false, repeated: false, copies: 1 });
  if (/\p{Cs}/u.test(text)) refuseRegex('holds half of a character', 'Add the flag u.');
  const fitsRe2 = mostCopies <= MOST_REPEATS && size <= LARGEST_WRITTEN_OUT;
  return { text, groups, mayBeEmpty: mayBeEmpty(root), hasAssertion, fitsRe2 };
}

function isSurrogate(node: AST.Element): node is AST.Character {
  return node.type === 'Character' && node.value >= 0xd800 && node.value <= 0xdfff;
}

function mayBeEmpty(node: AST.Element | AST.Pattern): boolean {
  if (node.type === 'Quantifier') return node.min === 0 || mayBeEmpty(node.element);
  if (node.type === 'Assertion') return true;
  return 'alternatives' in node && node.alternatives.some(({ elements }) => elements.every(mayBeEmpty));
}
