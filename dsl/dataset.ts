import { type CallSite, DeclarationError, takeCallSite } from './call-site.ts';
import type { Group } from './group.ts';
import { describeJoin, type Joiner, type JoinSpec, type JoinType } from './joiner.ts';
import type { Load, Output } from './loads.ts';
import type { Merged, Name, Plain, Stored } from './row-types.ts';
import type { Operation, Step } from './step.ts';
import type { Pipeable, Piped, PipeOf } from './transform.ts';

type Renamed<R, M> = { [K in keyof R as K extends keyof M ? M[K] & string : K]: R[K] } & {};

type WithoutNulls<R, K> = { [P in keyof R]: P extends K ? Exclude<R[P], null> : R[P] } & {};

/** A description of rows. It is immutable, and holds no data. */
export class Dataset<R> {
  readonly kind = 'dataset';

  constructor(readonly step: Step) {
    Object.freeze(this);
  }

  /** Applies filters, mappings and transforms in order. */
  pipe<const T extends readonly Pipeable[]>(...transforms: T & PipeOf<R, T>): Dataset<Piped<R, T>> {
    const site = takeCallSite('pipe');
    let step = this.step;
    for (const transform of transforms as T) {
      if (transform?.kind !== 'transform') {
        throw new DeclarationError(
          'pipe() takes components.',
          'Wrap the function in filter(), mapping() or transform().',
          site,
        );
      }
      step = transform.attach(step, site);
    }
    return new Dataset(step);
  }

  /** Keeps the rows for which `test` is truthy. */
  filter(test: (row: R) => unknown): Dataset<R> {
    return extend(this, { kind: 'filter', fn: test, site: takeCallSite('filter') });
  }

  /** Replaces each row. */
  map<Out extends object>(fn: (row: R) => Out): Dataset<Stored<Out>> {
    return extend(this, { kind: 'map', fn, site: takeCallSite('map') });
  }

  /** Adds columns, or replaces those of the same name. */
  add<Added extends object>(fn: (row: R) => Added): Dataset<Merged<R, Stored<Added>>> {
    return extend(this, { kind: 'add', fn, site: takeCallSite('add') });
  }

  /** Keeps the named columns, in the order given. */
  select<K extends Name<R>>(...names: K[]): Dataset<{ [P in K]: R[P] }> {
    return extend(this, { kind: 'select', names, site: takeCallSite('select') });
  }

  /** Leaves out the named columns. */
  drop<K extends Name<R>>(...names: K[]): Dataset<Plain<Omit<R, K>>> {
    return extend(this, { kind: 'drop', names, site: takeCallSite('drop') });
  }

  /** Renames columns: `{ old: 'new' }`. */
  rename<const M extends { readonly [K in Name<R>]?: string }>(names: M): Dataset<Renamed<R, M>> {
    return extend(this, {
      kind: 'rename',
      names: { ...names } as Record<string, string>,
      site: takeCallSite('rename'),
    });
  }

  /** Leaves out the rows with a null in any of the named columns; with no names, in any column. */
  dropNulls<K extends Name<R> = Name<R>>(...names: K[]): Dataset<WithoutNulls<R, K>> {
    return extend(this, { kind: 'dropNulls', names, site: takeCallSite('dropNulls') });
  }

  /** Keeps one of each set of equal rows. */
  distinct(): Dataset<R> {
    return extend(this, { kind: 'distinct', site: takeCallSite('distinct') });
  }

  /** Orders the rows, nulls last. The order holds through later filters, maps and limits. */
  sort(order: { readonly [K in Name<R>]?: 'asc' | 'desc' }): Dataset<R> {
    return extend(this, { kind: 'sort', order: { ...order } as Record<string, string>, site: takeCallSite('sort') });
  }

  /** Keeps the first `count` rows. */
  limit(count: number): Dataset<R> {
    return extend(this, { kind: 'limit', count, site: takeCallSite('limit') });
  }

  /** Joins another dataset, by a spec or by a stored `joiner`. */
  join<Other, Type extends JoinType, Out extends object>(
    other: Dataset<Other>,
    how: JoinSpec<R, NoInfer<Other>, Type, Out> | Joiner<R, NoInfer<Other>, Type, Out>,
  ): Dataset<Stored<Out>> {
    const site = takeCallSite('join');
    const join =
      'description' in Object(how) ? (how as Joiner<R, Other, Type, Out>).description : describeJoin(how, site);
    return extend(this, { kind: 'join', other: stepOf(other, site), join, site });
  }

  /** Gives one row for each combination of the keys: the keys, then what `fn` returns. */
  groupBy<K extends Name<R>, Out extends object>(
    keys: readonly K[],
    fn: (group: Group<R>) => Out,
  ): Dataset<Merged<Pick<R, K>, Stored<Out>>> {
    return extend(this, { kind: 'group', keys, fn, site: takeCallSite('groupBy') });
  }

  /** Gives exactly one row, of aggregates over all rows. */
  aggregate<Out extends object>(fn: (group: Group<R>) => Out): Dataset<Stored<Out>> {
    return extend(this, { kind: 'group', keys: [], fn, site: takeCallSite('aggregate') });
  }

  /** Sends the rows to a load. A job's plan returns the result. */
  into(load: Load): Output<R> {
    const site = takeCallSite('into');
    if (load?.kind !== 'load') {
      throw new DeclarationError('into() takes a load.', 'Use toParquet(), toCsv(), toJson() or toTable().', site);
    }
    return Object.freeze({ kind: 'output', step: this.step, load, site });
  }
}

function extend<Out>({ step }: { step: Step }, operation: Operation): Dataset<Out> {
  return new Dataset(Object.freeze({ ...operation, input: step }));
}

export function stepOf<R>(dataset: Dataset<R>, site: CallSite | undefined): Step {
  if (dataset?.kind === 'dataset') return dataset.step;
  throw new DeclarationError(
    'A dataset is needed here.',
    'Start from a source such as fromCsv(), and leave out .into().',
    site,
  );
}
