import type { FileFilter } from '../compiled-plan.ts';
import { mayFail } from '../expression/call.ts';
import { isNull, or } from '../expression/logic.ts';
import { parseStrictly } from '../expression/parse.ts';
import { substitution } from '../expression/rewrite.ts';
import type { Dialect } from '../sql/dialect.ts';
import { print } from '../sql/printer.ts';
import { Renderer } from '../sql/render.ts';
import { variable } from '../terms/expr.ts';
import { isNested, STRING, withNullable } from '../terms/types.ts';
import { columnsIn, visitAll } from '../terms/visit.ts';
import type { FilteredScan } from './checks.ts';

const MOST_NODES = 2000;

/** A scan's filters as tests of texts, for those columns that turn out to come from the names of folders. */
export function fileFilters({ scan, filter }: FilteredScan, dialect: Dialect): FileFilter[] {
  const fields = new Map(scan.bindings.map(({ column, field }) => [column.id, field]));
  return filter.flatMap((term) => {
    const used = columnsIn([term]).flatMap(({ id }) => {
      const field = fields.get(id);
      const name = field?.column ?? field?.name ?? '';
      return field && !isNested(field.type)
        ? { id, name, value: parseStrictly(variable(name, withNullable(STRING, true)), field.type) }
        : [];
    });
    if (
      used.length === 0 ||
      used.length < columnsIn([term]).length ||
      mayFail(term) ||
      visitAll([term]).length > MOST_NODES
    )
      return [];
    // A folder whose value is null or unreadable stays, for the query itself to judge.
    const test = or(
      ...used.map(({ value }) => isNull(value)),
      substitution((id) => used.find((each) => each.id === id)?.value)(term),
    );
    return { columns: used.map(({ name }) => name), sql: print(new Renderer(dialect).node(test), dialect) };
  });
}
