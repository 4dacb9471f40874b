import { type AuditOptions, describeAudit } from './audit.ts';
import { type CallSite, DeclarationError, refuserAt, takeCallSite } from './call-site.ts';
import { composeWith, type Pipeable, requireComponent } from './component.ts';
import { namedFields, type RowOf, type Shape } from './field.ts';
import type { Group, OrderOf, Subtotal, Window, WindowSpec } from './group.ts';
import { describeIteration, type IterateOptions, noteCreation } from './iteration.ts';
import {
  describeJoin,
  type ExistsSpec,
  type FlatSpec,
  type Flattened,
  type Joiner,
  type JoinSpec,
  type JoinType,
  type Merging,
  type OuterType,
  type Paired,
  type PairSpec,
  type SharedSpec,
} from './joiner.ts';
import type { Held, Load, Output, WrittenBy } from './loads.ts';
import { fieldsOf, type RecordType } from './record.ts';
import type { Detached, Merged, Name, Stored } from './row-types.ts';
import { runRow } from './run-row.ts';
import { graft, isOpen, OPEN_INPUT, type Operation, type Order, type Step, type WindowDescription } from './step.ts';
import type { Filter, Piped, PipeOf, Transform } from './transform.ts';

type Renamed<R, M> = Detached<{ [K in keyof R as K extends keyof M ? M[K] & string : K]: R[K] }>;

type WithoutNulls<R, K> = Detached<{ [P in keyof R]: P extends K ? Exclude<R[P], null> : R[P] }>;

type Either<A, B> = Detached<{ [K in keyof A]: A[K] | B[K & keyof B] }>;

/** A row with the same columns as `R`, any of which may be null. */
type Alike<R> = { [K in keyof R]: Comparable<R[K]> };

/** A column that holds only null goes with any other. */
type Comparable<T> = [T] extends [null]
  ? unknown
  : (T extends string ? string : T extends number ? number : T extends boolean ? boolean : T) | null;

/** Values for some columns of `R`. */
type Key<R> = { readonly [K in keyof R]?: Comparable<R[K]> | undefined };

type Totals<R, K extends keyof R, Out> = Merged<{ [P in K]: R[P] | null }, Stored<Out>>;

/**
 * A description of rows of type `R`. It is immutable, and holds no data. One that began with
 * `transform(record)` has no source yet: it is a transform of rows of type `In`.
 *
 * A dataset with more columns can be given where one with fewer is asked for.
 * @ts-expect-error TypeScript cannot prove that, and to work it out at each call would take ten times as long. */
export class Dataset<out R, in In = never> {
  readonly kind = 'dataset';

  constructor(readonly step: Step) {
    noteCreation(step);
    Object.freeze(this);
  }

  /** Applies a function of a dataset, which may be generic over its rows. */
  pipe<Out>(build: (dataset: Dataset<R>) => Dataset<Out>): Dataset<Out, In>;
  /** Applies filters, mappings and transforms in order. */
  pipe<const T extends readonly Pipeable[]>(...transforms: T & PipeOf<R, T>): Dataset<Piped<R, T>, In>;
  pipe(...transforms: readonly unknown[]): unknown {
    const site = takeCallSite('pipe');
    const apply = (step: Step, next: unknown): Step =>
      typeof next === 'function'
        ? stepOf(next(new Dataset(step)), site)
        : requireComponent(next, site).attach(step, site);
    return new Dataset(transforms.reduce(apply, this.step));
  }

  /** Keeps the rows for which `test` is truthy. */
  filter(test: (row: R) => unknown): Dataset<R, In> {
    return extend(this, { kind: 'filter', fn: test, site: takeCallSite('filter') });
  }

  /** Replaces each row. */
  map<Out extends object>(fn: (row: R) => Out): Dataset<Stored<Out>, In> {
    return extend(this, { kind: 'map', fn, site: takeCallSite('map') });
  }

  /** Adds columns, or replaces those of the same name. */
  add<Added extends object>(fn: (row: R) => Added): Dataset<Merged<R, Stored<Added>>, In> {
    return extend(this, { kind: 'add', fn, site: takeCallSite('add') });
  }

  /** Replaces each row by any number of rows. */
  flatMap<Out extends object>(fn: (row: R) => readonly Out[]): Dataset<Stored<Out>, In> {
    return extend(this, { kind: 'flatMap', fn, site: takeCallSite('flatMap') });
  }

