const HEX = '0123456789abcdef';

function escapedByte(value: number): string {
  return `%${value.toString(16).padStart(2, '0').toUpperCase()}`;
}

/** The bytes of a character in UTF-8, as a URL spells them. */
export function percentEncoded(character: string): string {
  const code = character.codePointAt(0) ?? 0;
  const more = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  const first = (more === 0 ? 0 : (0xff80 >> more) & 0xff) + (code >> (6 * more));
  return (
    escapedByte(first) +
    Array.from({ length: more }, (_, at) => escapedByte(0x80 + ((code >> (6 * (more - 1 - at))) & 0x3f))).join('')
  );
}

/** The character that the escaped bytes of one spell in UTF-8. */
export function percentDecoded(escaped: string): string {
  const byteAt = (at: number): number =>
    HEX.indexOf(escaped.charAt(3 * at + 1).toLowerCase()) * 16 + HEX.indexOf(escaped.charAt(3 * at + 2).toLowerCase());
  const count = escaped.length / 3;
  let code = count === 1 ? byteAt(0) : byteAt(0) % (count === 2 ? 32 : count === 3 ? 16 : 8);
  for (const at of [1, 2, 3]) if (at < count) code = code * 64 + (byteAt(at) % 64);
  return String.fromCodePoint(code);
}

/** `decodeURI` leaves the characters that part a URL as they are. */
export const RESERVED = /%(2[346bcf]|3[abdf]|40)/i;

export function decodedUnlessReserved(escaped: string): string {
  return RESERVED.test(escaped) ? escaped : percentDecoded(escaped);
}
