/** One column of a Thrift reply. Exactly one of its members is set. */
export type ThriftColumn = Readonly<
  Record<string, { readonly values: readonly unknown[]; readonly nulls: Uint8Array } | null | undefined>
>;

/**
 * Turns columns into rows. The driver's own decoder rounds numbers and misreads arrays. A null bitmap
 * ends at its last set bit, so what lies beyond it is not null.
 */
export function rowsOf(columns: readonly ThriftColumn[]): unknown[][] {
  const read = columns.map((column) => Object.values(column).find(Boolean) ?? { values: [], nulls: new Uint8Array() });
  return Array.from(read[0]?.values ?? [], (_, row) =>
    read.map(({ values, nulls }) => (((nulls[row >> 3] ?? 0) >> (row & 7)) & 1 ? null : values[row])),
  );
}
