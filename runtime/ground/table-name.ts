export type TableName = readonly string[];

export function lastPart(name: TableName): string {
  return (name.at(-1) as string).toLowerCase();
}

/** A name beside a target's. */
export function helperName(name: TableName, suffix: string): TableName {
  return name.with(-1, `${lastPart(name)}__${suffix}`);
}
