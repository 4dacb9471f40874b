import { asQuoted } from './steps.ts';

// `JSON.stringify`. A column's type decides most of these tests as the function is compiled.

function escaped(character: string): string {
  const code = character.charCodeAt(0);
  if (code >= 32) return character;
  return code >= 8 && code <= 13 && code !== 11
    ? `\\${'btn fr'.charAt(code - 8)}`
    : `\\u${code.toString(16).padStart(4, '0')}`;
}

function quoted(text: string): string {
  const plain = text.replace(/["\\]/g, '\\$&');
  return asQuoted(text, `"${/[^ -\u{10ffff}]/u.test(plain) ? Array.from(plain, escaped).join('') : plain}"`);
}

function enclosed(parts: readonly string[], open: string, close: string, step: string, indent: string): string {
  if (step === '') return open + parts.join(',') + close;
  return parts.length === 0
    ? open + close
    : `${open}\n${indent}${step}${parts.join(`,\n${indent}${step}`)}\n${indent}${close}`;
}

export function jsonOf(given: unknown, key: string, step: string, indent: string): string | undefined {
  if (given === undefined) return undefined;
  if (given === null) return 'null';
  const own = typeof given === 'object' ? (given as { toJSON?: (key: string) => unknown }).toJSON : undefined;
  const value = typeof own === 'function' ? own.call(given, key) : given;
  if (typeof value === 'string') return quoted(value);
  if (typeof value === 'number') return Number.isFinite(value) ? String(value) : 'null';
  if (typeof value === 'boolean' || value === null) return String(value);
  if (typeof value === 'bigint') throw new TypeError('Do not know how to serialize a BigInt');
  if (typeof value !== 'object') return undefined;
  const inner = indent + step;
  if (Array.isArray(value))
    return enclosed(
      Array.from(value, (element, at) => jsonOf(element, String(at), step, inner) ?? 'null'),
      '[',
      ']',
      step,
      indent,
    );
  const members = Object.keys(value).map((name) => {
    const json = jsonOf((value as Record<string, unknown>)[name], name, step, inner);
    return json === undefined ? '' : `${quoted(name)}:${step === '' ? '' : ' '}${json}`;
  });
  return enclosed(members.filter(Boolean), '{', '}', step, indent);
}
