/** A column has no undefined, and whole numbers have no negative zero. */
export function asStored(value) {
  if (Array.isArray(value)) return Array.from(value, asStored);
  if (typeof value === 'object' && value !== null)
    return Object.fromEntries(Object.entries(value).map(([key, inner]) => [key, asStored(inner)]));
  return value === 0 ? 0 : (value ?? null);
}
