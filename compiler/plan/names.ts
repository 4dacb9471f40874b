/** Hands out names that no engine could take for one another, whatever their case. */
export class Names {
  readonly #taken = new Set<string>();
  readonly #lastSuffix = new Map<string, number>();

  constructor(reserved: Iterable<string> = []) {
    for (const name of reserved) this.#taken.add(name.toLowerCase());
  }

  take(preferred: string): string {
    const base = preferred.replace(/\p{Cc}/gu, '_') || 'value';
    let name = base;
    for (let suffix = this.#lastSuffix.get(base) ?? 1; this.#taken.has(name.toLowerCase()); name = `${base}_${suffix}`)
      this.#lastSuffix.set(base, ++suffix);
    this.#taken.add(name.toLowerCase());
    return name;
  }
}

/** A short name for a source: `data/sales.csv` and `shop.sales` are both `sales`. */
export function shortName(source: string, isTable: boolean): string {
  const parts = isTable ? source.split('.') : source.split(/[\\/]/).map((part) => part.split('.')[0] ?? '');
  const words = parts.map((part) => part.replace(/[^A-Za-z0-9]+/g, '_').replace(/^_|_$/g, '')).filter(Boolean);
  return words.at(-1)?.toLowerCase() ?? 'source';
}
