// Rows that one plan writes as Parquet, and another reads in their place.

import type { NamedField } from '../../dsl/data-type.ts';
import type { PlannedLoad } from '../compile/job-plan.ts';
import type { StoredSource } from '../compiled-plan.ts';
import { constant } from '../expression/literals.ts';
import type { PlanNode, Scan } from '../plan/nodes.ts';
import { planResult } from '../plan/plan-load.ts';
import { hasLeaf } from '../sql/portable.ts';
import { type Column, type Expr, ref } from '../terms/expr.ts';
import { plainType, withNullable } from '../terms/types.ts';

/** Says why a job cannot be computed in pieces, to follow `as`. */
export class Indivisible extends Error {}

export interface KeptRows {
  readonly source: StoredSource;
  readonly fields: readonly NamedField[];
}

/** An outer join below may have made a column null, whatever its definition says. */
export const optional = ({ id, name, type }: Column): Column => ({ id, name, type: withNullable(type, true) });

/** It would come back from a table or a file with a type that the steps above do not expect. */
export const isUntyped = ({ type }: Column): boolean => hasLeaf(type, ({ kind }) => kind === 'null');

const SOURCES = new WeakSet<StoredSource>();

export class Kept implements KeptRows {
  readonly source: StoredSource;
  readonly fields: readonly NamedField[];

  /** The scan has the very `columns`, so that the plan above it stays as it is. */
  constructor(
    name: string,
    readonly columns: readonly Column[],
  ) {
    if (columns.some(isUntyped))
      throw new Indivisible('it would have to keep a column that is always null, and has no type');
    this.source = { kind: 'file', format: 'parquet', name: `etlc ${name}` };
    SOURCES.add(this.source);
    this.fields = columns.map((column, at) => ({ name: `c${at}`, type: plainType(optional(column).type) }));
  }

  static is(source: StoredSource): boolean {
    return SOURCES.has(source);
  }

  get scan(): Scan {
    const { source, fields, columns } = this;
    const bindings = columns.map((column, at) => ({ column: optional(column), field: fields[at] as NamedField }));
    return { kind: 'scan', source, fields, bindings, span: undefined };
  }

  /** `values` has those of its columns that `node` lacks. */
  loadOf(node: PlanNode, values: ReadonlyMap<Column, Expr> = new Map()): PlannedLoad {
    const own = this.columns.map((column, at) => [`c${at}`, values.get(column) ?? ref(optional(column))] as const);
    const fields = new Map<string, Expr>(own.length > 0 ? own : [['one', constant(true)]]);
    return {
      load: { kind: 'load', format: 'parquet', target: `${this.source.name}.parquet`, options: {}, site: undefined },
      result: planResult({ node, fields, order: [], dropped: new Set() }, this.fields),
    };
  }
}