  /** Keeps the named columns, in the order given. */
  select<K extends Name<R>>(...names: K[]): Dataset<Detached<Pick<R, K>>, In> {
    return extend(this, { kind: 'select', names, site: takeCallSite('select') });
  }

  /** Leaves out the named columns. */
  drop<K extends Name<R>>(...names: K[]): Dataset<Detached<Omit<R, K>>, In> {
    return extend(this, { kind: 'drop', names, site: takeCallSite('drop') });
  }

  /** Renames columns: `{ old: 'new' }`. */
  rename<const M extends { readonly [K in Name<R>]?: string }>(names: M): Dataset<Renamed<R, M>, In> {
    return extend(this, {
      kind: 'rename',
      names: { ...names } as Record<string, string>,
      site: takeCallSite('rename'),
    });
  }

  /** Says what columns mean: `{ column: 'text' }`. A description follows its column, into comments and the report. */
  describe(descriptions: { readonly [K in Name<R>]?: string }): Dataset<R, In> {
    const site = takeCallSite('describe');
    if (typeof descriptions !== 'object' || Object.values(descriptions ?? [0]).some((text) => typeof text !== 'string'))
      refuserAt(site)('describe() takes a text for each column.', "Write describe({ amount: 'Without tax' }).");
    return extend(this, { kind: 'describe', descriptions: { ...descriptions } as Record<string, string>, site });
  }

  /** Converts columns as strictly as a source does. A value that would change fails the run. */
  cast<S extends Shape>(
    fields: S & { readonly [K in keyof S]: K extends keyof R ? unknown : never },
  ): Dataset<Merged<R, RowOf<S>>, In> {
    const site = takeCallSite('cast');
    return extend(this, { kind: 'cast', fields: namedFields(fields, site), site });
  }

  /** Keeps the columns of a record, with its types and defaults. */
  as<S extends Shape>(record: RecordType<S>): Dataset<RowOf<S>, In> {
    const site = takeCallSite('as');
    return extend(this, { kind: 'as', fields: fieldsOf(record, site), site });
  }

  /** Leaves out the rows with a null in any of the named columns; with no names, in any column. */
  dropNulls<K extends Name<R> = Name<R>>(...names: K[]): Dataset<WithoutNulls<R, K>, In> {
    return extend(this, { kind: 'dropNulls', names, site: takeCallSite('dropNulls') });
  }

  /** Keeps one of each set of equal rows. */
  distinct(): Dataset<R, In> {
    return extend(this, { kind: 'distinct', site: takeCallSite('distinct') });
  }

  /** Orders the rows, by default nulls last. The order holds through later filters, maps and limits. */
  sort(order: OrderOf<R>): Dataset<R, In> {
    return extend(this, { kind: 'sort', order: { ...order } as Order, site: takeCallSite('sort') });
  }

  /** Keeps the first `count` rows. */
  limit(count: number): Dataset<R, In> {
    return extend(this, { kind: 'limit', count, site: takeCallSite('limit') });
  }

  /** Keeps the first `count` rows of each partition. With 1 and a time descending, that is the latest row of each key. */
  top(count: number, spec: WindowSpec<R> & { readonly orderBy: OrderOf<R> }): Dataset<R, In> {
    return extend(this, { kind: 'top', count, window: spec as WindowDescription, site: takeCallSite('top') });
  }

  /** Adds columns that depend on the other rows of a partition. */
  window<Added extends object>(
    spec: WindowSpec<R>,
    fn: (row: R, window: Window<R>) => Added,
  ): Dataset<Merged<R, Stored<Added>>, In> {
    return extend(this, { kind: 'window', window: spec as WindowDescription, fn, site: takeCallSite('window') });
  }

