import { failRun } from './fail-run.ts';

/** Of a whole number that is written out, with its sign. */
export function remainderOfDigits(text: string, divisor: number): number {
  let rest = 0;
  for (const digit of text.replace(/^[+-]/, '')) rest = (rest * 10 + digit.charCodeAt(0) - 48) % divisor;
  return text.startsWith('-') ? -rest : rest;
}

/** The upper half of a double's digits, by Dekker's splitting. */
function upperHalf(value: number): number {
  const scaled = value * 134_217_729;
  return scaled - (scaled - value);
}

/** What rounding takes from `a * b`. */
export function errorOfProduct(a: number, b: number): number {
  const [highA, highB] = [upperHalf(a), upperHalf(b)];
  return highA * highB - a * b + highA * (b - highB) + (a - highA) * highB + (a - highA) * (b - highB);
}

/** Whether the exact value of a double is at least `half` times ten to the power. */
function reaches(size: number, half: number, power: number): boolean {
  // Higher powers of ten are no doubles.
  if (Math.abs(power) > 22)
    failRun('Rounding to significant digits met a tie in a number that is too large or too small');
  const scale = Number.parseFloat(`1e${Math.abs(power)}`);
  return power < 0
    ? size * scale - half + errorOfProduct(size, scale) >= 0
    : size - half * scale - errorOfProduct(half, scale) >= 0;
}

/** The first digits of a finite number, rounded, and the power of ten of the first. Its shortest text settles all but a tie. */
function significant(value: number, count: number): [digits: string, exponent: number] {
  if (value === 0) return ['0'.repeat(count), 0];
  const size = Math.abs(value);
  // Below this a double has fewer than 15 digits, and its shortest text is not its value.
  if (size < 2 ** -1022) failRun('Rounding to significant digits met a number below 2.3e-308');
  const [mantissa = '', power = '0'] = String(size).split('e');
  const plain = mantissa.replace('.', '');
  const digits = plain.replace(/^0+/, '');
  const exponent = (Number.parseInt(power, 10) + `${mantissa}.`.indexOf('.') - 1 - plain.length + digits.length) | 0;
  const kept = Number.parseInt(digits.padEnd(count, '0').slice(0, count), 10);
  const rest = digits.slice(count);
  const isUp = /^50*$/.test(rest) ? reaches(size, kept + 0.5, exponent - count + 1) : rest >= '5';
  const rounded = String(kept + (isUp ? 1 : 0));
  return [rounded.slice(0, count), exponent + rounded.length - count];
}

function pointed(digits: string, before: number): string {
  return before < digits.length ? `${digits.slice(0, before)}.${digits.slice(before)}` : digits;
}

export function withSignificant(value: number, count: number, hasExponent: boolean): string {
  if (!Number.isFinite(value)) return String(value);
  const [digits, exponent] = significant(value, count);
  const sign = value < 0 ? '-' : '';
  if (hasExponent || exponent < -6 || exponent >= count)
    return `${sign}${pointed(digits, 1)}e${exponent < 0 ? '' : '+'}${exponent}`;
  return sign + (exponent < 0 ? `${'0.00000'.slice(0, 1 - exponent)}${digits}` : pointed(digits, exponent + 1));
}
