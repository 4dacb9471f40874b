// dbt's common tests as audits. Each keeps dbt's meaning, which lets a null pass.
import { isNumeric } from '../../../compiler/entry/plans.ts';
import { sameName } from '../../ground/same-name.ts';
import { keyCode, quoted, valueCode } from '../pull/field-code.ts';
import { member } from './code.ts';
import type { TestNode } from './nodes.ts';
import type { Column } from './sql/translate.ts';

export interface Audit {
  readonly calls: readonly string[];
  /** It leaves out rows first, so the load must not follow it. */
  readonly isBranch?: boolean;
}

export const columnNamed = <C extends { readonly name: string }>(all: readonly C[], name: string): C | undefined =>
  all.find((column) => column.name === name) ?? all.find((column) => sameName(column.name, name));

export const warning = (onlyWarns: boolean): string => (onlyWarns ? ", { onFailure: 'warn' }" : '');

/** The columns in which a null fails one of these tests. */
export const requiredBy = (tests: readonly TestNode[], columns: readonly Column[]): string[] => [
  ...new Set(
    tests.flatMap(({ rule, onlyWarns }) =>
      rule?.is === 'notNull' && !onlyWarns ? (columnNamed(columns, rule.column)?.name ?? []) : [],
    ),
  ),
];

/** Gives nothing where only the test's SQL says exactly what it means. `parent` finds what a key refers to. */
export function auditOf(
  { rule, onlyWarns }: TestNode,
  columns: readonly Column[],
  required: readonly string[],
  parent: (id: string) => { readonly columns: readonly Column[]; code(): string } | undefined,
): Audit | undefined {
  const options = warning(onlyWarns);
  if (rule?.is === 'uniqueTogether') {
    const names = rule.columns.flatMap((name) => columnNamed(columns, name)?.name ?? []);
    return names.length < rule.columns.length
      ? undefined
      : { calls: [`expectUnique(${names.map(quoted).join(', ')}${options})`] };
  }
  const column = rule && columnNamed(columns, rule.column);
  if (!column) return undefined;
  const { name, type } = column;
  const value = member('row', name);
  const expect = (what: string, test: string): Audit => ({
    calls: [`expect(${quoted(`${name} ${what}`)}, (row) => ${test}${options})`],
  });
  switch (rule.is) {
    case 'notNull':
      return expect('is not null', `${value} !== null`);
    case 'unique': {
      const unique = `expectUnique(${quoted(name)}${options})`;
      const isBranch = type.nullable && !required.includes(name);
      return { calls: isBranch ? [`dropNulls(${quoted(name)})`, unique] : [unique], isBranch };
    }
    case 'accepted': {
      const fits = type.kind === 'string' || (isNumeric(type) && rule.values.every((each) => typeof each === 'number'));
      const values = valueCode(type.kind === 'string' ? rule.values.map(String) : rule.values);
      const isAmong = `${values}.includes(${value})`;
      return fits ? expect('is accepted', type.nullable ? `${value} === null || ${isAmong}` : isAmong) : undefined;
    }
    case 'reference': {
      const other = parent(rule.to);
      const key = other && columnNamed(other.columns, rule.field);
      if (!key || !(key.type.kind === type.kind || (isNumeric(key.type) && isNumeric(type)))) return undefined;
      return { calls: [`expectReferences(${other.code()}, { ${keyCode(name)}: ${quoted(key.name)} }${options})`] };
    }
  }
}