  /** Keeps the rows that have a match (`semi`), or that have none (`anti`). */
  join<Other>(other: Dataset<Other>, how: ExistsSpec<R, NoInfer<Other>>): Dataset<R, In>;
  /** Joins another dataset, by a spec or by a stored `joiner`. */
  join<Other, Type extends JoinType = 'inner', Out extends object = object>(
    other: Dataset<Other>,
    how: JoinSpec<R, NoInfer<Other>, Type, Out> | Joiner<R, NoInfer<Other>, Type, Out>,
  ): Dataset<Stored<Out>, In>;
  /** Joins on columns that both sides have, and merges the rows. */
  join<Other, Type extends OuterType = 'inner', K extends Name<R> & Name<Other> = never>(
    other: Dataset<Other>,
    how: SharedSpec<R, NoInfer<Other>, Type, K>,
  ): Dataset<Merging<R, Other, Type, K>, In>;
  /** Merges the rows, whatever the condition. The columns of a side that may be missing are nullable. */
  join<Other, Type extends JoinType = 'inner', Prefix extends string = ''>(
    other: Dataset<Other>,
    how: FlatSpec<R, NoInfer<Other>, Type, Prefix>,
  ): Dataset<Flattened<R, Other, Type, Prefix>, In>;
  /** Otherwise each row is a pair: `{ left, right }`. */
  join<Other, Type extends JoinType = 'inner'>(
    other: Dataset<Other>,
    how: PairSpec<R, NoInfer<Other>, Type>,
  ): Dataset<Paired<R, Other, Type>, In>;
  join(other: unknown, how: unknown): unknown {
    const site = takeCallSite('join');
    const join = (how as Partial<Joiner<R, R, JoinType, R>> | undefined)?.description ?? describeJoin(how, site);
    return extend(this, { kind: 'join', other: stepOf(other, site), join, site });
  }

  /**
   * Inside the function of another step: whether some row has these values. Null matches nothing.
   *
   * @example
   * const blocked = fromTable('blocked', record({ id: t.int() }));
   * fromTable('sales', record({ buyer: t.int(), amount: t.int() })).filter((sale) => sale.amount > 900 || blocked.has({ id: sale.buyer }));
   */
  has(_key: Key<R>): boolean {
    throw onlyOnTheEngine('has()');
  }

  /**
   * Inside the function of another step: the row with these values, or null. The run fails if two rows share a key.
   *
   * @example
   * const rates = fromTable('rates', record({ code: t.string(), rate: t.double() }));
   * fromTable('sales', record({ currency: t.string() })).add((sale) => ({ rate: rates.lookup({ code: sale.currency })?.rate ?? 1 }));
   */
  lookup(_key: Key<R>): R | null {
    throw onlyOnTheEngine('lookup()');
  }

  /** Adds the rows of another dataset, duplicates included. Columns match by name. */
  union<Other extends Alike<R>>(other: Dataset<Other>): Dataset<Either<R, Other>, In> {
    return combine(this, 'union', other, takeCallSite('union'));
  }

  /** The distinct rows that the other dataset lacks. */
  subtract<Other extends Alike<R>>(other: Dataset<Other>): Dataset<R, In> {
    return combine(this, 'subtract', other, takeCallSite('subtract'));
  }

  /** The distinct rows that both have. */
  intersect<Other extends Alike<R>>(other: Dataset<Other>): Dataset<R, In> {
    return combine(this, 'intersect', other, takeCallSite('intersect'));
  }

  /** The distinct rows that only one of the two has. */
  delta<Other extends Alike<R>>(other: Dataset<Other>): Dataset<Either<R, Other>, In> {
    const site = takeCallSite('delta');
    return combine(
      combine(this, 'subtract', other, site),
      'union',
      combine({ step: stepOf(other, site) }, 'subtract', this, site),
      site,
    );
  }

  /** Gives one row for each combination of the keys: the keys, then what `fn` returns. */
  groupBy<K extends Name<R>, Out extends object>(
    keys: readonly K[],
    fn: (group: Group<R, [K] extends [never] ? null : never>) => Out,
  ): Dataset<Merged<Pick<R, K>, Stored<Out>>, In> {
    return extend(this, { kind: 'group', keys, fn, site: takeCallSite('groupBy') });
  }

  /** As `groupBy`, with subtotals: by all the keys, then without the last, and so on to the grand total. */
  rollup<K extends Name<R>, Out extends object>(
    keys: readonly K[],
    fn: (group: Subtotal<R, NoInfer<K>>) => Out,
  ): Dataset<Totals<R, K, Out>, In> {
    const sets = Array.from({ length: keys.length + 1 }, (_, dropped) => keys.slice(0, keys.length - dropped));
    return extend(this, { kind: 'group', keys, sets, fn, site: takeCallSite('rollup') });
  }

  /** Groups by each list of keys in turn. An empty list gives the grand total. */
  groupingSets<K extends Name<R>, Out extends object>(
    sets: readonly (readonly K[])[],
    fn: (group: Subtotal<R, NoInfer<K>>) => Out,
  ): Dataset<Totals<R, K, Out>, In> {
    const site = takeCallSite('groupingSets');
    if (!Array.isArray(sets) || sets.length === 0 || !sets.every(Array.isArray))
      throw new DeclarationError('groupingSets() takes lists of keys.', "Write [['a', 'b'], ['b'], []].", site);
    return extend(this, { kind: 'group', keys: [...new Set<K>(sets.flat())], sets, fn, site });
  }

