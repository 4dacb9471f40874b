// A data contract as a job: its transformation makes the rows, and its schema fixes and audits them.

import { Dataset } from '../../../dsl/dataset.ts';
import { job } from '../../../dsl/job.ts';
import type { Output } from '../../../dsl/loads.ts';
import type { RecordType } from '../../../dsl/record.ts';
import type { Operation, Step } from '../../../dsl/step.ts';
import { suggest } from '../../diagnostics/suggest.ts';
import {
  type Entry,
  nestedUnder,
  normalizeKey,
  type Params,
  Section,
  type Setting,
  settingOf,
} from '../../params/setting.ts';
import { EXTENSIONS } from '../../sql/locations.ts';
import { withNullable } from '../../terms/types.ts';
import { type AssembledJob, type Assembly, asStruct, findPart, recordIn } from './assemble.ts';
import { qualityAudits } from './contract-quality.ts';
import type { Relationship } from './contract-relationships.ts';
import { relationshipsOf } from './contract-relationships.ts';
import { type ContractColumn, columnsOf, schemaObject } from './contract-schema.ts';
import { serverOutput } from './contract-server.ts';
import { type Exports, parseReference } from './exports.ts';
import { BUILT_IN, exportedPart, type Part, type PartCall } from './parts.ts';
import { nameOfDocument } from './pipeline.ts';
import { registryFor } from './registry.ts';
import { callingAt, siteAt } from './sites.ts';

/** `customProperties` is a map, or the standard's list of `property` and `value`. */
export function customProperties(owner: Section): Entry[] {
  const given = owner.get('customProperties');
  if (given?.kind !== 'list') return [...new Section(given, 'customProperties').entries];
  return given.items.map((item) => {
    const pair = new Section(item, 'A custom property');
    return {
      key: pair.required('property'),
      span: pair.spanOf('property'),
      value: pair.get('value') ?? { kind: 'value', value: null },
    };
  });
}

