import type { Measure } from '../../dsl/audit.ts';
import { parseAs } from '../../dsl/functions/parse.ts';
import { call, callAs, present } from '../expression/call.ts';
import { coalesce, ifElse } from '../expression/choose.ts';
import { convert } from '../expression/convert.ts';
import { constant, typedConstant } from '../expression/literals.ts';
import { and, compare, hasPattern, isAmong, isNotNull, isNull, not, or } from '../expression/logic.ts';
import type { Expr } from '../terms/expr.ts';
import { newColumn, ref } from '../terms/expr.ts';
import { DOUBLE, LONG, plainType, STRING, withNullable } from '../terms/types.ts';
import type { Aggregate } from './nodes.ts';
import { keepWhere } from './plan-rows.ts';
import { define, fieldNamed, type Relation, withFields } from './relation.ts';

/** One row, with the count as `found`, if the measure is out of its bounds. */
export function failingMeasure(input: Relation, measure: Measure): Relation {
  const { counts, names, isPercent, bounds } = measure;
  const exprs = names.map((name) => fieldNamed(input, name));
  const [rows, counted] = [newColumn('rows', LONG), newColumn('counted', withNullable(LONG, true))];
  const totals = (from: Relation['node'], size: Expr, bad: Expr): Aggregate => ({
    kind: 'aggregate',
    input: from,
    keys: [],
    aggregates: [
      { column: { ...rows, type: call('sum', size).type }, expr: call('sum', size) },
      { column: counted, expr: call('sum', bad) },
    ],
  });
  const oneIf = (when: Expr, value: Expr = constant(1)): Expr => ifElse(when, value, constant(0), LONG);
  let node: Aggregate;
  if (counts === 'duplicates') {
    const keys = exprs.map((expr, at) => define(`key${at}`, expr));
    const count = define('size', call('countRows'));
    const groups: Aggregate = { kind: 'aggregate', input: input.node, keys, aggregates: [count] };
    const size = ref(count.column);
    // Each row after the first of its value counts. Nulls are no value.
    const hasValue = or(...keys.map(({ column }) => isNotNull(ref(column))));
    node = totals(groups, size, oneIf(hasValue, callAs('subtract', [size, constant(1)], LONG)));
  } else
    node = totals(
      input.node,
      constant(1),
      oneIf(counts === 'rows' ? constant(true) : isCounted(exprs[0] as Expr, measure)),
    );

  const [all, some] = node.aggregates.map(({ column }) => coalesce([ref(column), constant(0)], LONG)) as [Expr, Expr];
  const asDouble = (expr: Expr): Expr => callAs('cast', [expr], DOUBLE);
  const percent = callAs(
    'divide',
    [callAs('multiply', [asDouble(some), constant(100)], DOUBLE), asDouble(all)],
    DOUBLE,
  );
  const found = isPercent ? ifElse(compare('gt', all, constant(0)), percent, asDouble(constant(0)), DOUBLE) : some;
  const passes = or(
    ...bounds.map((tests) => and(...tests.map(([how, limit]) => compare(how, found, constant(limit))))),
  );
  return keepWhere(
    withFields({ ...input, node, order: [] }, new Map([[isPercent ? 'percent' : 'found', found]])),
    not(passes),
  );
}

function isCounted(expr: Expr, { counts, values, pattern }: Measure): Expr {
  const value = present(expr);
  const listed = (values ?? []).flatMap((text) => {
    const parsed = text === null ? null : parseAs(text, withNullable(plainType(expr.type), false));
    return parsed === null ? [] : typedConstant(parsed, expr.type);
  });
  const isListed = isAmong(value, listed);
  if (counts === 'missing')
    return or(values?.includes(null) ? isNull(expr) : constant(false), and(isNotNull(expr), isListed));
  const fits = pattern === undefined ? constant(true) : hasPattern(convert(value, STRING), pattern);
  return and(isNotNull(expr), not(and(values ? isListed : constant(true), fits)));
}
