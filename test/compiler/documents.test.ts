import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import Ajv from 'ajv';
import { check, list, run } from 'etlc/api';
import { dryRun } from 'etlc/testing';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { readDocument } from '../../dist/compiler/load/documents/read-document.js';
import { BUILT_IN } from '../../dist/compiler/load/pipelines/parts.js';
import { COMPONENT_KEYS, PIPELINE_KEYS } from '../../dist/compiler/load/pipelines/pipeline.js';
import { REGISTRY_ENTRY_KEYS } from '../../dist/compiler/load/pipelines/registry.js';
import { failureOf } from '../support/engine.ts';
import { project, ROOT } from '../support/project.ts';

const plain = (setting) =>
  setting.kind === 'map'
    ? Object.fromEntries(setting.entries.map(({ key, value }) => [key, plain(value)]))
    : setting.kind === 'list'
      ? setting.items.map(plain)
      : (setting.text ?? setting.value);
const documentOf = (name, content, more) =>
  plain(readDocument(join(project({ [name]: content, ...more }).folder, name)));

describe('HOCON', () => {
  test.each([
    ['{ "a": 1, b = two words # c\n c.d."e.f": null }', { a: '1', b: 'two words', c: { d: { 'e.f': null } } }],
    ['a { x = 1 }\na { y = 2 }\nb { x = 1 }\nb = 3\nb { y = 2 }', { a: { x: '1', y: '2' }, b: { y: '2' } }],
    [
      'a = ${b}/x\nb = 1\nb = 2\nc = ${?NO_SUCH_VARIABLE}\nd = 1\nd = ${?NO_SUCH_VARIABLE}\nz = ${TZ}',
      { a: '2/x', b: '2', d: '1', z: 'America/New_York' },
    ],
    ['a = [1,\n2\n3,]\na += 4\na = ${a} [5]', { a: ['1', '2', '3', '4', '5'] }],
    ['base { x = 1, y = ${base.x} }\nmore = ${base} { x = 2 }', { base: { x: '1', y: '1' }, more: { x: '2', y: '1' } }],
    ['a = """x\n"y\\""""\nb = "\\u00e9\\n"\ninclude "other"', { a: 'x\n"y\\"', b: 'é\n', c: '1' }],
  ])('%#', (text, expected) => expect(documentOf('a.conf', text, { 'other.conf': 'c: 1' })).toEqual(expected));

  test.each([
    ['a = ${b}\nb = ${a}', 'refer to each other'],
    ['a = ${missing}', 'neither a key nor'],
    ['a = s3://x', 'expected a comma'],
    ['a { b = 1', 'expected "}"'],
    ['include "a.conf"', 'includes itself'],
    [`a = [1]\n${'a = ${a} ${a}\n'.repeat(40)}`, 'beyond the limit'],
    [`a = x\n${'a = ${a}${a}\n'.repeat(40)}`, 'beyond the limit'],
    [`a = 1\n${'a = [${a}, ${a}]\n'.repeat(40)}`, 'beyond the limit'],
  ])('%j is refused', (text, message) => expect(() => documentOf('a.conf', text)).toThrow(message));
});

test('YAML keeps its texts, past marks, other line ends and merges', () => {
  const text = 'base: &base { code: 007, on: True }\rmore:\r\n  <<: *base\n  code: é\n';
  expect(documentOf('a.yaml', `\uFEFF${text}`)).toEqual({
    base: { code: '007', on: 'true' },
    more: { code: 'é', on: 'true' },
  });
  for (const content of [
    Buffer.from(text, 'latin1'),
    ...['\uFEFFa: 1', 'a: 1'].map((each) => Buffer.from(each, 'utf16le')),
  ])
    expect(() => documentOf('a.yaml', content)).toThrow('not in UTF-8');
});

