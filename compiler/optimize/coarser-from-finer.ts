import { bare, mayFail } from '../expression/call.ts';
import { constant } from '../expression/literals.ts';
import { wordAt } from '../functions/entry.ts';
import { Names } from '../plan/names.ts';
import type { Aggregate, Definition, PlanNode, Shared, SharedRows } from '../plan/nodes.ts';
import { define } from '../plan/relation.ts';
import { insideShared } from '../plan/sharing.ts';
import { mapExprs, mapInputs, nodesOf } from '../plan/traverse.ts';
import { type Call, type Column, type Expr, isCall, literal, newColumn, ref } from '../terms/expr.ts';
import { Definitions, mergePart, type Split, splitAggregate } from './partial-aggregates.ts';
import type { QueryRule } from './rule.ts';

/** With fewer rows, more steps cost more than they save. The rows of a test count as many. */
const FEW_ROWS = 30_000;

/**
 * Engines work out each grouping of a rollup, or of one dataset, from all its rows. Here each comes from the smallest
 * finer one. That needs a step that is computed once.
 */
export const coarserFromFiner: QueryRule = {
  name: 'coarser-from-finer',
  isFor: ({ dialect }) => dialect.materializes,
  on: ['aggregate'],
  apply(query, { sizeOf }) {
    const nodes = nodesOf(query.input);
    const replaced = new Map<PlanNode, PlanNode>();
    for (const shared of new Set(nodes.flatMap((node) => (node.kind === 'shared' ? node.shared : []))))
      for (const [old, made] of ofOneDataset(shared, nodes)) replaced.set(old, made);
    const isSmall = ({ input }: Aggregate): boolean =>
      (sizeOf(input)?.rows ?? Infinity) < FEW_ROWS && nodesOf(input).some(({ kind }) => kind === 'scan');
    const visit = (given: PlanNode): PlanNode => {
      if (replaced.has(given)) return replaced.get(given) as PlanNode;
      const node = mapInputs(given, visit);
      return node.kind === 'aggregate' && node.sets && isSplittable(node) && !isSmall(node) ? ofSets(node) : node;
    };
    return { ...query, input: visit(query.input) };
  },
};

const isSplittable = ({ aggregates, keys }: Aggregate): boolean =>
  aggregates.every(({ expr }) => isCall(expr, 'isTotal') || splitAggregate(expr)) &&
  keys.every(({ expr }) => !mayFail(expr));

/** The groupings of some rows, each made from the smallest finer one. A set holds positions in the keys. */
class Levels {
  readonly #made: { readonly set: readonly number[]; readonly shared: Shared }[] = [];
  readonly #parts: readonly Definition[];
  readonly #names: readonly string[];

