import { fieldValue, findMismatch } from './check-value.ts';
import type { NamedField } from './data-type.ts';
import { plainDigits } from './decimal-text.ts';
import { parseAs } from './functions/parse.ts';
import type { AnyRow } from './row-types.ts';
import { type Operation, type Step, unwind } from './step.ts';

/** Runs a dataset's operations on one row in plain JavaScript. Null means that the row was dropped. */
export function runRow(step: Step, input: object): AnyRow | null {
  let row: AnyRow | null = input as AnyRow;
  for (const operation of unwind(step).operations) {
    if (row === null) break;
    row = applyOperation(operation, row);
  }
  return row;
}

/** A component sees the fields of its record and no others, here as on an engine. */
export function narrowRow(row: object, fields: readonly NamedField[]): AnyRow {
  return Object.fromEntries(fields.map((field) => [field.name, fieldValue(row, field)]));
}

export function storeRow(result: unknown): AnyRow {
  return Object.fromEntries(Object.entries(result as AnyRow).map(([name, value]) => [name, value ?? null]));
}

/** A function may change its row, or sort one of its arrays, and the next step does not see that. */
function ownCopy(row: AnyRow): never {
  return Object.fromEntries(
    Object.entries(row).map(([name, value]) => [name, Array.isArray(value) ? [...value] : value]),
  ) as never;
}

function applyOperation(operation: Operation, row: AnyRow): AnyRow | null {
  switch (operation.kind) {
    case 'filter':
      return operation.fn(ownCopy(operation.accepts ? narrowRow(row, operation.accepts) : row)) ? row : null;
    case 'map': {
      const result = operation.fn(ownCopy(row));
      return operation.returns ? narrowRow(result as object, operation.returns) : storeRow(result);
    }
    case 'add':
      return { ...row, ...storeRow(operation.fn(ownCopy(row))) };
    case 'accept':
    case 'as':
      return narrowRow(row, operation.fields);
    case 'cast':
      return { ...row, ...Object.fromEntries(operation.fields.map((field) => [field.name, castValue(row, field)])) };
    case 'select':
      return Object.fromEntries(operation.names.map((name) => [name, row[name]]));
    case 'drop':
      return Object.fromEntries(Object.entries(row).filter(([name]) => !operation.names.includes(name)));
    case 'dropNulls':
      return (operation.names.length > 0 ? operation.names : Object.keys(row)).some((name) => row[name] === null)
        ? null
        : row;
    case 'rename': {
      const names = new Map(Object.entries(operation.names));
      return Object.fromEntries(Object.entries(row).map(([name, value]) => [names.get(name) ?? name, value]));
    }
    case 'expect': {
      const { name, onFailure } = operation.audit;
      if (operation.about !== 'rows' || onFailure === 'warn' || operation.fn({ ...row } as never)) return row;
      if (onFailure === 'fail') throw new Error(`The row fails the audit "${name}".`);
      return null;
    }
    case 'describe':
    case 'metrics':
    case 'distinct':
    case 'sort':
    case 'cache':
    case 'hint':
      return row;
    case 'limit':
    case 'top':
      return operation.count > 0 ? row : null;
    default:
      throw new Error(
        `A transform with a ${operation.kind} does not give one row for one row. Test it with dryRun() from etlc/testing.`,
      );
  }
}

function castValue(row: AnyRow, field: NamedField): unknown {
  const value = fieldValue(row, field);
  if (!findMismatch(value, field.type)) return value;
  const text = typeof value === 'number' && field.type.kind !== 'string' ? plainDigits(value) : String(value);
  const cast =
    value === null ? null : parseAs(field.type.kind === 'date' ? text.replace(/ 00:00:00$/, '') : text, field.type);
  if (cast === null) throw new Error(`"${field.name}" cannot be cast: ${findMismatch(value, field.type)}`);
  return cast;
}
