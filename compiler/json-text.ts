/** As `JSON.stringify`, with a `bigint` as its digits. */
export function jsonText(value: unknown, indent?: number): string {
  return JSON.stringify(value, (_, part) => (typeof part === 'bigint' ? String(part) : part), indent);
}

/** The value, with text in place of what JSON would lose or refuse: a `bigint`, -0, NaN, an infinity, or bytes. */
export function plainJson<T>(value: T): T {
  if (typeof value === 'bigint' || (typeof value === 'number' && !Number.isFinite(value))) return String(value) as T;
  if (Object.is(value, -0)) return '-0' as T;
  if (typeof value !== 'object' || value === null) return value;
  if (value instanceof Uint8Array) return Buffer.from(value).toString('base64') as T;
  const parts = Object.entries(value).map(([key, part]) => [key, plainJson(part)] as const);
  if (parts.every(([key, part]) => part === Reflect.get(value, key))) return value;
  return (Array.isArray(value) ? parts.map(([, part]) => part) : Object.fromEntries(parts)) as T;
}
