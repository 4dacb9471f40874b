import { type AST, RegExpParser } from '@eslint-community/regexpp';
import { Problem, WAY_OUT } from '../diagnostics/problem.ts';
import type { EngineKind } from '../engine-kind.ts';
import { characterClass, classOf } from './regex-characters.ts';
import { halvesIn, isOneCharacter, mayBeEmpty, narrowsNext } from './regex-nodes.ts';

type RegexFlavour = 're2' | 'java';

export const REGEX_FLAVOURS: Readonly<Record<EngineKind, RegexFlavour>> = {
  duckdb: 're2',
  trino: 'java',
  spark: 'java',
};

export interface TranslatedRegex {
  readonly text: string;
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
export function translateRegex(source: string, flags: string, flavour: RegexFlavour): TranslatedRegex {
  const key = `${flavour}/${flags}/${source}`;
  const translated = translations.get(key) ?? translate(source, flags, flavour);
  translations.set(key, translated);
  return translated;
}

/** Among the flags: all that is asked is whether it matches, so it does not matter how. */
export const ONLY_WHETHER = '?';

export function regexProblem(what: string, hint: string): Problem {
  return new Problem(
    'unsupported',
    `This regular expression ${what}, which not every engine can run alike.`,
    `${hint} ${WAY_OUT}`,
  );
}

export function refuseRegex(what: string, hint: string): never {
  throw regexProblem(what, hint);
}

function translate(source: string, given: string, flavour: RegexFlavour): TranslatedRegex {
  const flags = given.replace(ONLY_WHETHER, '');
  const unknownFlag = /[^gisu]/.exec(flags)?.[0];
  if (unknownFlag) refuseRegex(`has the flag "${unknownFlag}"`, 'The flags g, i, m, s and u are supported.');
  const root = new RegExpParser().parsePattern(source, 0, source.length, { unicode: flags.includes('u') });
  let hasAssertion = false;
  let [mostCopies, size] = [1, 0];
  const halves = (node: AST.Element | undefined): string =>
    flags.includes('u') || !node || node.type === 'Assertion' || !isOneCharacter(node) ? 'none' : halvesIn(node.raw);
  const counted = (characters: string, copies: number): string => {
    mostCopies = Math.max(mostCopies, copies);
    size += (characters.match(RANGE)?.length ?? 1) * copies;
    return characters;
  };
  const sequence = (elements: readonly AST.Element[], copies: number): string => {
    let text = '';
    for (let at = 0; at < elements.length; at++) {
      const [node, next] = elements.slice(at) as [AST.Element, AST.Element | undefined];
      const isPair = halves(node) === 'high' && halves(next) === 'low';
      if (next && (isPair || narrowsNext(node)))
        text += counted(classOf(node.raw + elements[++at]?.raw, flags, isPair), copies);
      else text += print(node, copies);
    }
    return text;
  };
  const alternatives = (options: readonly AST.Alternative[], copies: number): string =>
    options.map(({ elements }) => sequence(elements, copies)).join('|');
  const print = (node: AST.Element, copies: number): string => {
    switch (node.type) {
      case 'Group':
        if (node.modifiers) refuseRegex('changes its flags midway', 'Put the flags after the whole expression.');
        return `(?:${alternatives(node.alternatives, copies)})`;
      case 'CapturingGroup':
        return `(${alternatives(node.alternatives, copies)})`;
      case 'Quantifier': {
        if (node.min > MOST_REPEATS || (node.max > MOST_REPEATS && node.max < Infinity))
          refuseRegex(`counts above ${MOST_REPEATS}`, 'Test the length separately.');
        if (mayBeEmpty(node.element) && given === flags)
          refuseRegex('repeats something that can be empty', 'Make the repeated part match at least one character.');
        return (
          print(node.element, copies * Math.max(1, node.max < Infinity ? node.max : node.min)) +
          node.raw.slice(node.element.raw.length)
        );
      }
      case 'Assertion':
        hasAssertion = true;
        if (node.kind === 'start' || node.kind === 'end') return node.kind === 'start' ? '^' : '\\z';
        if (node.kind !== 'word')
          return refuseRegex(`has a ${node.kind}`, 'Match the neighbour in a group, or test it separately.');
        // Java counts every letter as part of a word; JavaScript and RE2 only ASCII.
        if (flavour === 're2') return node.raw;
        return `(?:(?<=${WORD})(?${node.negate ? '=' : '!'}${WORD})|(?<!${WORD})(?${node.negate ? '!' : '='}${WORD}))`;
      case 'Backreference':
        return refuseRegex('has a backreference', 'Extract the groups and compare them.');
      default:
        if (!['none', 'all'].includes(halves(node))) refuseRegex('holds half of a character', 'Add the flag u.');
        return counted(characterClass(node, flags), copies);
    }
  };
  const text = alternatives(root.alternatives, 1);
  const fitsRe2 = mostCopies <= MOST_REPEATS && size <= LARGEST_WRITTEN_OUT;
  return { text, mayBeEmpty: mayBeEmpty(root), hasAssertion, fitsRe2 };
}