const FILES = {
  'in.csv': 'id,name\n1,a\n2,\n3,\n',
  'parts.ts': `import { filter, fromRows, record, t, transformation } from 'etlc';
    export const Item = record({ id: t.int(), name: t.string().nullable() });
    export const named = filter(Item, (item) => item.name !== null);
    export const above = transformation({ params: record({ floor: t.int() }), optionalInput: Item,
      plan: ({ floor }, items = fromRows(Item, [{ id: 9, name: 'own' }])) => items.filter((item) => item.id > floor) });`,
  'etlc.registry.yaml': `transformations:
  - { name: above, version: 1.9, module: ./parts.ts, export: above, config: { floor: 0 } }
  - { name: above, version: 1.10, module: ./parts.ts, export: above, config: { floor: 1 }, tags: [filters], description: Keeps the high ids }`,
};

describe('a pipeline', () => {
  const PIPELINE = `pipeline-components:
  - { instance-type: from-csv, instance-name: items, instance-config: { path: in.csv, columns: { id: int, name: string? } } }
  - { instance-type: above }
  - { instance-type: toCsv, instance-name: high, instance-config: { path: high.csv } }
  - { instance-type: ./parts.ts#named, instance-input: items }
  - { instance-type: toCsv, instance-name: named, instance-config: { path: named.csv } }
`;

  test('runs its components, with the registry’s highest version and defaults under the pairs', async () => {
    const { folder: cwd, read } = project({ ...FILES, 'p.yaml': PIPELINE });
    await run('p.yaml', { cwd });
    expect([read('high.csv'), read('named.csv')]).toEqual(['id,name\n2,\n3,\n', 'id,name\n1,a\n']);
    await run('p.yaml', { cwd, params: { 'above.floor': '2' } });
    expect(read('high.csv')).toBe('id,name\n3,\n');
    expect(await list({ cwd, search: 'HIGH filters' })).toMatchObject([
      { name: 'above', version: '1.10', params: [{ name: 'floor', type: 'int', isRequired: false }] },
    ]);
  });

  test.each([
    ['type: above }', 'type: abov }', /p\.yaml:3:22 .*no component "abov"[\s\S]*Did you mean "above"/],
    ['type: above }', 'type: above@2 }', /p\.yaml:3:22 .*no version 2/],
    ['type: above }', 'type: above, instance-config: { flor: 1 } }', /p\.yaml:3:48 .*"above" has no parameter "flor"/],
    ['type: above }', 'type: above, instance-config: { floor: high } }', /p\.yaml:3:55 .*must be an int/],
    ['{ path: high.csv }', '{}', /p\.yaml:4:22 .*needs the parameter "high.path"/],
    ['{ path: high.csv }', '{ path: high, partition-by: [nam] }', /p\.yaml:4:96 .*no column "nam"/],
    ['id: int', 'id: string', /p\.yaml:3:22 .*cannot take these rows/],
    ['instance-input: items', 'instance-inputs: items', /p\.yaml:5:40 .*no key "instance-inputs"/],
  ])('%#: a mistake is an error at its place', async (right, wrong, pattern) => {
    const { folder: cwd } = project({ ...FILES, 'p.yaml': PIPELINE.replace(right, wrong) });
    expect((await failureOf(check('p.yaml', { cwd }))).framed).toMatch(pattern);
  });
});

describe('a contract', () => {
  const contract = (name, custom) => `apiVersion: v3.1.0
kind: DataContract
schema:
  - name: items
    properties:
      - { name: id, logicalType: integer, physicalName: item_id, primaryKey: true }
      - { name: name, logicalType: string, ${name} }
customProperties: ${custom}`;
  const tried = (...parts) =>
    dryRun('c.yaml', { cwd: project({ ...FILES, 'c.yaml': contract(...parts) }).folder, readSources: true });

  test('names its transformation by module and export, and writes a table with the physical names', async () => {
    const { outputs } = await tried(
      'required: true',
      '{ transformationModule: ./parts.ts, transformationExport: above, transformationConfig: { floor: 1 } }',
    );
    expect(outputs).toEqual({ items: [{ item_id: 9, name: 'own' }] });
  });

  test('audits what is required, and lets nulls repeat in what is only unique', async () => {
    const custom = '{ transformationName: above, input: in.csv, output: out.csv }';
    expect((await tried('unique: true', custom)).rows).toHaveLength(2);
    expect((await failureOf(tried('required: true', custom))).framed).toMatch(
      /c\.yaml:7:17 - error ETL411: 2 rows failed the audit "required name"/,
    );
  });
});

