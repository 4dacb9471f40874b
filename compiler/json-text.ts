/** As `JSON.stringify`, with a `bigint` as its digits. */
export function jsonText(value: unknown, indent?: number): string {
  return JSON.stringify(value, (_, part) => (typeof part === 'bigint' ? String(part) : part), indent);
}
