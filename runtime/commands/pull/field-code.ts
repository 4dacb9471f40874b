// Fields as the TypeScript that declares them.
import type { DataType, FieldSpec, NamedField } from '../../../dsl/data-type.ts';

export function quoted(text: string): string {
  return `'${JSON.stringify(text)
    .slice(1, -1)
    .replace(/\\.|'/g, (found) => (found === "'" ? "\\'" : found === '\\"' ? '"' : found))}'`;
}

export function keyCode(name: string): string {
  return name === '__proto__' ? `[${quoted(name)}]` : /^[\p{L}_$][\p{L}\p{N}_$]*$/u.test(name) ? name : quoted(name);
}

export function typeCode(type: DataType): string {
  if (type.kind === 'decimal') return `t.decimal(${type.precision}, ${type.scale})`;
  if (type.kind === 'string' && type.values) return `t.enum(${valueCode(type.values)})`;
  if (type.kind === 'array') return `t.array(${fieldCode({ type: type.element })})`;
  if (type.kind === 'map') return `t.map(${fieldCode({ type: type.value })})`;
  if (type.kind === 'struct')
    return `t.struct({ ${type.fields.map((field) => `${keyCode(field.name)}: ${fieldCode(field)}`).join(', ')} })`;
  return `t.${type.kind === 'null' ? 'string' : type.kind}()`;
}

export function fieldCode({ type, column, description }: FieldSpec): string {
  return [
    typeCode(type),
    type.nullable && 'nullable()',
    column !== undefined && `column(${quoted(column)})`,
    description && `describe(${quoted(description)})`,
  ]
    .filter(Boolean)
    .join('.');
}

export function recordCode(fields: readonly NamedField[]): string {
  return `record({\n${fields.map((field) => `  ${keyCode(field.name)}: ${fieldCode(field)},\n`).join('')}})`;
}

export function valueCode(value: unknown): string {
  return typeof value === 'string'
    ? quoted(value)
    : Array.isArray(value)
      ? `[${value.map(valueCode).join(', ')}]`
      : typeof value === 'object' && value !== null
        ? `{ ${Object.entries(value)
            .map(([key, part]) => `${keyCode(key)}: ${valueCode(part)}`)
            .join(', ')} }`
        : String(value);
}

/** The call that reads a source with its record. */
export function sourceCode(callee: string, source: string, record: string, options: object): string {
  return `${callee}(${[quoted(source), record, ...(Object.keys(options).length > 0 ? [valueCode(options)] : [])].join(', ')})`;
}
