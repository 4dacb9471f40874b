/** Writes a finite number with all its digits and no exponent. */
export function plainDigits(value: number): string {
  const [mantissa = '', exponent] = String(Math.abs(value)).split('e');
  const sign = value < 0 ? '-' : '';
  if (exponent === undefined) return sign + mantissa;
  const digits = mantissa.replace('.', '');
  const point = Number(exponent) + 1;
  return sign + (point <= 0 ? `0.${'0'.repeat(-point)}${digits}` : digits.padEnd(point, '0'));
}

/** Counts the significant digits on each side of the point. */
export function countDigits(text: string): { whole: number; places: number } {
  const [whole = '', fraction = ''] = trimZeros(text)
    .replace(/^[+-]?0*/, '')
    .split('.');
  return { whole: whole.length, places: fraction.length };
}

export function trimZeros(text: string): string {
  return text.includes('.') ? text.replace(/\.?0*$/, '') : text;
}

/** The number that prints as these digits, if there is one. */
export function exactNumber(text: string): number | undefined {
  const value = Number(text);
  const written = trimZeros(text).replace(/^[+-]?0*/, '');
  return Number.isFinite(value) && plainDigits(value).replace(/^-?0*/, '') === written ? value : undefined;
}
