// The rows that the pieces are joined to, or united with. Chunks read a copy of each, so it is known what they were made from.

import type { JobPlan, PlannedLoad } from '../compile/job-plan.ts';
import { constant } from '../expression/literals.ts';
import type { Join, PlanNode } from '../plan/nodes.ts';
import { planResult } from '../plan/plan-load.ts';
import { define, relationOf } from '../plan/relation.ts';
import { isParsed } from '../plan/sharing.ts';
import { nodesOf, reachableColumns } from '../plan/traverse.ts';
import { hasDoubles } from '../sql/portable.ts';
import { type Column, type Expr, newColumn, ref } from '../terms/expr.ts';
import { INT } from '../terms/types.ts';
import { columnsIn } from '../terms/visit.ts';
import type { Dependences } from './dependence.ts';
import { Indivisible, isUntyped, Kept, type KeptRows, optional } from './kept.ts';
import { columnsAbove, type Needs } from './needs.ts';
import { allNodes, NO_ROOTS, type Roots, rewriting, sharedIn } from './roots.ts';

export interface Side extends KeptRows {
  /** It is united with the pieces, and so one chunk alone gets its rows. */
  readonly isPiece: boolean;
  /** Of a join. Without it, any change of the side touches every chunk. */
  readonly keys?: KeptRows & {
    /** Given the changed rows as the side, its one load has the ids of the chunks that meet any. */
    readonly probe: JobPlan;
  };
}

interface FoundSide {
  readonly load: PlannedLoad;
  keysOf(chunk: number): PlannedLoad | undefined;
  with(derived: (roots: Roots) => JobPlan): Side;
}

export class Sides {
  readonly all: FoundSide[] = [];

  constructor(
    private readonly dependences: Dependences,
    private readonly needs: Needs,
  ) {}

  /** An additive tree as a chunk computes it. */
  readonly inChunk: (node: PlanNode) => PlanNode = rewriting((node, rewrite) => {
    if (node.kind !== 'join' && node.kind !== 'combine') return undefined;
    const fixed = (['left', 'right'] as const).find((side) => this.dependences.of(node[side]) === 'fixed');
    if (!fixed) return undefined;
    const other = fixed === 'left' ? 'right' : 'left';
    const given = rewrite(node[other]);
    const rows = node.kind === 'join' ? parsedOnce(given, this.needs.of(node[other])) : given;
    return { ...node, [other]: rows, [fixed]: this.#add(node[fixed], node.kind === 'join' ? node : undefined, rows) };
  });

  #add(node: PlanNode, join: Join | undefined, joined: PlanNode): PlanNode {
    const shared = [...sharedIn([node]).keys()].map(({ query }) => query.input);
    if (allNodes(shared).some(({ kind }) => kind === 'limit'))
      throw new Indivisible('it joins rows with a limit, which must be picked once for all their uses');
    const at = this.all.length;
    const copy = new Kept(`side ${at}`, this.needs.of(node));
    const read = new Set(columnsIn(join ? [join.condition] : []).map(({ id }) => id));
    const columns = columnsAbove(joined).filter(({ id }) => read.has(id));
    const chunk = newColumn('chunk', INT);
    const keys = join && columns.length > 0 ? new Kept(`keys ${at}`, [...columns, chunk]) : undefined;
    const { source, fields } = copy;
    this.all.push({
      load: copy.loadOf(node),
      keysOf(id) {
        const { rows, values } = distinctValues(lowestWith(joined, columns), columns);
        return keys?.loadOf(rows, new Map([...values, [chunk, constant(id)]]));
      },
      with(derived) {
        if (!keys || !join) return { source, fields, isPiece: !join };
        const id = define('chunk', ref(optional(chunk)));
        const input: Join = {
          kind: 'join',
          type: 'semi',
          left: keys.scan,
          right: copy.scan,
          condition: join.condition,
        };
        const result = planResult(relationOf({ kind: 'aggregate', input, keys: [id], aggregates: [] }, [id]));
        const probe = derived({ ...NO_ROOTS, loads: [{ result }] });
        return { source, fields, isPiece: false, keys: { source: keys.source, fields: keys.fields, probe } };
      },
    });
    return copy.scan;
  }
}

/** The keys of a chunk are a query of their own, which would parse its text again. */
function parsedOnce(input: PlanNode, columns: readonly Column[]): PlanNode {
  const hasText = nodesOf(input).some((node) => node.kind === 'scan' && isParsed(node.source));
  if (!hasText || columns.length === 0 || columns.some(isUntyped)) return input;
  const bindings = columns.map((column, at) => ({ column: optional(column), output: `c${at}` }));
  const outputs = bindings.map(({ column, output }) => ({ name: output, expr: ref(column) }));
  return { kind: 'shared', shared: { name: 'parsed', isStored: true, query: { input, outputs, order: [] } }, bindings };
}

/** Leaves out the joins on top that give none of these columns. More keys than are joined do no harm. */
function lowestWith(node: PlanNode, columns: readonly Column[]): PlanNode {
  // Above an outer join a column may be null where it is not below.
  const inputs =
    node.kind === 'compute' || node.kind === 'hint'
      ? [node.input]
      : node.kind !== 'join'
        ? []
        : node.type === 'inner'
          ? [node.left, node.right]
          : [node.type === 'right' ? node.right : node.left];
  const isKept = (input: PlanNode): boolean => input.kind === 'scan' && Kept.is(input.source);
  const lower = inputs.find((input) => {
    const there = reachableColumns(input);
    return !isKept(input) && columns.every(({ id }) => there.has(id));
  });
  return lower ? lowestWith(lower, columns) : node;
}

function distinctValues(input: PlanNode, columns: readonly Column[]): { rows: PlanNode; values: [Column, Expr][] } {
  // A grouping would take -0 for 0.
  if (columns.some(({ type }) => hasDoubles(type))) return { rows: input, values: [] };
  const keys = columns.map((column) => define(column.name, ref(optional(column))));
  return {
    rows: { kind: 'aggregate', input, keys, aggregates: [] },
    values: keys.map(({ column }, at) => [columns[at] as Column, ref(column)]),
  };
}