  /** Gives exactly one row, of aggregates over all rows. */
  aggregate<Out extends object>(fn: (group: Group<R>) => Out): OneRow<Stored<Out>, In> {
    return new OneRow(
      Object.freeze({ kind: 'group', keys: [], fn, site: takeCallSite('aggregate'), input: this.step }),
    );
  }

  /** Groups by `keys`, with a column for each of the known `values` of `column`. */
  pivot<K extends Name<R>, C extends Name<R>, const V extends R[C] & (string | number | boolean), T>(
    keys: readonly K[],
    column: C,
    values: readonly V[],
    fn: (group: Group<R>) => T,
  ): Dataset<Merged<Pick<R, K>, Stored<{ [P in V as `${P}`]: T }>>, In> {
    return extend(this, { kind: 'group', keys, fn, pivot: { column, values }, site: takeCallSite('pivot') });
  }

  /** Makes a row of each of the named columns, with its name in the column `name` and its value in `value`. */
  unpivot<K extends Name<R>, N extends string, V extends string>(
    names: readonly K[],
    name: N,
    value: V,
  ): Dataset<Merged<Omit<R, K>, Record<N, K> & Record<V, R[K]>>, In> {
    return extend(this, { kind: 'unpivot', names, name, value, site: takeCallSite('unpivot') });
  }

  /**
   * Audits each row. By default a failure stops the run before anything is published.
   *
   * @example
   * const Sale = record({ id: t.string(), amount: t.int() });
   * fromCsv('sales.csv', Sale).expect('positive', (sale) => sale.amount > 0, { onFailure: toCsv('out/bad.csv') });
   */
  expect(name: string, test: (row: R) => unknown, options?: AuditOptions): Dataset<R, In> {
    const site = takeCallSite('expect');
    return extend(this, { kind: 'expect', about: 'rows', fn: test, audit: describeAudit(name, options, site), site });
  }

  /** Audits that no two rows agree in the named columns, or with no names in all. Null equals null. */
  expectUnique(...names: Name<R>[] | [...Name<R>[], AuditOptions]): Dataset<R, In> {
    const site = takeCallSite('expectUnique');
    const given: readonly (string | AuditOptions)[] = names;
    const keys = given.filter((name) => typeof name === 'string');
    const options = given.find((name) => typeof name === 'object');
    const audit = describeAudit(`unique ${keys.join(', ') || 'rows'}`, options, site);
    return extend(this, { kind: 'expect', about: 'unique', names: keys, audit, site });
  }

  /** Audits that each row's key is in another dataset: `{ agentId: 'id' }`. A key with a null passes. */
  expectReferences<Other>(
    other: Dataset<Other>,
    on: { readonly [K in Name<R>]?: Name<NoInfer<Other>> },
    options?: AuditOptions,
  ): Dataset<R, In> {
    const site = takeCallSite('expectReferences');
    const keys = { ...describeJoin({ type: 'semi', on }, site).on } as Record<string, string>;
    const audit = describeAudit(`known ${Object.keys(keys).join(', ')}`, options, site);
    return extend(this, { kind: 'expect', about: 'references', other: stepOf(other, site), on: keys, audit, site });
  }

  /** Audits a condition on all rows together, such as `(g) => g.count() > 0`. */
  expectAggregate(
    name: string,
    test: (group: Group<R>) => unknown,
    options?: { readonly onFailure?: 'fail' | 'warn' },
  ): Dataset<R, In> {
    const site = takeCallSite('expectAggregate');
    const audit = describeAudit(name, options, site);
    return extend(this, { kind: 'expect', about: 'aggregates', fn: test, audit, site });
  }

  /** Records aggregates of these rows with the run, and passes the rows on. */
  metrics(
    fn: (group: Group<R>) => Readonly<Record<string, string | number | bigint | boolean | null | undefined>>,
  ): Dataset<R, In> {
    return extend(this, { kind: 'metrics', fn, site: takeCallSite('metrics') });
  }