  constructor(
    input: PlanNode,
    private readonly keys: readonly Definition[],
    aggregates: readonly Definition[],
    sets: readonly (readonly number[])[],
  ) {
    const [parts, names] = [new Definitions(), new Names()];
    for (const { column, expr } of aggregates)
      for (const part of splitAggregate(expr)?.parts ?? []) parts.columnFor(column.name, part, true);
    this.#parts = parts.all;
    this.#names = [...keys, ...this.#parts].map(({ column }) => names.take(column.name));
    const own = keys.map(({ column, expr }) => define(column.name, expr));
    this.#add([...keys.keys()], { kind: 'aggregate', input, keys: own, aggregates: this.#parts });
    for (const set of sets.toSorted((a, b) => b.length - a.length))
      if (this.#finest(set).set.length > set.length) this.#derive(set);
  }

  /** The rows of one grouping, with what each key and each aggregate is in them. */
  read(set: readonly number[]): { node: PlanNode; keyAt: (at: number) => Expr; finish: (aggregate: Expr) => Expr } {
    const { node, columnAt } = this.#refer(set);
    const totalOf = (part: Call): Expr =>
      columnAt(this.keys.length + this.#parts.findIndex(({ expr }) => expr === part));
    const finish = (aggregate: Expr): Expr => {
      if (isCall(aggregate, 'isTotal')) return constant(!set.includes(Number(wordAt(aggregate, 0))));
      const split = splitAggregate(aggregate) as Split;
      return split.finish(split.parts.map(totalOf));
    };
    return { node, keyAt: columnAt, finish };
  }

  #finest(set: readonly number[]): { readonly set: readonly number[]; readonly shared: Shared } {
    return this.#made.findLast((level) => set.every((at) => level.set.includes(at))) as never;
  }

  #refer(set: readonly number[]): { node: SharedRows; columnAt: (at: number) => Expr } {
    const { shared } = this.#finest(set);
    const bindings = shared.query.outputs.map(({ name, expr }) => ({
      column: newColumn(name, expr.type),
      output: name,
    }));
    const columnAt = (at: number): Expr =>
      ref(bindings.find(({ output }) => output === this.#names[at])?.column as Column);
    return { node: { kind: 'shared', shared, bindings }, columnAt };
  }

  #derive(set: readonly number[]): void {
    const { node: input, columnAt } = this.#refer(set);
    const defined = (at: number, expr: Expr): Definition => ({
      column: newColumn(this.#names[at] as string, columnAt(at).type),
      expr,
    });
    const aggregates = this.#parts.map(({ expr }, at) =>
      defined(this.keys.length + at, mergePart(expr as Call, columnAt(this.keys.length + at))),
    );
    this.#add(set, { kind: 'aggregate', input, keys: set.map((at) => defined(at, columnAt(at))), aggregates });
  }

  #add(set: readonly number[], input: Aggregate): void {
    const names = [...set.map((at) => this.#names[at]), ...this.#names.slice(this.keys.length)] as string[];
    const outputs = [...input.keys, ...input.aggregates].map(({ column }, at) => ({
      name: names[at] as string,
      expr: ref(column),
    }));
    const name = set.length > 0 ? `by_${names[set.length - 1]}` : 'totals';
    const query = { input, outputs: outputs.length > 0 ? outputs : [{ name: 'one', expr: constant(1) }], order: [] };
    this.#made.push({ set, shared: { name, isStored: false, isDerived: true, query } });
  }
}

function ofSets({ input, keys, aggregates, sets = [] }: Aggregate): PlanNode {
  const levels = new Levels(input, keys, aggregates, sets);
  const columns = [...keys, ...aggregates].map(({ column }) => column);
  const branches = sets.map((set) => {
    const { node, keyAt, finish } = levels.read(set);
    const exprs = [
      ...keys.map(({ column }, at) => (set.includes(at) ? keyAt(at) : literal(null, column.type))),
      ...aggregates.map(({ expr }) => finish(expr)),
    ];
    return { node, exprs };
  });
  const all = branches.reduce((left, right) => {
    const own = columns.map(({ name, type }, at) => ({
      column: newColumn(name, type),
      left: left.exprs[at] as Expr,
      right: right.exprs[at] as Expr,
    }));
    return {
      node: { kind: 'combine', how: 'union', left: left.node, right: right.node, columns: own },
      exprs: own.map(({ column }) => ref(column)),
    };
  });
  return {
    kind: 'compute',
    input: all.node,
    definitions: columns.map((column, at) => ({ column, expr: all.exprs[at] as Expr })),
  };
}

/** If all that a query does with a dataset is to group it in several ways, of which one is the finest. */
function ofOneDataset(shared: Shared, nodes: readonly PlanNode[]): [PlanNode, PlanNode][] {
  const isUse = (node: PlanNode): node is SharedRows => node.kind === 'shared' && node.shared === shared;
  const users = nodes.filter(
    (node): node is Aggregate => node.kind === 'aggregate' && isUse(node.input) && !node.sets && isSplittable(node),
  );
  // Such a dataset may give other rows if another query computes it too.
  const mayVary = nodesOf(shared.query.input).some(
    ({ kind }) => kind === 'limit' || kind === 'window' || kind === 'sql',
  );
  if (
    shared.isStored ||
    shared.isDerived ||
    shared.isState ||
    mayVary ||
    users.length < 2 ||
    users.length < nodes.filter(isUse).length
  )
    return [];
  const inside = users.map((user) => mapExprs(user, insideShared(user.input as SharedRows)));
  const { keys } = inside.reduce((a, b) => (b.keys.length > a.keys.length ? b : a));
  const positionOf = (key: Expr): number => keys.findIndex(({ expr }) => bare(expr) === bare(key));
  const sets = inside.map((user) => user.keys.map(({ expr }) => positionOf(expr)));
  const isRepeating =
    new Set(keys.map(({ expr }) => bare(expr))).size < keys.length ||
    sets.some((set) => new Set(set).size < set.length);
  if (keys.length === 0 || isRepeating || sets.flat().includes(-1) || !inside.every(isSplittable)) return [];
  const levels = new Levels(
    shared.query.input,
    keys,
    inside.flatMap(({ aggregates }) => aggregates),
    sets,
  );
  return inside.map((user, at) => {
    const { node, keyAt, finish } = levels.read(sets[at] as number[]);
    const definitions = [
      ...user.keys.map(({ column, expr }) => ({ column, expr: keyAt(positionOf(expr)) })),
      ...user.aggregates.map(({ column, expr }) => ({ column, expr: finish(expr) })),
    ];
    return [users[at] as PlanNode, { kind: 'compute', input: node, definitions }];
  });
}
