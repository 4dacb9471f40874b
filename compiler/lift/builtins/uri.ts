import { invoke } from '../calls.ts';
import type { Builtin } from '../lifter.ts';
import { textOperand, truthy } from '../operands.ts';
import { decodedUnlessReserved, percentDecoded, percentEncoded } from '../self-hosted/uri.ts';
import { symbolic, type Value } from '../value.ts';

function encoding(escaped: RegExp): Builtin {
  return (lifter, _, [text]) =>
    invoke(lifter, String.prototype.replace, symbolic(textOperand(text, 'encoded')), [escaped, percentEncoded]);
}

/** One character in UTF-8: in its shortest form, and no half of a surrogate pair. */
const ESCAPED_CHARACTER = new RegExp(
  '%(?:[0-7]H|(?:c[2-9a-f]|dH)T|(?:e0%[ab]H|ed%[89]H|e[1-9abcef]T)T|(?:f0%[9ab]H|f[1-3]T|f4%8H)TT)'
    .replaceAll('T', '%[89ab]H')
    .replaceAll('H', '[0-9a-f]'),
  'gi',
);

function decoding(decoded: (escaped: string) => string): Builtin {
  return (lifter, _, [given]) => {
    const text = symbolic(textOperand(given, 'decoded'));
    const replaced = (by: Value): Value => invoke(lifter, String.prototype.replace, text, [ESCAPED_CHARACTER, by]);
    const isMalformed = truthy(lifter, invoke(lifter, String.prototype.includes, replaced(''), ['%']));
    lifter.failWhen(isMalformed, 'URI malformed', URIError);
    return replaced(decoded);
  };
}

export const URI_FUNCTIONS: Readonly<Record<string, Builtin>> = {
  encodeURIComponent: encoding(/[^\w.!~*'()-]/gu),
  encodeURI: encoding(/[^\w.!~*'();/?:@&=+$,#-]/gu),
  decodeURIComponent: decoding(percentDecoded),
  decodeURI: decoding(decodedUnlessReserved),
};
