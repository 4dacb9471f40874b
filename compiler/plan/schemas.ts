// An environment's `schemas`: the tables that stand for those which a job names.
import type { Load } from '../../dsl/loads.ts';
import type { Source } from '../../dsl/step.ts';
import { Problem } from '../diagnostics/problem.ts';
import { sqlTokens, unquoted } from '../terms/sql-tokens.ts';
import type { Capabilities } from './planner.ts';
import { tableName, writtenName } from './table-name.ts';

/** From `schema` or `catalog.schema` to another such. A name that has been mapped stays as it is if it is mapped again. */
export type Schemas = Readonly<Record<string, string>>;

const keyOf = (parts: readonly string[]): string => writtenName(parts).toLowerCase();

/** Nothing, if the name stays. */
function moved(parts: readonly string[], schemas: Schemas): string[] | undefined {
  const targetOf = (own: readonly string[]): string | undefined =>
    Object.entries(schemas).find(([from]) => keyOf(tableName(from)) === keyOf(own))?.[1];
  const target = targetOf(parts.slice(0, -1)) ?? targetOf(parts.slice(-2, -1));
  if (target === undefined) return undefined;
  const place = tableName(target);
  const name = [...(place.length > 1 ? [] : parts.slice(0, -2)), ...place, ...parts.slice(-1)];
  return keyOf(name) === keyOf(parts) ? undefined : name;
}

export function tableIn(schemas: Schemas | undefined, name: string): string {
  try {
    const parts = schemas && moved(tableName(name), schemas);
    return parts ? writtenName(parts) : name;
  } catch (error) {
    // A bad name is told where it is used.
    if (error instanceof Problem) return name;
    throw error;
  }
}

export function sourceIn<S extends Source>(schemas: Schemas | undefined, source: S): S {
  return schemas && source.kind === 'table' ? { ...source, name: tableIn(schemas, source.name) } : source;
}

export function loadIn(schemas: Schemas | undefined, load: Load<never>): Load<never> {
  return load.format === 'table' ? withTarget(load, tableIn(schemas, load.target)) : load;
}

/** Without the settings by which its files would still land where the job's own target has them. */
export function withTarget(load: Load<never>, target: string): Load<never> {
  if (target === load.target) return load;
  const { location: _, properties, ...options } = load.options;
  const kept = Object.entries(properties ?? {}).filter(([name]) => !/location|path/i.test(name));
  return {
    ...load,
    target,
    options: { ...options, ...(kept.length > 0 ? { properties: Object.fromEntries(kept) } : {}) },
  };
}

/** What is wrong with a config's `schemas`, if anything. */
export function schemasFault(schemas: unknown): string | undefined {
  if (typeof schemas !== 'object' || schemas === null || Array.isArray(schemas)) return 'is not an object';
  const PLACE = /^(?:"(?:[^"]|"")+"|[^."]+)(?:\.(?:"(?:[^"]|"")+"|[^."]+))?$/;
  const bad = Object.entries(schemas).find((names) =>
    names.some((name) => typeof name !== 'string' || !PLACE.test(name)),
  );
  if (bad) return `maps "${bad[0]}" to ${JSON.stringify(bad[1])}, and each must be a schema or catalog.schema`;
  const places = Object.keys(schemas).map(tableName);
  for (const other of [[], ...places])
    for (const place of places) {
      const once = moved([...other.slice(0, -1), ...place.slice(-1), 'table'], schemas as Schemas);
      if (once && moved(once, schemas as Schemas))
        return `maps "${writtenName(place)}" to "${writtenName(once.slice(0, -1))}", which is itself mapped`;
    }
  return undefined;
}

/**
 * A user's query, with the environment's names for the tables that it `reads`. It is refused if it may name another
 * table of a mapped schema, or if one of those is not to be found in it, since it would then read the unmapped table.
 */
export function queryIn(
  schemas: Schemas,
  { name, reads, text }: { readonly name: string; readonly reads: readonly string[]; readonly text: string },
  { engine, quoteIdentifier }: Capabilities,
): string {
  const tokens = sqlTokens(text, engine).filter(({ kind }) => kind !== 'space');
  const isName = (at: number): boolean => tokens[at]?.kind === 'word' || tokens[at]?.kind === 'name';
  const chains: (typeof tokens)[] = [];
  for (const [at, token] of tokens.entries())
    if (isName(at) && tokens[at - 1]?.text === '.' && isName(at - 2)) chains.at(-1)?.push(token);
    else if (isName(at)) chains.push([token]);
  // `sales.amount` is a column, if anything in the query goes by the name `sales`.
  const aliases = new Set(chains.map((chain) => keyOf(chain.slice(-1).map(unquoted))));
  const lastTwo = (parts: readonly string[]): string => keyOf(parts.slice(-2));
  const unseen = new Set(reads.filter((table) => tableIn(schemas, table) !== table));
  const refuse = (what: string, hint: string): never => {
    throw new Problem('unsupported', `The SQL of "${name}" ${what}, which this environment keeps elsewhere.`, hint);
  };

  let [result, end] = ['', 0];
  for (const [at, chain] of chains.entries()) {
    const parts = chain.map(unquoted);
    const names = [parts.slice(0, 2), parts.slice(0, 3)].filter((own) => own.length > 1);
    const declared = names.find((own) => reads.some((table) => lastTwo(tableName(table)) === lastTwo(own)));
    const to = declared && moved(declared, schemas);
    if (declared && to) {
      const [first, last] = [chain[0], chain[declared.length - 1]] as [(typeof chain)[0], (typeof chain)[0]];
      result += text.slice(end, first.index) + to.map(quoteIdentifier).join('.');
      end = last.index + last.text.length;
      for (const table of unseen) if (lastTwo(tableName(table)) === lastTwo(declared)) unseen.delete(table);
    }
    const stray = !declared && names.find((own) => moved(own, schemas));
    const followsFrom = /^(from|join)$/i.test(chains[at - 1]?.[0]?.text ?? '');
    if (stray && (followsFrom || !aliases.has(keyOf(parts.slice(0, 1)))))
      refuse(`names ${writtenName(stray)}`, 'List it in reads, or put it into the SQL as a dataset.');
  }
  for (const table of unseen)
    refuse(`reads ${table} by another name`, 'Write its schema and name in the SQL, or put it in as a dataset.');
  return result + text.slice(end);
}
