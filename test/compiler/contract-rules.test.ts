// A contract's types, quality rules and relationships.
import { pull } from 'etlc/api';
import { dryRun } from 'etlc/testing';
import { expect, test } from 'vitest';
import { failureOf } from '../support/engine.ts';
import { project } from '../support/project.ts';

const HEAD = 'apiVersion: v3.1.0\nkind: DataContract\n';

const typesOf = async (...properties) => {
  const listed = properties.map((property, at) => `      - { name: c${at}, ${property} }\n`).join('');
  const { folder } = project({ 'c.yaml': `${HEAD}schema:\n  - name: a\n    properties:\n${listed}` });
  return [...(await pull('c.yaml', { cwd: folder })).code.matchAll(/c\d: t\.(.*)\.nullable/g)].map(([, type]) => type);
};

test('a type is exact, or an error at its place', async () => {
  const physical = ['serial', 'bigserial', 'int2', 'money', '"numeric(20, 2)"'].map(
    (type) => `logicalType: number, physicalType: ${type}`,
  );
  expect(await typesOf(...physical, 'logicalType: object', 'logicalType: array', 'physicalType: time')).toEqual([
    'int()',
    'long()',
    'int()',
    'decimal(19, 4)',
    'decimal(20, 2)',
    'string()',
    'string()',
    'time()',
  ]);
  for (const type of ['decimal', '"numeric(50, 2)"'])
    expect((await failureOf(typesOf(`logicalType: number, physicalType: ${type}`))).framed).toMatch(
      /c\.yaml:6:\d+ .*digits of "c0"/,
    );
});

const contract = (rules) => `${HEAD}servers: [{ server: here, type: local, path: "data/{object}.csv", format: csv }]
schema:
  - name: orders
    quality: [${rules.table}]
    properties:
      - { name: id, logicalType: integer }
      - { name: parent, logicalType: integer, relationships: [{ to: orders.id }] }
      - { name: shop, logicalType: string, quality: [${rules.shop}], relationships: [{ to: shops.code }] }
  - name: shops
    properties: [{ name: code, logicalType: string }]
customProperties: { schemaName: orders, transformationModule: ./same.ts, transformationExport: same, input: in.csv }`;

test('each rule of the library, and each relationship, is an audit', async () => {
  // Each with whether the rows break it.
  const table = [
    ['metric: rowCount, mustBe: 4', 0],
    ['metric: rowCount, mustBeBetween: [5, 9]', 1],
    ['metric: duplicateValues, mustBe: 0, arguments: { properties: [id, shop] }', 0],
  ];
  const shop = [
    ['metric: nullValues, mustBe: 0', 1],
    ['metric: nullValues, mustBeLessOrEqualTo: 25, unit: percent', 0],
    ['metric: nullValues, mustBeLessThan: 25, unit: percent', 1],
    ['metric: missingValues, mustBe: 2, arguments: { missingValues: [null, zz] }', 0],
    ['metric: invalidValues, mustBe: 1, arguments: { validValues: [a] }', 0],
    ['metric: invalidValues, mustBe: 0, arguments: { pattern: "^[a-z]$" }', 1],
    ['rule: duplicateCount, mustNotBe: 1', 1],
  ];
  const written = (rules) => rules.map(([rule]) => `{ ${rule}, severity: warning }`).join(', ');
  const { folder, write } = project({
    'c.yaml': contract({ table: written(table), shop: written(shop) }),
    'same.ts': `import { filter, record, t } from 'etlc';
      export const same = filter(record({ id: t.int(), parent: t.int().nullable(), shop: t.string().nullable() }), () => true);`,
    'in.csv': 'id,parent,shop\n1,,a\n2,1,a\n3,1,\n4,2,zz\n',
    'data/shops.csv': 'code\na\nzz\n',
  });
  const tried = () => dryRun('c.yaml', { cwd: folder, readSources: true, logLevel: 'error' });
  expect((await tried()).audits.map(({ failures }) => failures)).toEqual([
    ...[...table, ...shop].map(([, fails]) => fails),
    0,
    0,
  ]);
  write('in.csv', 'id,parent,shop\n1,7,b\n');
  expect((await failureOf(tried())).message).toMatch(/audit "parent in orders"[\s\S]*audit "shop in shops"/);
  write('c.yaml', contract({ table: '', shop: '' }).replace('{object}', 'all'));
  expect((await failureOf(tried())).message).toMatch(/^(?![\s\S]*in shops)[\s\S]*parent in orders/);
  const inSql = (more) =>
    write('c.yaml', contract({ table: `{ type: sql, query: select 1, mustBe: 0${more} }`, shop: '' }));
  write('in.csv', 'id,parent,shop\n1,,a\n');
  inSql('');
  expect((await failureOf(tried())).message).toMatch(/cannot check the quality rule sql[\s\S]*severity: warning/);
  inSql(', severity: warning');
  expect((await tried()).rows).toHaveLength(1);
});
