// The schema of a contract in the Open Data Contract Standard v3, as a record.
import type { DataType, NamedField } from '../../../dsl/data-type.ts';
import { suggest } from '../../diagnostics/suggest.ts';
import { Section, type Setting } from '../../params/setting.ts';
import { typeNamed } from './assemble.ts';

export interface ContractColumn {
  readonly field: NamedField;
  /** Its name where it is stored. */
  readonly physicalName: string;
  readonly property: Section;
}

const LOGICAL: Readonly<Record<string, DataType['kind']>> = {
  string: 'string',
  boolean: 'boolean',
  integer: 'long',
  number: 'double',
  date: 'date',
  timestamp: 'timestamp',
  time: 'string',
};

type Kinds = readonly (readonly [RegExp, DataType['kind']])[];

const PHYSICAL: Kinds = [
  [/^(int|integer|int4|int32|i32|smallint|tinyint)$/, 'int'],
  [/^(bigint|long|int8|int64|i64)$/, 'long'],
  [/^(double|float|real)/, 'double'],
  [/^(timestamp|datetime)/, 'timestamp'],
  [/^date$/, 'date'],
  [/^bool/, 'boolean'],
  [/^(string|text|n?(var)?char|uuid)/, 'string'],
];
/** These and `EXACT` count only where the logical type leaves it open, since any other already holds the values. */
const OTHER_PHYSICAL: Kinds = [
  [
    /^(int|integer|int[12]|int16|i(8|16)|u(8|16)|(small|tiny|medium)int|short|byte|(small)?serial[24]?)(\(\d+\))?$/,
    'int',
  ],
  [/^(bigint|u32|bigserial|serial8)(\(\d+\))?$/, 'long'],
  [/^(f32|f64|binary_(double|float))$/, 'double'],
  [/^time(\(\d\))?( without time zone)?$/, 'time'],
  [/^(jsonb?|xml|clob|ntext|uniqueidentifier)$/, 'string'],
  [/^((var)?binary|blob|bytea|bytes)\b/, 'binary'],
];
const EXACT: Readonly<Record<string, string>> = {
  money: 'decimal(19, 4)',
  smallmoney: 'decimal(10, 4)',
  u64: 'decimal(20, 0)',
  uint64: 'decimal(20, 0)',
};
const JSON_TEXT: DataType = { kind: 'string', nullable: true };

export function isContract(document: Setting): boolean {
  const top = document.kind === 'map' ? new Section(document, 'A document') : undefined;
  return top !== undefined && (top.get('apiVersion') !== undefined || top.text('kind') === 'DataContract');
}

/** The object of the schema that is named, or the only one. */
export function schemaObject(contract: Section, name: string | undefined): Section {
  const version = contract.required('apiVersion');
  if (!/^v?3(\.|$)/.test(version))
    throw contract.refuse(
      `This contract is of version ${version} of the standard.`,
      'etlc reads version 3.',
      contract.spanOf('apiVersion'),
    );
  const objects = contract.sections('schema', 'An object of the schema');
  const found =
    name === undefined && objects.length === 1 ? objects[0] : objects.find((object) => object.text('name') === name);
  if (found) return found;
  if (objects.length === 0)
    throw contract.refuse('This contract has no schema.', 'Add one, with the properties of the output.');
  const names = objects.map((object) => object.required('name'));
  throw contract.refuse(
    name === undefined ? 'This contract has several objects in its schema.' : `The schema has no object "${name}".`,
    `Name one in the custom property schemaName. ${suggest(name ?? '', names, 'objects')}`,
    contract.spanOf('schema'),
  );
}

export function columnsOf(object: Section): ContractColumn[] {
  const properties = object.sections('properties', 'A property');
  if (properties.length === 0)
    throw object.refuse('This object has no properties.', 'List its columns under properties.');
  return properties.map((property) => {
    const [name, description] = [property.required('name'), property.text('description')];
    const nullable = !property.flag('required') && !property.flag('primaryKey');
    return {
      field: { name, type: { ...typeOf(property), nullable }, ...(description ? { description } : {}) },
      physicalName: property.text('physicalName') ?? name,
      property,
    };
  });
}

/** The physical type is the more exact, where etlc knows it. */
function typeOf(property: Section): DataType {
  const [logical, physical = ''] = [property.text('logicalType'), property.text('physicalType')?.toLowerCase()];
  const name = property.text('name') ?? 'items';
  if (logical === 'object')
    return property.list('properties').length === 0
      ? JSON_TEXT
      : { kind: 'struct', fields: columnsOf(property).map(({ field }) => field), nullable: true };
  if (logical === 'array')
    return property.get('items')
      ? { kind: 'array', element: typeOf(new Section(property.get('items'), 'items')), nullable: true }
      : JSON_TEXT;
  const format = new Section(property.get('logicalTypeOptions'), 'logicalTypeOptions').text('format');
  const isOpen = logical === 'number' || logical === undefined;
  const spelt = isOpen && Object.hasOwn(EXACT, physical) ? EXACT[physical] : undefined;
  const exact = spelt || physical.includes('(') ? typeNamed(spelt ?? physical) : undefined;
  const byName = (type = ''): DataType['kind'] | undefined =>
    [...PHYSICAL, ...(isOpen ? OTHER_PHYSICAL : [])].find(([pattern]) => pattern.test(type))?.[1];
  const isKnown = logical === undefined || Object.hasOwn(LOGICAL, logical);
  // A double is no stand-in for a number that may have more digits.
  if (isKnown && !exact && !byName(physical) && physical !== '' && isOpen)
    throw property.refuse(
      `etlc cannot tell the digits of "${name}" from its physicalType ${physical}.`,
      'Give one such as decimal(18, 2), with at most 38 digits; or double.',
      property.spanOf('physicalType'),
    );
  const kind = byName(physical) ?? (logical === 'integer' ? byName(format) : undefined) ?? LOGICAL[logical ?? ''];
  if (isKnown && (exact || kind)) return exact ?? ({ kind, nullable: true } as DataType);
  throw property.refuse(
    `The property "${name}" has no type that etlc knows.`,
    suggest(logical ?? '', [...Object.keys(LOGICAL), 'object', 'array'], 'logical types'),
    property.spanOf('logicalType') ?? property.span,
  );
}

/** What may have rules: the object, and each property with its column. */
export function ownersOf(object: Section, columns: readonly ContractColumn[]): (readonly [Section, string?])[] {
  return [[object], ...columns.map(({ property, field }) => [property, field.name] as const)];
}