test('the JSON Schemas have the keys of the code, and take the examples', () => {
  const read = (path) => parse(readFileSync(join(ROOT, path), 'utf8'));
  const [pipeline, registry, contract] = ['pipeline', 'registry', 'contract'].map((name) =>
    read(`schemas/${name}.schema.json`),
  );
  const { component } = pipeline.definitions;
  expect(Object.keys(pipeline.definitions.pipeline.properties)).toEqual(PIPELINE_KEYS);
  expect([Object.keys(component.properties), component.properties['instance-type'].examples]).toEqual([
    COMPONENT_KEYS,
    Object.keys(BUILT_IN),
  ]);
  expect(Object.keys(registry.properties.transformations.items.properties)).toEqual(REGISTRY_ENTRY_KEYS);
  const ajv = new Ajv({ strict: false });
  const documents = [
    [pipeline, 'vehicles/pipeline.yaml'],
    [registry, 'contracts/etlc.registry.yaml'],
    [contract, 'contracts/orders.odcs.yaml'],
  ];
  expect(documents.map(([schema, path]) => ajv.validate(schema, read(`examples/${path}`)))).toEqual([true, true, true]);
  expect(ajv.validate(pipeline, { retries: 'two' })).toBe(false);
});

describe('the server of a contract', () => {
  const targetOf = async (servers, env) => {
    const { folder: cwd } = project({
      'etlc.config.ts': 'export default { environments: { dev: {}, prod: {} } };',
      'orders.odcs.yaml': `apiVersion: v3.0.2
kind: DataContract
id: orders
servers: [${servers}]
schema: [{ name: orders, properties: [{ name: id, logicalType: string }] }]
customProperties:
  - { property: input, value: { path: in.csv, columns: { id: string } } }
  - { property: transformationModule, value: ./same.ts }
  - { property: transformationExport, value: same }`,
      'same.ts': `import { record, t, transformation } from 'etlc';
        export const same = transformation({ input: record({ id: t.string() }), plan: (_, rows) => rows });`,
    });
    return (await check('.', { cwd, env }))[0].plan.steps.at(-1).target.name;
  };

  test.each([
    ['{ environment: prod, schema: live }, { environment: dev, schema: trial }', 'dev', 'trial.orders'],
    ['{ server: prod, schema: live }, { server: dev, schema: trial }', 'dev', 'trial.orders'],
    ['{ server: lake, database: finance }', 'dev', 'finance.orders'],
    ['{ server: shop, database: finance, schema: sales }', undefined, 'finance.sales.orders'],
    ['{ server: file, type: duckdb, database: shop.db, schema: sales }', undefined, 'sales.orders'],
  ])('%s under %s is %s', async (servers, env, target) => expect(await targetOf(servers, env)).toBe(target));

  test.each([
    ['{ environment: prod }, { environment: development }', /no server for the environment "dev"/],
    ['{ server: prod }, { server: development }', /only for "prod", "development"/],
    ['{ environment: prod, schema: live }', /no server for the environment "dev"/],
    ['{ server: lake, path: "out/*/*.parquet", format: parquet }', /stands for many folders/],
  ])('%s is refused under dev', async (servers, message) => {
    const { diagnostics } = await failureOf(targetOf(servers, 'dev'));
    expect(diagnostics).toMatchObject([{ message: expect.stringMatching(message), place: { line: 4 } }]);
  });
});
