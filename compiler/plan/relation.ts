import type { NamedField } from '../../dsl/data-type.ts';
import { Problem } from '../diagnostics/problem.ts';
import { bare } from '../expression/call.ts';
import type { Fields } from '../lift/lift.ts';
import { unknownColumn } from '../lift/members.ts';
import { POISON, Poisoned } from '../lift/value.ts';
import type { Column } from '../terms/expr.ts';
import { type Expr, inheritOrigin, newColumn, ref } from '../terms/expr.ts';
import type { Binding, Definition, PlanNode, SortKey } from './nodes.ts';

/** A dataset as planned so far: a node, and what the user's names mean above it. */
export interface Relation {
  readonly node: PlanNode;
  /** Each is a column, perhaps known not to be null. */
  readonly fields: Fields;
  readonly order: readonly SortKey[];
  /** Names that earlier steps had, to tell a dropped column from a misspelt one. */
  readonly dropped: ReadonlySet<string>;
}

/** The rows of a node whose own columns are all that there is. */
export function relationOf<N extends PlanNode>(
  node: N,
  own: readonly { readonly column: Column }[],
): Relation & { node: N } {
  return { node, fields: fieldsFor(own), order: [], dropped: new Set() };
}

export function fieldsFor(own: readonly { readonly column: Column }[]): Fields {
  return new Map(own.map(({ column }) => [column.name, ref(column)]));
}

export function bindFields(fields: readonly NamedField[]): Binding[] {
  return fields.map((field) => ({ column: newColumn(field.name, field.type), field }));
}

export const define = (name: string, expr: Expr): Definition => ({ column: newColumn(name, expr.type), expr });

export function mapColumns(fields: Fields, change: (expr: Expr, name: string) => Expr): Fields {
  return new Map([...fields].map(([name, expr]) => [name, expr === POISON ? POISON : change(expr, name)]));
}

/** Gives a relation new fields. Any that is more than a column becomes a column of its own. */
export function withFields(relation: Relation, wanted: Fields, declared: readonly NamedField[] = []): Relation {
  const types = new Map(declared.map(({ name, type }) => [name, type]));
  const descriptions = new Map(declared.map(({ name, description }) => [name, description]));
  const definitions: Definition[] = [];
  const fields = new Map<string, Expr | typeof POISON>();
  for (const [name, expr] of wanted) {
    const type = expr === POISON ? undefined : types.get(name)?.nullable ? { ...expr.type, nullable: true } : expr.type;
    if (
      expr === POISON ||
      !type ||
      (bare(expr).kind === 'column' && type.nullable === expr.type.nullable && !descriptions.get(name))
    ) {
      fields.set(name, expr);
      continue;
    }
    const column = { ...newColumn(name, type), description: descriptions.get(name) };
    definitions.push({ column, expr });
    inheritOrigin(expr, ref(column));
    fields.set(name, ref(column));
  }
  const gone = [...relation.fields.keys()].filter((name) => !fields.has(name));
  return {
    node: definitions.length > 0 ? { kind: 'compute', input: relation.node, definitions } : relation.node,
    fields,
    order: relation.order,
    dropped: gone.length > 0 ? new Set([...relation.dropped, ...gone]) : relation.dropped,
  };
}

export function fieldNamed({ fields, dropped }: Relation, name: string): Expr {
  const expr = fields.get(name);
  if (expr === POISON) throw new Poisoned();
  if (!expr) throw unknownColumn(name, [...fields.keys()], dropped);
  return expr;
}

export function requireUnique(names: readonly string[]): void {
  const seen = new Set<string>();
  for (const name of names) {
    if (seen.has(name))
      throw new Problem(
        'duplicateColumn',
        `There would be two columns named "${name}".`,
        'Rename or drop one of them.',
      );
    seen.add(name);
  }
}
