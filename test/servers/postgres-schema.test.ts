import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { check, pull, run } from 'etlc/api';
import { expect, test } from 'vitest';
import { jobsIn } from '../support/jobs.ts';
import { database } from '../support/postgres.ts';
import { JOB, moduleFor, STATEMENTS } from '../support/schemas.ts';

test('a schema becomes a module that jobs can use, and check --live names a new column', async () => {
  const space = database(STATEMENTS.join(';'), { 'lines.etl.ts': JOB });
  const { options, said } = jobsIn(space);
  const { code } = await pull(`shop.${space.id}.*`, { ...options, into: 'shop.ts' });
  expect(code.replace(/.*\n/, '')).toBe(moduleFor(`shop.${space.id}`));
  await run('.', options);
  expect(readFileSync(join(space.folder, 'lines.csv'), 'utf8')).toContain("it's paid,2.50,a@example.com");
  space.ask('alter table customers add column phone text');
  await check('.', { ...options, live: true });
  expect(said().match(/\S+ has a column.*/g)).toEqual([
    `shop.${space.id}.customers has a column that no record names: "phone".`,
  ]);
});

test('partitions are left out, and enums show through domains and arrays', async () => {
  const space = database(`create type mood as enum ('ok'); create domain feeling as mood;
    create table "Events" (day date primary key, own feeling, moods mood[] not null) partition by range (day);
    create table events_all partition of "Events" default; create table notes (day date references "Events");
    insert into "Events" values ('2024-01-31', 'ok', '{ok}')`);
  const { options, define } = jobsIn(space);
  const { code } = await pull(`shop.${space.id}.*`, { ...options, into: 'shop.ts' });
  expect(code.match(/(?<=fromTable\(').*(?=')/g)).toEqual([`shop.${space.id}.Events`, `shop.${space.id}.notes`]);
  expect(code).toContain("own: t.enum(['ok']).nullable(),\n  moods: t.array(t.enum(['ok']).nullable()),");
  expect(code).toContain("foreign: { Events: { day: 'day' } },");
  define("import { events } from './shop.ts'; export default job('j', { plan: () => events.into(toJson('events.jsonl')) });");
  await run('.', options);
  expect(JSON.parse(readFileSync(join(space.folder, 'events.jsonl'), 'utf8'))).toEqual({
    day: '2024-01-31',
    own: 'ok',
    moods: ['ok'],
  });
});