  /**
   * Applies `round` to its own result, on the engine, until the rows no longer change.
   *
   * @example
   * const edges = fromCsv('edges.csv', record({ from: t.int(), to: t.int() }));
   * const step = (seen: Dataset<{ from: number }>) => seen.join(edges, { type: 'inner', on: ['from'], select: (_, edge) => ({ from: edge.to }) });
   * fromRows(record({ from: t.int() }), [{ from: 1 }]).iterate((seen) => seen.union(step(seen)).distinct());
   */
  iterate(round: (rows: Dataset<R>) => Dataset<NoInfer<R>>, options: IterateOptions<R> = {}): Dataset<R, In> {
    const site = takeCallSite('iterate');
    const { changes = (before, after) => before.delta(after as never) } = options;
    const iteration = describeIteration(options as IterateOptions<never>, site, (before, after) => [
      stepOf(round(new Dataset(before)), site),
      stepOf(changes(new Dataset(before), new Dataset(after)), site),
    ]);
    return extend(this, { kind: 'iterate', iteration, site });
  }

  /** Has the engine compute these rows once, and keep them for the length of the run. */
  cache(): Dataset<R, In> {
    return extend(this, { kind: 'cache', site: takeCallSite('cache') });
  }

  /** Tells Spark that these rows are few enough to send to every worker of a join. It changes no row. */
  broadcast(): Dataset<R, In> {
    return extend(this, { kind: 'hint', hint: 'broadcast', names: [], site: takeCallSite('broadcast') });
  }

  /** Tells Spark to spread these rows over `count` partitions, by the named columns. It changes no row. */
  repartition(count: number, ...names: Name<R>[]): Dataset<R, In> {
    return extend(this, { kind: 'hint', hint: 'repartition', count, names, site: takeCallSite('repartition') });
  }

  /** Sends the rows to a load. A job's plan returns the result. */
  into<Written, Added>(load: Load<R, Written, Added>): Output<R, Held<R, Written, Added>> {
    const site = takeCallSite('into');
    const refuse = refuserAt(site);
    if (load?.kind !== 'load') refuse('into() takes a load.', 'Use toParquet(), toCsv(), toJson() or toTable().');
    if (isOpen(this.step))
      refuse('This transform has no source yet.', 'Follow it with a load by andThen(), or pipe a dataset through it.');
    return Object.freeze({ kind: 'output', step: load.before?.attach(this.step, site) ?? this.step, load, site });
  }

  /** Of a transform: runs it on one row in plain JavaScript; null if the row is filtered out. */
  readonly apply = (row: In): R | null => runRow(this.attach(OPEN_INPUT, undefined), row as object) as R | null;

  /** Of a transform: this one, then another, or a load. */
  andThen(next: Filter<R>): Transform<In, R>;
  andThen<Next>(next: Transform<R, Next>): Transform<In, Next>;
  andThen<Written, Added>(next: Load<R, Written, Added>): Load<In, WrittenBy<R, Written>, Added>;
  andThen(next: unknown): unknown {
    return composeWith(this, next);
  }

  /** Of a transform: appends its operations to a dataset's. */
  attach(input: Step, site: CallSite | undefined): Step {
    if (isOpen(this.step)) return graft(this.step, input, site);
    throw new DeclarationError(
      'This is a dataset, not a transform.',
      'Combine two datasets with join() or union().',
      site,
    );
  }
}

/**
 * The result of `aggregate`.
 * @ts-expect-error As for `Dataset`. */
export class OneRow<out R, in In = never> extends Dataset<R, In> {
  /** The row, as a value inside the function of another step: `sale.amount / totals.row.amount`. */
  get row(): R {
    throw onlyOnTheEngine('The row of an aggregate');
  }
}

function onlyOnTheEngine(what: string): DeclarationError {
  return new DeclarationError(
    `${what} has a value only on the engine.`,
    'Use it inside the function of a step, and test that with dryRun().',
  );
}

function extend<Out, In>({ step }: { step: Step }, operation: Operation): Dataset<Out, In> {
  return new Dataset(Object.freeze({ ...operation, input: step }));
}

function combine<Out, In>(
  first: { step: Step },
  how: 'union' | 'subtract' | 'intersect',
  other: unknown,
  site: CallSite | undefined,
): Dataset<Out, In> {
  return extend(first, { kind: 'combine', how, other: stepOf(other, site), site });
}

export function stepOf(dataset: unknown, site: CallSite | undefined): Step {
  const { kind, step } = Object(dataset) as Partial<Dataset<unknown>>;
  if (kind === 'dataset' && step) return step;
  throw new DeclarationError(
    'A dataset is needed here.',
    'Start from a source such as fromCsv(), and leave out .into().',
    site,
  );
}
