import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import {
  bigint,
  boolean,
  integer,
  jsonb,
  numeric,
  pgEnum,
  pgTable,
  serial,
  text,
  timestamp,
  uuid,
} from 'drizzle-orm/pg-core';
import { createSelectSchema } from 'drizzle-zod';
import { fromIterable, record, recordOf, t } from 'etlc';
import { collect } from 'etlc/api';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { project, ROOT } from '../support/project.ts';

test('each field of a Zod schema gets its column', () => {
  const Address = z.object({ city: z.string(), zip: z.string().optional() }).meta({ id: 'Address' });
  const schema = z.object({
    id: z.uuid().describe('The key'),
    small: z.int32(),
    count: z.int().default(1),
    big: z.bigint().nullable(),
    ratio: z.number().nullish(),
    ok: z.boolean(),
    day: z.iso.date(),
    at: z.iso.datetime(),
    status: z.enum(['open', 'closed']).nullable(),
    kind: z.union([z.literal('a'), z.literal('b')]),
    only: z.literal('x'),
    tags: z.array(z.string().nullable()),
    prices: z.record(z.string(), z.number()),
    home: Address,
    work: Address.nullable(),
    parsed: z.string().transform(Number).pipe(z.number()),
  });
  const address = t.struct({ city: t.string(), zip: t.string().nullable() });
  expect(recordOf(schema).fields).toEqual(
    record({
      id: t.string().describe('The key'),
      small: t.int(),
      count: t.long().default(1),
      big: t.bigint().nullable(),
      ratio: t.double().nullable(),
      ok: t.boolean(),
      day: t.date(),
      at: t.string(),
      status: t.enum(['open', 'closed']).nullable(),
      kind: t.enum(['a', 'b']),
      only: t.enum(['x']),
      tags: t.array(t.string().nullable()),
      prices: t.map(t.double()),
      home: address,
      work: address.nullable(),
      parsed: t.double(),
    }).fields,
  );
});

const Tree = z.object({
  get children() {
    return z.array(Tree);
  },
});

test.each([
  [z.date(), 'it is a Date'],
  [z.any(), 'its schema does not say'],
  [z.set(z.string()), 'its schema does not say'],
  [z.string().transform((value) => value.length), 'its schema does not say'],
  [z.record(z.string(), z.unknown()), 'its schema does not say'],
  [z.union([z.string(), z.number()]), 'it has several types'],
  [z.literal([1, 2]), 'only texts can be listed'],
  [z.tuple([z.string()]), 'it is a tuple'],
  [z.null(), 'it is always null'],
  [Tree, 'it holds itself'],
])('what has no exact column is refused by its name: case %#', (odd, why) => {
  expect(() => recordOf(z.object({ outer: z.object({ odd }) }))).toThrow(
    new RegExp(`"outer\\.odd[.\\w]*" has no exact column: ${why}`),
  );
});

test('it takes the standard from any library, and nothing else', () => {
  const output = () => ({ properties: { id: { type: ['integer', 'null'] } }, required: ['id'] });
  const other = { '~standard': { vendor: 'other', jsonSchema: { output } } };
  expect(recordOf(other).fields).toEqual(record({ id: t.long().nullable() }).fields);
  expect(() => recordOf(other, { di: t.int() })).toThrow('has no field "di"');
  expect(() => recordOf({ '~standard': {} })).toThrow('needs a schema with Standard JSON Schema');
  expect(() => recordOf(z.string())).toThrow('not that of an object');
});

test('a Drizzle table gives a record that takes the rows of its driver', async () => {
  const orders = pgTable('orders', {
    id: serial().primaryKey(),
    key: uuid().notNull(),
    status: pgEnum('status', ['open', 'paid'])().notNull(),
    items: integer(),
    big: bigint({ mode: 'bigint' }),
    gift: boolean().notNull(),
    tags: text().array().notNull(),
    total: numeric({ precision: 12, scale: 2 }).notNull(),
    placedAt: timestamp().notNull(),
    extra: jsonb(),
  });
  const schema = createSelectSchema(orders);
  const own = { total: t.decimal(12, 2), placedAt: t.timestamp() };
  expect(() => recordOf(schema)).toThrow('The field "placedAt" has no exact column');
  expect(() => recordOf(schema, own)).toThrow('The field "extra" has no exact column');
  const Order = recordOf(schema.omit({ extra: true }), own);
  expect(Order.fields.map(({ type }) => type.kind + (type.nullable ? '?' : '')).join(' ')).toBe(
    'int string string int? bigint? boolean array decimal timestamp',
  );
  const row = { id: 1, key: crypto.randomUUID(), status: 'paid', items: null, big: 5n, gift: false, tags: ['a'] };
  expect(await collect(fromIterable(Order, () => [{ ...row, total: '19.90', placedAt: new Date(0) }]))).toEqual([
    { ...row, total: 19.9, placedAt: '1970-01-01 00:00:00' },
  ]);
});

test('the row has the schema’s type', async () => {
  const { folder, etlc } = project({
    'tsconfig.json': '{ "compilerOptions": { "types": ["node"] } }',
    'types.etl.ts': `import { integer, pgTable, text, timestamp } from 'drizzle-orm/pg-core';
      import { createSelectSchema } from 'drizzle-zod';
      import { fromIterable, job, type Row, recordOf, t, type TimestampString, toCsv } from 'etlc';
      import { z } from 'zod';
      type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
      const same = <_ extends true>() => {};
      const user = z.object({ id: z.int(), role: z.enum(['a', 'b']).nullable(), tags: z.array(z.object({ ok: z.boolean() })), sums: z.record(z.string(), z.number()) });
      const User = recordOf(user);
      same<Same<Row<typeof User>, z.infer<typeof user>>>();
      const Loose = recordOf(z.object({ note: z.string().optional(), inner: z.object({ size: z.number().optional() }) }));
      same<Same<Row<typeof Loose>, { note: string | null; inner: { size: number | null } }>>();
      const table = pgTable('a', { id: integer().notNull(), name: text(), at: timestamp().notNull() });
      const Stored = recordOf(createSelectSchema(table), { at: t.timestamp() });
      same<Same<Row<typeof Stored>, { id: number; name: string | null; at: TimestampString }>>();
      const selected: (typeof table.$inferSelect)[] = [];
      export default job('types', { plan: () => fromIterable(Stored, () => selected).into(toCsv('a.csv')) });`,
  });
  for (const name of ['zod', 'drizzle-orm', 'drizzle-zod', '@types'])
    symlinkSync(join(ROOT, 'node_modules', name), join(folder, 'node_modules', name));
  const { code, stderr } = await etlc('check');
  expect(code, stderr).toBe(0);
});
