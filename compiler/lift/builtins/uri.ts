import { call } from '../../expression/call.ts';
import { constant } from '../../expression/literals.ts';
import { not } from '../../expression/logic.ts';
import { either } from '../../expression/own-forms.ts';
import type { Expr } from '../../terms/expr.ts';
import { invoke } from '../calls.ts';
import type { Builtin } from '../lifter.ts';
import { textOperand } from '../operands.ts';
import { decodedUnlessReserved, percentDecoded, percentEncoded, RESERVED } from '../self-hosted/uri.ts';
import { symbolic, type Value } from '../value.ts';
import { hasShape } from './conversions.ts';

function encoding(own: 'encodeUri' | 'encodeUriComponent', escaped: RegExp): Builtin {
  return (lifter, _, [given]) => {
    const text = textOperand(given, 'encoded');
    const common = invoke(lifter, String.prototype.replace, symbolic(text), [escaped, percentEncoded]);
    return symbolic(either(call(own, text), textOperand(common, 'encoded')));
  };
}

/** One character in UTF-8: in its shortest form, and no half of a surrogate pair. */
const ESCAPED_CHARACTER = new RegExp(
  '%(?:[0-7]H|(?:c[2-9a-f]|dH)T|(?:e0%[ab]H|ed%[89]H|e[1-9abcef]T)T|(?:f0%[9ab]H|f[1-3]T|f4%8H)TT)'
    .replaceAll('T', '%[89ab]H')
    .replaceAll('H', '[0-9a-f]'),
  'gi',
);

/** `kept` finds the escapes that stay as they are. */
function decoding(decoded: (escaped: string) => string, kept?: RegExp): Builtin {
  return (lifter, _, [given]) => {
    const text = textOperand(given, 'decoded');
    const replaced = (found: RegExp, by: Value): Expr =>
      textOperand(invoke(lifter, String.prototype.replace, symbolic(text), [found, by]), 'decoded');
    // The servers' patterns would need a stack as deep as the text is long.
    const isMalformed = either(
      not(hasShape(text, `(?i)(?:[^%]|${ESCAPED_CHARACTER.source})*`)),
      call('contains', replaced(ESCAPED_CHARACTER, ''), constant('%')),
    );
    lifter.failWhen(isMalformed, 'URI malformed', URIError);
    const own = call('decodeUri', kept ? replaced(kept, '%25$1') : text);
    return symbolic(either(own, replaced(ESCAPED_CHARACTER, decoded)));
  };
}

export const URI_FUNCTIONS: Readonly<Record<string, Builtin>> = {
  encodeURIComponent: encoding('encodeUriComponent', /[^\w.!~*'()-]/gu),
  encodeURI: encoding('encodeUri', /[^\w.!~*'();/?:@&=+$,#-]/gu),
  decodeURIComponent: decoding(percentDecoded),
  decodeURI: decoding(decodedUnlessReserved, new RegExp(RESERVED, 'gi')),
};
