import { createHash } from 'node:crypto';

/** Choices that follow from a seed. */
export class Random {
  #bytes;
  #at = 0;

  constructor(seed) {
    this.#bytes = Buffer.from(String(seed));
    this.#renew();
  }

  #renew() {
    this.#bytes = createHash('shake256', { outputLength: 1024 }).update(this.#bytes.subarray(0, 32)).digest();
    this.#at = 0;
  }

  below(end) {
    if (this.#at === this.#bytes.length) this.#renew();
    this.#at += 4;
    return this.#bytes.readUInt32LE(this.#at - 4) % end;
  }

  oneIn(count) {
    return this.below(count) === 0;
  }

  pick(options) {
    return options[this.below(options.length)];
  }

  shuffled(items) {
    const rest = [...items];
    return items.map(() => rest.splice(this.below(rest.length), 1)[0]);
  }
}
