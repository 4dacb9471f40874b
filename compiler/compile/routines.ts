import type { SetupStep } from '../compiled-plan.ts';
import { Names } from '../plan/names.ts';
import type { Dialect } from '../sql/dialect.ts';
import { print } from '../sql/printer.ts';
import { identifier, keyword, list, type Sql, sql } from '../sql/tree.ts';
import type { Routine } from '../terms/expr.ts';

/** The routines that a plan's queries call, each defined once. */
export class Routines {
  /** Each comes after those that it calls. */
  readonly steps: SetupStep[] = [];
  /** Writes queries that need `steps` to have run on their connection. */
  readonly dialect: Dialect;
  readonly #byDefinition = new Map<string, string>();
  #names: Names | undefined;

  /** `reserved` gives the words of the user's own SQL, which may call a function that no routine must hide. */
  constructor(
    dialect: Dialect,
    private readonly reserved: () => Iterable<string>,
  ) {
    this.dialect = dialect.defineRoutine ? { ...dialect, routineName: this.#define.bind(this) } : dialect;
  }

  #define({ name: preferred, about }: Routine, parameters: readonly string[], body: Sql): string {
    const { dialect } = this;
    const signature = sql`(${list(parameters.map(identifier))})`;
    const definition = (name: string): string =>
      print(dialect.defineRoutine?.(sql`${keyword(name)}${signature}`, body) as Sql, dialect);
    const key = definition(preferred);
    const known = this.#byDefinition.get(key);
    if (known) return known;
    this.#names ??= new Names(this.reserved());
    const name = this.#names.take(preferred);
    this.#byDefinition.set(key, name);
    this.steps.push({
      kind: 'setup',
      title: `define ${name}: ${about}`,
      sql: name === preferred ? key : definition(name),
      routine: name,
    });
    return name;
  }
}