export async function assembleContract(
  file: string,
  document: Setting,
  exports: Exports,
  environment: string | undefined,
): Promise<AssembledJob> {
  const contract = new Section(document, 'A contract');
  const sectionOf = (entries: Entry[]): Section =>
    new Section({ kind: 'map', entries, span: contract.spanOf('customProperties') }, 'customProperties');
  const object = schemaObject(contract, sectionOf(customProperties(contract)).text('schemaName'));
  const custom = sectionOf([...customProperties(contract), ...customProperties(object)]);
  const assembly = { file, exports, registry: registryFor(file, custom.text('registry')) };
  const columns = columnsOf(object);
  const { part, config, span } = await transformationOf(assembly, custom);
  const taken = part.params.find(({ name }) => name === 'input' || name === 'output');
  if (taken)
    throw custom.refuse(
      `In a contract, "${taken.name}" cannot name a parameter of the transformation.`,
      'Rename the parameter.',
      span,
    );

  const input = custom.get('input') && endpointOf('from', custom.get('input') as Setting);
  const fields = input && ((await recordIn(assembly, input.config)) ?? part.accepts);
  if (input ? part.input === 'none' : part.input === 'required')
    throw custom.refuse(
      `This transformation takes ${input ? 'no input' : 'an input'}.`,
      input ? 'Remove the custom property input.' : 'Add the custom property input, with a path or a table.',
      span,
    );
  const output = endpointOf('to', custom.get('output') ?? serverOutput(contract, object, environment));
  const partitions = columns
    .filter(({ property }) => property.flag('partitioned'))
    .sort((a, b) => positionOf(a) - positionOf(b));
  const quality = qualityAudits(object, columns);
  const pathOf = (of: Section): string | undefined =>
    endpointOf('from', serverOutput(contract, of, environment)).config.text('path');
  // One path for all objects does not say where another's rows are.
  const isFindable = (other: Section): boolean =>
    other.text('name') === object.text('name') || pathOf(other) === undefined || pathOf(other) !== pathOf(object);
  const { relationships, unchecked } = relationshipsOf(contract, object, columns, isFindable);
  unchecked.push(...quality.unchecked);

  /** The rows that a foreign key must be among: the job's own, or those that the other object has on the same server. */
  const referenced = ({ object: other, on, span: at }: Relationship, own: Step, context: PartCall['context']): Step => {
    if (other.text('name') === object.text('name')) return own;
    const end = endpointOf('from', serverOutput(contract, other, environment));
    const keys = on.map(([, { field, physicalName }]) => ({
      name: field.name,
      column: physicalName,
      type: withNullable(field.type, true),
    }));
    const params = {
      [end.config.get('table') ? 'table' : 'path']: end.config.text('table') ?? end.config.text('path'),
    };
    return end.part.run({ params, input: undefined, fields: keys, context, call: callingAt(at) }).rows.step;
  };

  const plan = ({ input: reading, output: writing, ...params }: Params, context: PartCall['context']): Output => {
    if (unchecked.length > 0) context.log.warn(`etlc does not check ${unchecked.join('; ')}.`);
    const given = input?.part.run({
      params: reading as Params,
      input: undefined,
      fields,
      context,
      call: input.call,
    }).rows;
    const { rows } = part.run({ params, input: given, fields: undefined, context, call: callingAt(span) });
    const stored = columns.map(({ field, physicalName }) => ({ ...field, name: physicalName }));
    const after = (first: Step, operations: readonly Operation[]): Step =>
      operations.reduce<Step>((step, operation) => ({ ...operation, input: step }), first);
    const [fitting, ...others] = contractChecks(columns, object) as [Operation, ...Operation[]];
    const fitted = after(rows.step, [fitting]);
    const references = relationships.map(
      (relationship): Operation => ({
        kind: 'expect',
        about: 'references',
        other: referenced(relationship, fitted, context),
        on: Object.fromEntries(relationship.on.map(([own, { field }]) => [own, field.name])),
        audit: {
          name: `${relationship.on.map(([own]) => own).join(', ')} in ${relationship.object.text('name')}`,
          onFailure: 'fail',
        },
        site: siteAt('expectReferences', relationship.span),
      }),
    );
    const audited = new Dataset<Record<string, unknown>>(after(fitted, [...quality.audits, ...references, ...others]));
    return output.part.run({
      params: writing as Params,
      input: audited,
      fields: stored,
      context,
      call: callingAt(object.spanOf('name')),
    }).output as Output;
  };
  const endpoints = [...(input ? [asStruct('input', input.part.params)] : []), asStruct('output', output.part.params)];
  const name = (contract.text('name') ?? nameOfDocument(file)).replace(/[^\p{L}\p{N}_. -]+/gu, '-');
  const transformationConfig = new Section(custom.get('transformationConfig'), 'transformationConfig');
  const stray = transformationConfig.entries.find(
    ({ key }) => !part.params.some((field) => normalizeKey(field.name) === normalizeKey(key.split('.')[0] ?? '')),
  );
  if (stray)
    throw custom.refuse(
      `The transformation has no parameter "${stray.key}".`,
      suggest(stray.key, part.params, 'parameters'),
      stray.span,
    );
  return {
    job: callingAt(span)('job', () =>
      job(name, { params: { fields: [...part.params, ...endpoints] } as unknown as RecordType, plan }),
    ),
    defaults: [
      ...(config ? [config] : []),
      transformationConfig.without(),
      ...(input ? [nestedUnder('input', input.config.without('format', 'record', 'columns'))] : []),
      settingOf({
        output: { partitionBy: partitions.length > 0 ? partitions.map(({ physicalName }) => physicalName) : undefined },
      }),
      nestedUnder('output', output.config.without('format')),
    ],
  };
}

