// What shows that a row holds totals: its label, and its numbers being the sums of those above it.

import { splitCurrency } from './numbers.ts';

export type Cells = readonly (string | null | undefined)[];

/** Words that name nothing else. */
const SUBTOTAL =
  'sub[ -]?total[es]?|grand total|sous-total|total g[eé]n[eé]ral|total geral|zwischensumme|gesamtsumme|gesamtergebnis|subtotaal|eindtotaal|общий итог|小計|小计|소계';
/** Words that may also be a name, or a part of one. */
export const TOTAL = `${SUBTOTAL}|total[est]?|totaal|totaux|sum|summ?[ae]|som|somm?[ae]|gesamt|insgesamt|ergebnis|overall|razem|celkem|toplam|yhteensä|i alt|összesen|итого?|всего|合計|合计|総計|總計|总计|합계|총계`;

/** A cell that begins or ends with such a word. DuckDB runs it too, so it keeps to what RE2 has. */
export const LABEL_PATTERN = `^[ *]*(?:${TOTAL})(?:$|[ :(*])|[ :](?:${TOTAL})[ :*]*$|^all$`;

const whole = (words: string): RegExp => new RegExp(`^[ *]*(?:${words})[ :*]*$`, 'i');
const [LABEL, IS_TOTAL, IS_SUBTOTAL] = [new RegExp(LABEL_PATTERN, 'i'), whole(TOTAL), whole(SUBTOTAL)];

export const isBlank = (cell: Cells[number]): boolean => !cell || cell.trim() === '';
export const hasLetters = (cell: Cells[number]): boolean => /\p{L}/u.test(cell ?? '');
export const isLabel = (cell: Cells[number]): boolean => LABEL.test(cell ?? '');

/**
 * A cell's number if `mark` is the decimal one, or else NaN. It runs on every cell of a file, and only to
 * compare sums, so it is quick and lenient where `readNumber` is exact.
 */
export function roughNumber(cell: Cells[number], mark: '.' | ','): number {
  let [digits, scale, sign, hasDigits] = [0, 0, 1, false];
  for (let at = 0; cell && at < cell.length; at++) {
    const code = cell.charCodeAt(at);
    if (code >= 48 && code <= 57) {
      digits = digits * 10 + code - 48;
      scale *= 10;
      hasDigits = true;
    } else if (cell[at] === mark) scale = 1;
    else if ('-−('.includes(cell[at] as string) && (!hasDigits || at === cell.length - 1)) sign = -1;
    else if (!".,+) '’$€£¥\xa0\u202f".includes(cell[at] as string))
      return cell[at] === '-' ? NaN : roughNumber(splitCurrency(cell)?.bare, mark);
  }
  return hasDigits ? (sign * digits) / (scale || 1) : NaN;
}

const isNumber = (cell: Cells[number]): boolean => !Number.isNaN(roughNumber(cell, '.'));

/** The cells that are filled with something other than a number. */
export const textsIn = (cells: Cells): Cells => cells.filter((cell) => !isBlank(cell) && !isNumber(cell));

/** The places after a label that show its row to be a detail, since a subtotal would leave them empty: a date, or two texts. */
export function detailsAfter(cells: Cells, label: number): number[] {
  const texts = cells.flatMap((cell, at) => (at > label && (cell ?? '') >= '0' && !isNumber(cell) ? at : []));
  const date = texts.find((at) => /^\d+[-/.]\d/.test(cells[at] as string));
  return date !== undefined ? [date] : texts.length > 1 ? texts.slice(0, 2) : [];
}

/** Of a row that is such a word and then nothing but numbers: which kind of word. */
export function bareLabel(cells: Cells): 'subtotal' | 'total' | undefined {
  const first = cells.find((cell) => !isBlank(cell)) ?? '';
  if (!IS_TOTAL.test(first) || textsIn(cells).length > 1) return undefined;
  return IS_SUBTOTAL.test(first) ? 'subtotal' : 'total';
}

