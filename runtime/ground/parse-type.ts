import type { ActualColumn } from '../../compiler/entry/plans.ts';
import { sqlTokens } from '../../compiler/entry/statements.ts';
import type { DataType, NamedField } from '../../dsl/data-type.ts';

const SCALARS: readonly (readonly [RegExp, DataType['kind'], needsCast: boolean])[] = [
  [/^(varchar|string|json)$/, 'string', false],
  [/^(varchar|char|enum|uuid|string collate)\b/, 'string', true],
  [/^boolean$/, 'boolean', false],
  [/^int(eger)?$/, 'int', false],
  [/^u?(tiny|small)int$/, 'int', true],
  [/^bigint$/, 'long', false],
  [/^(uinteger|ubigint|u?hugeint)$/, 'long', true],
  [/^double$/, 'double', false],
  [/^(float|real)$/, 'double', true],
  [/^date$/, 'date', false],
  [/^timestamp(_ntz|\(6\))$/, 'timestamp', false],
  [/^timestamp/, 'timestamp', true],
  [/^time(\(6\))?$/, 'time', false],
  [/^time\([0-5]\)$/, 'time', true],
  [/^(blob|varbinary|binary)$/, 'binary', false],
  [/^(void|"null"|unknown)$/, 'null', true],
];

const MEMBER = /^\s*(?:"((?:[^"]|"")*)"|`((?:[^`]|``)*)`|([^:(<]+(?=:)|[^\s:]+))[\s:]\s*(.*)$/s;

/** Reads a column's type as any of the engines names it. */
export function actualColumn(name: string, typeName: string): ActualColumn {
  const needsCast = SCALARS.find(([pattern]) => pattern.test(typeName.toLowerCase()))?.[2];
  return { name, typeName: typeName.toLowerCase(), type: parseType(typeName), ...(needsCast ? { needsCast } : {}) };
}

/** The fields of a struct as Spark prints it. It quotes no names, so this gives nothing unless all are plain words. */
export function plainMembers(struct: string): ActualColumn[] | undefined {
  const members = splitMembers(/^struct<(.*)>$/s.exec(struct)?.[1] ?? '').map((member) =>
    /^(\w+):([^:]+|\w+<.*>)$/s.exec(member),
  );
  return members.includes(null)
    ? undefined
    : members.map((found) => actualColumn(found?.[1] as string, found?.[2] as string));
}

/** The members of the structs in a type that `actualColumn` leaves out, since etlc has no field for them. */
export function unreadMembers(typeName: string): string[] {
  const inner = /^(.*)\[\d*\]$/s.exec(typeName)?.[1] ?? /^(?:array|map)[(<](.*)[)>]$/is.exec(typeName)?.[1];
  if (inner !== undefined) return unreadMembers((splitMembers(inner).at(-1) as string).trim());
  const members = /^(?:struct|row)[(<](.*)[)>]$/is.exec(typeName)?.[1];
  return splitMembers(members ?? '').flatMap((member) =>
    member === ''
      ? []
      : parseMember(member).length === 0
        ? member.trim()
        : unreadMembers(MEMBER.exec(member)?.[4] ?? ''),
  );
}

function parseType(text: string): DataType | undefined {
  const [, inner = /^(.*)\[\d*\]$/s.exec(text)?.[1]] = /^array[(<](.*)[)>]$/is.exec(text) ?? [];
  if (inner !== undefined) {
    const element = parseType(inner);
    return element && { kind: 'array', element, nullable: true };
  }
  const [key, value] = splitMembers(/^map[(<](.*)[)>]$/is.exec(text)?.[1] ?? '').map(
    (part) => part && parseType(part.trim()),
  );
  if (key && value) return /^(string|int|long)$/.test(key.kind) ? { kind: 'map', value, nullable: true } : undefined;
  const members = /^(?:struct|row)[(<](.*)[)>]$/is.exec(text)?.[1];
  if (members !== undefined)
    return { kind: 'struct', fields: splitMembers(members).flatMap(parseMember), nullable: true };

  const [, precision, scale] = /^decimal\((\d+),\s*(\d+)\)$/i.exec(text) ?? [];
  if (precision) return { kind: 'decimal', precision: Number(precision), scale: Number(scale), nullable: true };
  const kind = SCALARS.find(([pattern]) => pattern.test(text.toLowerCase()))?.[1];
  return kind && ({ kind, nullable: true } as DataType);
}

function parseMember(member: string): NamedField[] {
  const [, quoted, ticked, plain, typeName = ''] = MEMBER.exec(member) ?? [];
  const type = parseType(typeName);
  return type ? [{ name: quoted?.replaceAll('""', '"') ?? ticked?.replaceAll('``', '`') ?? plain ?? '', type }] : [];
}

function splitMembers(text: string): string[] {
  const members = [''];
  let depth = 0;
  for (const { text: token } of sqlTokens(text)) {
    depth += token === '(' || token === '<' ? 1 : token === ')' || token === '>' ? -1 : 0;
    if (token === ',' && depth === 0) members.push('');
    else members[members.length - 1] += token;
  }
  return members;
}

/** Of the rows of a `describe`: a name and a type each. */
export function actualColumns(rows: readonly (readonly unknown[])[]): ActualColumn[] {
  return rows.map(([name, type]) => actualColumn(String(name), String(type)));
}