const positionOf = ({ property }: ContractColumn): number => Number(property.text('partitionKeyPosition') ?? 0);

async function transformationOf(
  assembly: Assembly,
  custom: Section,
): Promise<Awaited<ReturnType<typeof findPart>> & Pick<Section, 'span'>> {
  const [name, version, module] = [
    custom.text('transformationName'),
    custom.text('transformationVersion'),
    custom.text('transformationModule'),
  ];
  const span = custom.spanOf(name === undefined ? 'transformationModule' : 'transformationName');
  if (name !== undefined) return { ...(await findPart(assembly, version ? `${name}@${version}` : name, span)), span };
  if (module === undefined)
    throw custom.refuse(
      'This contract names no transformation.',
      'Add the custom property transformationName, or transformationModule and transformationExport.',
    );
  const reference = parseReference(module, assembly.file, span);
  return {
    part: await exportedPart(assembly.exports, {
      ...reference,
      name: custom.text('transformationExport') ?? reference.name,
    }),
    span,
  };
}

/** The source or the load that a `path` or a `table` stands for. A bare text is a path. */
function endpointOf(side: 'from' | 'to', given: Setting): { part: Part; config: Section; call: PartCall['call'] } {
  const config = new Section(
    given.kind === 'text' ? nestedUnder('path', given) : given,
    side === 'from' ? 'input' : 'output',
  );
  const extension = /\.(\w+?)(\.gz|\.zst)?$/.exec(config.text('path') ?? '')?.[1]?.toLowerCase() ?? '';
  const byName = Object.entries(EXTENSIONS).find(([, extensions]) =>
    (extensions as readonly string[]).includes(extension),
  )?.[0];
  const format = config.get('table') ? 'table' : (config.text('format')?.toLowerCase() ?? byName ?? 'parquet');
  const part = BUILT_IN[`${side}${format.charAt(0).toUpperCase()}${format.slice(1)}`];
  if (!part)
    throw config.refuse(`etlc has no format "${format}".`, 'Use csv, json or parquet.', config.spanOf('format'));
  return { part, config, call: callingAt(given.span, given) };
}

/** Fits the rows to the schema, with null allowed, so that a missing value is a failed audit and not a failed build. */
function contractChecks(columns: readonly ContractColumn[], object: Section): Operation[] {
  const audit = (name: string, { property }: Pick<ContractColumn, 'property'>) =>
    ({ kind: 'expect', audit: { name, onFailure: 'fail' }, site: siteAt('expect', property.spanOf('name')) }) as const;
  const site = siteAt('as', object.spanOf('name'), object.get('properties'));
  const required = columns.filter(({ field }) => !field.type.nullable);
  const key = columns.filter(({ property }) => property.flag('primaryKey')).map(({ field }) => field.name);
  const unique = columns.filter(
    ({ field, property }) => property.flag('unique') && !(key.length === 1 && key[0] === field.name),
  );
  return [
    { kind: 'as', fields: columns.map(({ field }) => ({ ...field, type: withNullable(field.type, true) })), site },
    ...required.map(
      (column) =>
        ({ ...audit(`required ${column.field.name}`, column), about: 'present', name: column.field.name }) as const,
    ),
    ...(key.length > 0
      ? [{ ...audit(`unique ${key.join(', ')}`, { property: object }), about: 'unique', names: key } as const]
      : []),
    ...unique.map(
      (column) =>
        ({
          ...audit(`unique ${column.field.name}`, column),
          about: 'unique',
          names: [column.field.name],
          skipsNulls: true,
        }) as const,
    ),
    // No row is dropped here, since the audits have passed. It tells the compiler so.
    ...(required.length > 0
      ? [{ kind: 'dropNulls', names: required.map(({ field }) => field.name), site } as const]
      : []),
    {
      kind: 'rename',
      names: Object.fromEntries(columns.map(({ field, physicalName }) => [field.name, physicalName])),
      site,
    },
  ];
}
