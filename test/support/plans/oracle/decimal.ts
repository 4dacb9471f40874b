// Exact decimals, as whole numbers of a fixed small unit.
import { Undetermined } from './undetermined.ts';

const PLACES = 16;
const ONE = 10n ** BigInt(PLACES);

/** Far from the 38 digits at which an engine overflows, and below where JavaScript writes an exponent. */
const MOST = 10n ** 21n * ONE;

const abs = (whole) => (whole < 0n ? -whole : whole);

export class Decimal {
  #text;

  constructor(readonly units) {
    if (abs(units) >= MOST) throw new Undetermined('a decimal may overflow');
  }

  /** Of a decimal, or of a number or a text as its digits say. */
  static of(value) {
    if (value instanceof Decimal) return value;
    const [whole, fraction = ''] = String(value).split('.');
    return new Decimal(BigInt(whole + fraction.padEnd(PLACES, '0')));
  }

  plus(other) {
    return new Decimal(this.units + Decimal.of(other).units);
  }

  times(other) {
    return new Decimal((this.units * Decimal.of(other).units) / ONE);
  }

  /** Halves go away from zero. */
  over(divisor, places) {
    const step = 10n ** BigInt(PLACES - places);
    const [above, below] = [this.units * ONE, Decimal.of(divisor).units * step];
    const size = (2n * abs(above) + abs(below)) / (2n * abs(below));
    return new Decimal((above < 0n === below < 0n ? size : -size) * step);
  }

  /** The double nearest to this over `count`. */
  toDouble(count = 1) {
    if (this.toString().replace(/\D/g, '').length > 12) throw new Undetermined('more digits than a double has');
    return Number(`${(this.units * 10n ** 60n) / BigInt(count)}e-${PLACES + 60}`);
  }

  unscaled(places) {
    return this.units / 10n ** BigInt(PLACES - places);
  }

  toString() {
    this.#text ??=
      `${this.units < 0n ? '-' : ''}${abs(this.units) / ONE}.${String(abs(this.units) % ONE).padStart(PLACES, '0')}`.replace(
        /\.?0*$/,
        '',
      );
    return this.#text;
  }
}
