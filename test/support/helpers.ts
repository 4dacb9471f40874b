// Helpers of each shape, for functions in other files to call.
export default function (size: number) {
  return isSmall(size) ? 'small' : 'large';
}

function isSmall<T extends number>(size: T) {
  return size < LIMIT;
}

const LIMIT = 10;

export const withTax = (rate: number) => (amount: number) => amount * (1 + rate);

export const text = {
  mark: '!',
  shout(words: string) {
    return words.toUpperCase() + this.mark;
  },
};

export class Tariff {
  constructor(readonly rate: number) {}

  price(units: number) {
    return Tariff.isFree(units) ? 0 : [units].map((count) => count * this.rate)[0];
  }

  static isFree(units: number) {
    return units <= 0;
  }
}
