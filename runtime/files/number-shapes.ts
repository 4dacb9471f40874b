// The ways in which one column writes its numbers, learnt from its cells: as a shape, and as what makes them plain.

import type { CellForm } from '../../compiler/entry/plans.ts';
import type { DataType } from '../../dsl/data-type.ts';
import { type Mark, otherMark } from './numbers.ts';
import { literal, MOST_LEARNT, NEVER, oneOf } from './shapes.ts';

const MINUS = /[-−–(]/;
const GROUP_MARKS = /[.,' ’\xa0\u202f]/g;
/** The digits that always fit, before the mark. */
const WHOLE_DIGITS: Partial<Record<DataType['kind'], number>> = { int: 9, long: 18, bigint: 18, double: 30 };
/** Of one digit more, those that fit too. */
const LONGER: Partial<Record<DataType['kind'], string>> = {
  int: '1\\d{9}',
  long: '[1-8]\\d{18}',
  bigint: '[1-8]\\d{18}',
};

/** Most of the plain numbers that a type holds. */
export const plainNumbers = (type: DataType): string => new NumberShapes(type).shape('.', ['.']);

export class NumberShapes {
  /** What stands before and after the digits: signs, brackets, a currency, padding. */
  readonly #frames = new Map<string, readonly [string, string]>();
  readonly #marks = new Set<string>();

  constructor(private readonly type: DataType) {}

  /** Takes a cell that has been read as a number. */
  learn(raw: string): void {
    const [, before = '', digits = '', after = ''] = /^([^\d.,]*)(\d(?:.*\d)?)([^\d.,]*)$/.exec(raw) ?? [];
    // A digit or a sign in another script must not be taken for a part of the frame.
    const isAsWritten = raw.normalize('NFKC') === raw.replace(/[\xa0\u202f]/g, ' ');
    if (!digits || !isAsWritten || /e/i.test(digits) || this.#frames.size >= MOST_LEARNT) return;
    for (const mark of digits.match(GROUP_MARKS) ?? []) this.#marks.add(mark);
    if (before.replace(/^-$/, '') + after !== '') this.#frames.set(`${before}0${after}`, [before, after]);
  }

  #groupMarks(mark: Mark): string[] {
    return [...this.#marks].filter((each) => each !== mark);
  }

  /** `sure` are the marks that need not show their kind: `1,234` is usual only if it has the comma. */
  shape(mark: Mark, sure: readonly Mark[]): string {
    const { type } = this;
    const whole = type.kind === 'decimal' ? type.precision - type.scale : (WHOLE_DIGITS[type.kind] as number);
    const isSure = sure.includes(mark);
    const fraction = (places: string[]): string => (places.length > 0 ? literal(mark) + oneOf(places) : NEVER);
    const [any, telling] = [fraction(this.#places(true)), fraction(this.#places(isSure))];
    const bare = oneOf([whole === 0 ? '0' : `\\d{1,${whole}}`, ...[LONGER[type.kind] ?? []].flat()]);
    const grouped = this.#groupMarks(mark).map((group) => {
      const isTelling = group !== otherMark(mark) || sure.includes(group);
      const counts = Array.from({ length: Math.ceil(whole / 3) - 1 }, (_, at) => at + 1);
      return oneOf(
        counts.map(
          (count) =>
            `[1-9]\\d{0,${Math.min(2, whole - 3 * count - 1)}}(?:${literal(group)}\\d{3}){${count}}(?:${any})${isTelling || count > 1 ? '?' : ''}`,
        ),
      );
    });
    const digits = oneOf([`${bare}(?:${telling})?`, ...grouped]);
    const minus = `${literal('-')}?`;
    const exponent = `${minus}\\d(?:${any})?[eE](?:${literal('+')}|${literal('-')})?\\d\\d?`;
    return oneOf([
      minus + digits,
      ...[...this.#frames.values()].map(([before, after]) => literal(before) + digits + literal(after)),
      ...(type.kind === 'double' ? [exponent] : []),
    ]);
  }

  /** The digits after the mark that lose nothing. Three of them do not show what the mark is. */
  #places(hasThree: boolean): string[] {
    const { type } = this;
    if (type.kind === 'double') return hasThree ? ['\\d+'] : ['\\d\\d?', '\\d{4,}'];
    const scale = type.kind === 'decimal' ? type.scale : 0;
    const exact = scale === 0 ? '0+' : `\\d{${scale}}0*`;
    const all = [exact, ...(scale > 1 ? [`\\d{1,${scale - 1}}`] : [])];
    return hasThree ? all : all.map((places) => `(?!\\d{3}(?!\\d))${places}`);
  }

  form(mark: Mark): Pick<CellForm, 'swaps' | 'hasMinusLast'> {
    const frames = [...this.#frames.values()];
    const swaps = [...new Set(frames.flat())]
      .filter((text) => text !== '' && text !== '-')
      .sort((a, b) => b.length - a.length)
      .map((text) => [text, MINUS.test(text) ? '-' : ''] as const);
    return {
      swaps: [
        ...swaps,
        ...this.#groupMarks(mark).map((group) => [group, ''] as const),
        ...(mark === ',' ? [[',', '.'] as const] : []),
      ],
      hasMinusLast: frames.some(([, after]) => MINUS.test(after)),
    };
  }
}
