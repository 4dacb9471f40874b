// `group by`, with its subtotals.
import { arrow, listed, object, quoted } from './code.ts';
import { refuse } from './refusal.ts';
import {
  entriesOf,
  type Field,
  fieldsOf,
  groupingOf,
  named,
  nameOf,
  type Output,
  printed,
  type Relation,
  withColumns,
  withStep,
} from './relation.ts';
import { type Aggregate, distinct, find, isAggregate, isConstant, isWindow, type Term } from './terms.ts';

/** Whether it reads well inside the function of the group: a formula of aggregates, with no choice between them. */
const isFormula = (term: Term): boolean =>
  find([term], isAggregate).length > 0 &&
  find([term], (part) => isWindow(part) || ['column', 'unnest', 'case'].includes(part.kind), isAggregate).length === 0;

/** The result has a column for each key, and for each aggregate in `terms`. */
export function grouped(
  input: Relation,
  given: readonly (readonly Term[])[],
  terms: readonly Term[],
  outputs: readonly Output[],
): Relation {
  const [first = [], second] = given;
  if (second && given.flat().some(isConstant)) refuse('a constant in a grouping set');
  const sets = second || first.every(isConstant) ? given : [first.filter((key) => !isConstant(key))];
  const keys = distinct(sets.flat());
  const formulas = outputs.map(({ term }) => term).filter(isFormula);
  const values = [...formulas, ...find(terms, isAggregate, ({ key }) => formulas.some((term) => term.key === key))];
  const aggregates = find(values, isAggregate) as Aggregate[];
  const columns = [...keys, ...aggregates.flatMap((term) => term.keys)];
  const rows = withColumns(input, columns, outputs, [
    ...aggregates,
    ...columns.filter(({ key }) => input.fields.has(key)),
  ]);
  const namesOf = (set: readonly Term[]): string[] => [...new Set(set.map((key) => nameOf(rows, key)))];
  const list = (set: readonly Term[]): string => listed('[', namesOf(set).map(quoted), ']');
  const view = {
    fields: new Map(),
    parameters: ['g'],
    grouping: groupingOf(rows, 'g', 'row', !second && keys.length > 0),
  };
  const made = printed(named(values, outputs, namesOf(keys)), view);
  const keyFields = keys.map((term): [string, Field] => {
    const field = rows.fields.get(term.key) as Field;
    return [term.key, { ...field, nullable: field.nullable || Boolean(second) }];
  });
  const changes = {
    names: [...namesOf(keys), ...made.map(({ name }) => name)],
    fields: new Map([...keyFields, ...fieldsOf(made)]),
  };
  const compute = arrow(['g'], object(entriesOf(made)));
  if (keys.length === 0 && !second) return withStep(rows, 'aggregate', [compute], changes);
  if (!second)
    return made.length > 0
      ? withStep(rows, 'groupBy', [list(keys), compute], changes)
      : withStep(withStep(rows, 'select', namesOf(keys).map(quoted)), 'distinct', [], changes);
  const lists = sets.map(list);
  if (new Set(sets.map((set) => namesOf(set).sort().join())).size < sets.length) refuse('the same grouping set twice');
  const isRollup =
    sets.length === keys.length + 1 && sets.every((set) => list(set) === list(keys.slice(0, set.length)));
  return withStep(
    rows,
    isRollup ? 'rollup' : 'groupingSets',
    [isRollup ? list(keys) : listed('[', lists, ']'), compute],
    changes,
  );
}
