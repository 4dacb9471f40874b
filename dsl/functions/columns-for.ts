/**
 * Makes a column for each item of a constant list. Unlike `Object.fromEntries`, it keeps their names in the row's type.
 *
 * @example
 * columnsFor(['cash', 'card'], (method) => [`${method}Total`, 0]).cardTotal; // 0
 */
export function columnsFor<const Item, Name extends string, Value>(
  items: readonly Item[],
  column: (item: Item, index: number) => readonly [name: Name, value: Value],
): Record<Name, Value> {
  return Object.fromEntries(items.map((item, index) => column(item, index))) as Record<Name, Value>;
}
