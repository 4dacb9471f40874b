// How the rows of each node depend on the pieces of some sources. All that is left out of a run rests on this.

import { columnName, type NamedField } from '../../dsl/data-type.ts';
import type { StoredSource } from '../compiled-plan.ts';
import { bare } from '../expression/call.ts';
import type { Definition, Join, PlanNode, Scan } from '../plan/nodes.ts';
import { sourceKey } from '../plan/source-facts.ts';
import { inputsOf } from '../plan/traverse.ts';
import type { Expr } from '../terms/expr.ts';
import { isWhole } from '../terms/types.ts';

/** A `name=value` level of a source's folders. With a `form`, its values differ as text just where they do as that. */
export interface PartitionColumn {
  readonly name: string;
  readonly form?: 'whole' | 'date' | undefined;
}

/** The sources that are read piece by piece. */
export interface Division {
  readonly sources: readonly StoredSource[];
  /** A piece holds all the rows that agree in these. */
  readonly by: readonly PartitionColumn[];
}

export type Dependence =
  /** It reads no piece. */
  | { readonly is: 'fixed' }
  /** Q(A ∪ B) = Q(A) ∪ Q(B), with repeats. `copies` has the columns that are one of `by`, unchanged. */
  | { readonly is: 'additive'; readonly copies: Copies }
  | { readonly is: 'whole' };

type Copies = ReadonlyMap<number, PartitionColumn>;

const [FIXED, WHOLE] = [{ is: 'fixed' }, { is: 'whole' }] as const;

/** The sides of which each row is joined by itself, whatever other rows that side has. */
const ROW_BY_ROW: Record<Join['type'], readonly ('left' | 'right')[]> = {
  inner: ['left', 'right'],
  left: ['left'],
  semi: ['left'],
  anti: ['left'],
  asOf: ['left'],
  leftAsOf: ['left'],
  right: ['right'],
  full: [],
};

export class Dependences {
  readonly #known = new Map<PlanNode, Dependence>();
  readonly #keys: ReadonlySet<string>;

  constructor(private readonly division: Division) {
    this.#keys = new Set(division.sources.map(sourceKey));
  }

  of(node: PlanNode): Dependence['is'] {
    return this.#of(node).is;
  }

  /** The bad rows of a source come with its pieces. */
  isDivided(source: StoredSource): boolean {
    return this.#keys.has((source.kind === 'file' && source.rejectsOf) || sourceKey(source));
  }

  #of(node: PlanNode): Dependence {
    const known = this.#known.get(node) ?? this.#find(node);
    this.#known.set(node, known);
    return known;
  }

  #find(node: PlanNode): Dependence {
    if (node.kind === 'scan')
      return this.isDivided(node.source) ? { is: 'additive', copies: this.#copiesIn(node) } : FIXED;
    const inputs = (node.kind === 'shared' ? [node.shared.query.input] : inputsOf(node)).map((each) => this.#of(each));
    if (inputs.some(({ is }) => is === 'whole')) return WHOLE;
    const input = inputs.find((each) => each.is === 'additive');
    if (!input) return FIXED;
    const keeping = (definitions: readonly Definition[], earlier: Copies = new Map()): Dependence => {
      const made = definitions.flatMap(({ column, expr }) => {
        const copied = copyOf(expr, input.copies);
        return copied ? [[column.id, copied] as const] : [];
      });
      return { is: 'additive', copies: new Map([...earlier, ...made]) };
    };
    const staysInPiece = (keys: readonly Expr[]): boolean => {
      const { by } = this.division;
      return by.length > 0 && by.every((column) => keys.some((key) => copyOf(key, input.copies) === column));
    };
    switch (node.kind) {
      case 'filter':
      case 'unnest':
      case 'hint':
        return input;
      case 'compute':
        return keeping(node.definitions, input.copies);
      case 'shared': {
        const exprs = new Map(node.shared.query.outputs.map(({ name, expr }) => [name, expr]));
        return keeping(node.bindings.map(({ column, output }) => ({ column, expr: exprs.get(output) as Expr })));
      }
      case 'join': {
        const [side, other] = inputs[0] === input ? (['left', inputs[1]] as const) : (['right', inputs[0]] as const);
        return other?.is === 'fixed' && ROW_BY_ROW[node.type].includes(side) ? input : WHOLE;
      }
      // A side that is fixed counts as one more piece.
      case 'combine':
        return node.how === 'union' ? keeping([]) : WHOLE;
      case 'aggregate':
        return !node.sets && staysInPiece(node.keys.map(({ expr }) => expr)) ? keeping(node.keys) : WHOLE;
      case 'window':
        return staysInPiece(node.partitionBy) ? input : WHOLE;
      case 'limit':
      case 'sql':
      case 'values':
        return WHOLE;
    }
  }

  #copiesIn({ source, bindings }: Scan): Copies {
    if (source.kind === 'file' && (source.rejectsOf || source.reading?.nullValues)) return new Map();
    return new Map(
      bindings.flatMap(({ column, field }) => {
        const level = this.division.by.find(({ name }) => name === columnName(field));
        return level && tellsApart(field, level, source) ? [[column.id, level] as const] : [];
      }),
    );
  }
}

function copyOf(expr: Expr, copies: Copies): PartitionColumn | undefined {
  const inner = bare(expr);
  return inner.kind === 'column' ? copies.get(inner.column.id) : undefined;
}

/** Whether folders with different values surely give a field different ones. */
function tellsApart({ type, default: given }: NamedField, { form }: PartitionColumn, source: StoredSource): boolean {
  if (given) return false;
  if (type.kind === 'date') return form === 'date' && !(source.kind === 'file' && source.reading?.dateFormat);
  return type.kind === 'string' || (isWhole(type) && form === 'whole');
}
