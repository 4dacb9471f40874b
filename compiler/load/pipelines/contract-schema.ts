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
const PHYSICAL: readonly (readonly [RegExp, DataType['kind']])[] = [
  [/^(int|integer|int4|int32|i32|smallint|tinyint)$/, 'int'],
  [/^(bigint|long|int8|int64|i64)$/, 'long'],
  [/^(double|float|real)/, 'double'],
  [/^(timestamp|datetime)/, 'timestamp'],
  [/^date$/, 'date'],
  [/^bool/, 'boolean'],
  [/^(string|text|n?(var)?char|uuid)/, 'string'],
];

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
  const objects = contract.list('schema').map((item) => new Section(item, 'An object of the schema'));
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
  const properties = object.list('properties').map((item) => new Section(item, 'A property'));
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
  if (logical === 'object')
    return { kind: 'struct', fields: columnsOf(property).map(({ field }) => field), nullable: true };
  if (logical === 'array') {
    if (!property.get('items'))
      throw property.refuse('This array has no items.', 'Give their logicalType under items.');
    return { kind: 'array', element: typeOf(new Section(property.get('items'), 'items')), nullable: true };
  }
  const format = new Section(property.get('logicalTypeOptions'), 'logicalTypeOptions').text('format');
  const exact = physical.includes('(') ? typeNamed(physical) : undefined;
  const byName = (name = ''): DataType['kind'] | undefined => PHYSICAL.find(([pattern]) => pattern.test(name))?.[1];
  const isKnown = logical === undefined || Object.hasOwn(LOGICAL, logical);
  const kind = byName(physical) ?? (logical === 'integer' ? byName(format) : undefined) ?? LOGICAL[logical ?? ''];
  if (isKnown && (exact || kind)) return exact ?? ({ kind, nullable: true } as DataType);
  throw property.refuse(
    `This property has no type that etlc knows.`,
    suggest(logical ?? '', [...Object.keys(LOGICAL), 'object', 'array'], 'logical types'),
    property.spanOf('logicalType'),
  );
}