/** A number that is the sum of its column. */
export interface Match {
  /** How many numbers other than zero went into it. */
  readonly terms: number;
  readonly digits: number;
  /** It is off by no more than the rounding of those numbers explains. */
  readonly isRounded: boolean;
}

const MARKS = ['.', ','] as const;
export const isNear = (a: number, b: number): boolean => Math.abs(a - b) <= Math.abs(a) * 1e-9;

/** The sum of each column, under each decimal mark, over all rows and over those since the last subtotal. */
export class RunningSums {
  hasNegatives = false;
  readonly #sums: Float64Array;
  readonly #terms: Float64Array;
  #atSubtotal: { readonly sums: Float64Array; readonly terms: Float64Array } | undefined;

  constructor(private readonly width: number) {
    [this.#sums, this.#terms] = [new Float64Array(2 * width), new Float64Array(2 * width)];
  }

  add(cells: Cells): void {
    for (let at = 0; at < this.width; at++) {
      const value = roughNumber(cells[at], '.');
      if (!value) continue;
      this.hasNegatives ||= value < 0;
      this.#add(2 * at, value);
      this.#add(2 * at + 1, roughNumber(cells[at], ','));
    }
  }

  #add(slot: number, value: number): void {
    (this.#sums[slot] as number) += value;
    (this.#terms[slot] as number)++;
  }

  startSection(): void {
    this.#atSubtotal = { sums: this.#sums.slice(), terms: this.#terms.slice() };
  }

  get hasSections(): boolean {
    return this.#atSubtotal !== undefined;
  }

  /** With `isPartial` only the last rows were added, and a number matches if their sum could be a part of it. */
  matches(cells: Cells, isPartial = false): Match[] {
    return cells.slice(0, this.width).flatMap((cell, at) =>
      MARKS.flatMap((mark, offset) => {
        const [value, slot] = [roughNumber(cell, mark), 2 * at + offset];
        if (!value) return [];
        const digits = (cell ?? '').replace(/\D/g, '').replace(/^0+|0+$/g, '').length;
        const unit = Math.abs(value) / Number((cell ?? '').replace(/\D/g, ''));
        return [undefined, this.#atSubtotal].flatMap((before) => {
          const sum = (this.#sums[slot] as number) - (before?.sums[slot] ?? 0);
          const terms = (this.#terms[slot] as number) - (before?.terms[slot] ?? 0);
          // A large value is near many others, so the two must also agree in its last digit, as far as doubles can tell.
          const isSum =
            isNear(value, sum) && Math.abs(value - sum) <= Math.max(unit / 2, Math.abs(value) * terms * 1e-15);
          if (isSum || (isPartial && Math.abs(value) > Math.abs(sum))) return { terms, digits, isRounded: false };
          const slack = Math.min((unit * (terms + 1)) / 2, Math.abs(value) / 1000);
          return terms > 1 && Math.abs(value - sum) <= slack ? { terms, digits, isRounded: true } : [];
        });
      }),
    );
  }
}

/** 3 may follow 1 and 2 in any table. Chance hardly gives five digits from two terms, or three from four. */
export const isBeyondChance = ({ terms, digits, isRounded }: Match): boolean =>
  !isRounded && terms >= 2 && digits + Math.min(terms, 4) >= 7;

/** Whether some number of the last row is the sum of its column. It is quicker than `RunningSums`, and tells less. */
export function endsInSum(rows: readonly Cells[]): boolean {
  const last = rows.at(-1) ?? [];
  return last.some((cell, at) =>
    MARKS.some((mark) => {
      const value = roughNumber(cell, mark);
      let sum = 0;
      for (let row = 0; value && row < rows.length - 1; row++) sum += roughNumber(rows[row]?.[at], mark) || 0;
      return Boolean(value) && isNear(value, sum);
    }),
  );
}
