// What the names in an expression stand for.
import { sameName } from './names.ts';
import { refuse } from './refusal.ts';
import type { Output } from './relation.ts';
import type { Term } from './terms.ts';

export interface Visible {
  readonly table?: string;
  readonly name: string;
  readonly term: Term;
  /** It was merged by `using`, so only `table.name` finds it. */
  readonly isMerged?: boolean;
}

export interface Scope {
  readonly columns: readonly Visible[];
  readonly outputs?: readonly Output[];
  /** It is not known whether a name of both a column and an output means the column. */
  readonly doubtsOutputs?: boolean;
  readonly outer?: Scope;
}

export const columnsOf = ({ columns }: Scope, table: string | undefined): Visible[] =>
  columns.filter((column) => (table ? sameName(column.table ?? '', table) : !column.isMerged));

export const isCalled = (output: Output, name: string): boolean => !output.isUnnamed && sameName(output.name, name);

export function lookUp(scope: Scope | undefined, name: string, table?: string): Term | undefined {
  if (!scope) return undefined;
  const [column, other] = columnsOf(scope, table).filter((each) => sameName(each.name, name));
  const output = table ? undefined : scope.outputs?.findLast((each) => isCalled(each, name));
  if (other && output && [column, other].some((each) => each?.term.key === output.term.key)) return output.term;
  const rival = output && (column ? scope.doubtsOutputs && column.term : lookUp(scope.outer, name));
  if (other || (rival && rival.key !== output.term.key)) refuse(`the name ${name}, which stands for two things`);
  return column?.term ?? output?.term ?? lookUp(scope.outer, name, table);
}
