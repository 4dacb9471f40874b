// The operations that make several rows of one.
import { describeType } from '../../dsl/data-type.ts';
import { Problem } from '../diagnostics/problem.ts';
import { bare, callAs } from '../expression/call.ts';
import { align, convert, fieldOf } from '../expression/convert.ts';
import { constant } from '../expression/literals.ts';
import { rewriter } from '../expression/rewrite.ts';
import { toExpr } from '../lift/to-expr.ts';
import { type Expr, isCall, newColumn, ref } from '../terms/expr.ts';
import { isNumber } from '../terms/types.ts';
import type { PlanNode } from './nodes.ts';
import type { Of } from './plan-rows.ts';
import type { Planner } from './planner.ts';
import { fieldNamed, type Relation, requireUnique, withFields } from './relation.ts';

export function planFlatMap(planner: Planner, input: Relation, { fn, site }: Of<'flatMap'>): Relation | undefined {
  const array = planner.liftOnRow(input, site, fn, (lifter, returned) => {
    const expr = toExpr(lifter, returned);
    if (expr.type.nullable)
      throw new Problem('nullable', 'The array of a flatMap may be null.', 'Give an empty one in its place: ?? [].');
    const element = expr.type.kind === 'array' ? expr.type.element : undefined;
    if (element?.kind === 'struct' && !element.nullable) return expr;
    throw new Problem(
      'wrongType',
      `flatMap needs an array of rows, but this is ${describeType(expr.type)}.`,
      'Make an object of each element: items.map((item) => ({ item })).',
    );
  });
  if (!array) return undefined;
  const { node, element } = unnest(input.node, array);
  return withFields({ ...input, node }, fieldsOfStruct(element));
}

/** A `map` over the array is left for after the unnesting, where its unused parts can be pruned. */
function unnest(input: PlanNode, given: Expr): { node: PlanNode; element: Expr } {
  const array = bare(given);
  if (isCall(array, 'mapArray') && isCall(array.args[1], 'lambda')) {
    const inner = unnest(input, array.args[0]);
    const [parameter, body] = array.args[1].args;
    // An inner lambda may use the same name for a parameter of its own.
    const replace = rewriter((expr) =>
      expr === parameter
        ? inner.element
        : isCall(expr, 'lambda') && expr.args.slice(0, -1).includes(parameter)
          ? expr
          : undefined,
    );
    return { node: inner.node, element: replace(body) };
  }
  const column = newColumn('item', array.type.kind === 'array' ? array.type.element : array.type);
  return { node: { kind: 'unnest', input, definitions: [{ column, expr: array }] }, element: ref(column) };
}

function fieldsOfStruct(struct: Expr): Map<string, Expr> {
  return new Map(
    struct.type.kind === 'struct' ? struct.type.fields.map(({ name }) => [name, fieldOf(struct, name)]) : [],
  );
}

export function planUnpivot(
  planner: Planner,
  input: Relation,
  { names, name, value, site }: Of<'unpivot'>,
): Relation | undefined {
  for (const column of names) planner.field(input, column, site);
  const columns = names.filter((column) => input.fields.has(column)).map((column) => fieldNamed(input, column));
  if (columns.length < names.length) return undefined;
  const isAlike =
    columns.every(({ type }) => type.kind === columns[0]?.type.kind) || columns.every(({ type }) => isNumber(type));
  const aligned = isAlike && columns.length > 0 ? align(columns) : undefined;
  if (!aligned)
    throw new Problem(
      'wrongType',
      'unpivot needs one or more columns, all of one type.',
      'Convert them with cast() first.',
    );
  const kept = [...input.fields].filter(([column]) => !names.includes(column));
  requireUnique([...kept.map(([column]) => column), name, value]);

  const type = {
    kind: 'struct',
    nullable: false,
    fields: [
      { name: 'name', type: { kind: 'string', values: names, nullable: false } },
      { name: 'value', type: aligned.type },
    ],
  } as const;
  const pairs = aligned.exprs.map((expr, at) =>
    callAs('struct', [constant(names[at] as string), convert(expr, aligned.type)], type),
  );
  const { node, element } = unnest(
    input.node,
    callAs('array', pairs, { kind: 'array', element: type, nullable: false }),
  );
  return withFields(
    { ...input, node },
    new Map([...kept, [name, fieldOf(element, 'name')], [value, fieldOf(element, 'value')]]),
  );
}
