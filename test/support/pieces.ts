// Jobs of every shape that can be computed piece by piece, and random changes to what they read. Each run is compared
// with a forced one into other targets.
import { mkdirSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, vi } from 'vitest';
import { workspace } from './engine.ts';
import { jobsIn } from './jobs.ts';

const RECORDS = `
import { fromJson } from 'etlc';
const fields = { id: t.int(), shop: t.int().nullable(), item: t.string(), amount: t.decimal(9, 2), weight: t.double().nullable() };
const Sale = record({ ...fields, day: t.int() });
const sales = fromParquet('sales', Sale);
const texts = fromCsv('texts/*.csv', record(fields));
const events = fromJson('events', record(fields));
const shops = fromCsv('shops.csv', record({ no: t.int(), region: t.string().nullable(), rate: t.double(), note: t.string() }));
const regions = fromCsv('regions.csv', record({ name: t.string(), boss: t.string() }));
const extra = fromCsv('extra.csv', record(fields));
const counted = shops.aggregate((g) => ({ count: g.count() }));
const summed = texts.aggregate((g) => ({ all: g.sum((s) => s.id) }));
const params = record({ out: t.string().default('out') });
const withShop = (type, select) => ({ type, on: { shop: 'no' }, select });
`;

const folder = (name, options = '{}') => `toParquet(out + '/${name}', ${options})`;

/** By job: its plan, in which `TO` is a folder of its name. */
export const PLANS = {
  rows: `sales.filter((s) => s.amount > 2).add((s) => ({ upper: s.item.toUpperCase(), parts: s.item.split('') })).into(TO)`,
  flat: `events.flatMap((s) => s.item.split('').map((letter) => ({ id: s.id, letter }))).into(toCsv(out + '/flat/'))`,
  parted: `texts.into(${folder('parted', "{ partitionBy: ['item'] }")})`,
  versions: `texts.into(${folder('versions', "{ partitionBy: ['item'], versioned: true }")})`,
  united: `texts.union(events).union(extra).filter((s) => s.id % 7 !== 0).into(TO)`,
  flipped: `shops.join(texts, { type: 'right', on: { no: 'shop' }, select: (shop, s) => ({ id: s.id, known: shop !== null }) }).into(TO)`,
  missing: `texts.join(shops, { type: 'anti', on: (s, shop) => s.shop !== null && s.shop > shop.no + 3 }).into(TO)`,
  looked: `sales.add((s) => ({ region: shops.lookup({ no: s.shop })?.region ?? 'none',
    share: s.id / counted.row.count })).into(TO)`,
  joined: `sales.join(shops, withShop('left', (s, shop) => ({ ...s, region: shop?.region ?? null, rate: shop && 1 / shop.rate })))
    .join(regions, { type: 'inner', on: { region: 'name' }, flat: true }).into(TO)`,
  chained: `fromJob(joined).groupBy(['boss'], (g) => ({ total: g.sum((s) => s.amount) })).into(TO)`,
  added: `texts.join(shops, { type: 'semi', on: { shop: 'no' } }).expect('dear', (s) => s.amount > 1, { onFailure: 'warn' }).into(toTable(out + '_added'))`,
  readded: `fromJob(added).map((s) => ({ id: s.id, twice: s.amount * 2 })).into(toTable(out + '_readded'))`,
  grouped: `sales.groupBy(['shop'], (g) => ({ count: g.count(), weighed: g.count((s) => s.weight), total: g.sum((s) => s.amount),
    mean: g.avg((s) => s.amount), id: g.avg((s) => s.id), least: g.min((s) => s.weight), most: g.max((s) => s.item),
    items: g.countDistinct((s) => s.item), days: g.where((s) => s.id % 2 === 0).countDistinct((s) => s.day),
    any: g.any((s) => s.id > 20), all: g.all((s) => s.weight !== null), best: g.maxBy((s) => s.weight),
    first: g.first((s) => s.weight, { id: 'asc' }), none: g.where((s) => s.id < 0).sumOrNull((s) => s.id) })).into(toTable(out + '_grouped'))`,
  rolled: `texts.rollup(['item', 'shop'], (g) => ({ count: g.count(), isTotal: g.isTotal('shop') })).sort({ count: 'desc' }).into(toParquet(out + '/rolled.parquet'))`,
  distinct: `sales.select('shop', 'item').distinct().into(TO)`,
  top: `sales.top(2, { partitionBy: ['shop'], orderBy: { weight: 'desc' } }).into(TO)`,
  first: `texts.sort({ id: 'desc' }).limit(3).into(TO)`,
  daily: `sales.window({ partitionBy: ['day'], orderBy: { id: 'asc' } }, (_, w) => ({ at: w.rowNumber(), middle: w.median((s) => s.id) })).into(TO)`,
  below: `texts.join(shops, withShop('inner', (s, shop) => ({ id: s.id, region: shop.region })))
    .window({ partitionBy: ['region'], orderBy: { id: 'asc' } }, (_, w) => ({ before: w.lag((s) => s.id) })).into(TO)`,
  shares: `texts.add((s) => ({ share: s.id / summed.row.all })).into(TO)`,
  audited: `sales.expect('dear', (s) => s.amount > 3, { onFailure: toCsv(out + '/cheap.csv') })
    .expectUnique('id').expectUnique('item', { onFailure: 'warn' })
    .expectReferences(shops, { shop: 'no' }, { onFailure: 'drop' })
    .expectAggregate('many', (g) => g.count() > 25, { onFailure: 'warn' })
    .metrics((g) => ({ total: g.sum((s) => s.amount), items: g.countDistinct((s) => s.item) }))
    .map((s) => { if (s.id < 0) throw new Error('negative'); return s; }).into(TO)`,
  rejected: `fromCsv('texts', record({ ...fields, weight: t.double() }), { rejects: { into: toCsv(out + '/bad.csv'), max: 1000 } }).into(TO)`,
  latest: `sales.join(shops, { type: 'left', asOf: { shop: 'no' }, select: (s, shop) => ({ id: s.id, region: shop?.region ?? null, rate: shop?.rate ?? null }) }).into(TO)`,
  traded: `texts.join(shops, { asOf: { shop: 'no' }, select: (s, shop) => ({ id: s.id, rate: shop.rate }) }).into(TO)`,
};

export const jobsOf = (plans) =>
  RECORDS +
  Object.entries(plans)
    .map(
      ([name, plan]) =>
        `export const ${name} = job('${name}', { params, plan: ({ out }) => ${plan.replaceAll('TO', folder(name))} });`,
    )
    .join('\n');

/** A project whose every source of many files is computed in pieces, however small. */
export function piecesIn(plans, seed = 1) {
  vi.stubEnv('ETLC_TEST_PIECES', '1');
  const space = workspace();
  const jobs = jobsIn(space);
  jobs.define(jobsOf(plans));
  let state = seed * 7919;
  const below = (count) => {
    state = (state * 48271) % 2147483647;
    return state % count;
  };
  const pick = (list) => list[below(list.length)];
  const path = (name) => join(space.folder, name);

  let id = 0;
  const rows = () =>
    Array.from({ length: below(5) }, () => ({
      id: ++id,
      shop: pick([null, 1, 2, 3, 4, 5, 6, 7]),
      item: pick(['ab', 'c', 'dß']),
      amount: below(900) / 100,
      weight: pick([null, 0.5, 2, -1.25]),
    }));
  const csv = (all, names = ['id', 'shop', 'item', 'amount', 'weight']) =>
    [names, ...all.map((row) => names.map((name) => row[name] ?? ''))].map((cells) => `${cells.join(',')}\n`).join('');
  const put = async (name, all = rows()) => {
    if (name.endsWith('.csv')) return space.write(name, csv(all));
    if (name.endsWith('.jsonl')) return space.write(name, all.map((row) => `${JSON.stringify(row)}\n`).join(''));
    space.write('staged.csv', csv(all));
    mkdirSync(dirname(path(name)), { recursive: true });
    const types = "{ id: 'int', shop: 'int', item: 'text', amount: 'decimal(9, 2)', weight: 'double' }";
    await space.sql(
      `copy (from read_csv('${path('staged.csv')}', header = true, columns = ${types})) to '${path(name)}'`,
    );
  };

  let count = 0;
  const NAMES = {
    sales: () => `sales/day=${pick(['1', '01', '2', '3', String(count)])}/${++count}.parquet`,
    texts: () => `texts/${++count}.csv`,
    events: () => `events/${++count}.jsonl`,
  };
  const files = { sales: [], texts: [], events: [] };
  const eachSource = (change) => async () => {
    for (const source of Object.keys(files)) await change(files[source], NAMES[source]);
  };
  const shops = [1, 2, 3, 4].map((no) => ({ no, region: pick(['N', 'S']), rate: 0, note: 'x' }));
  const regions = ['N', 'S'].map((name) => ({ name, boss: 'Ann' }));
  const saving = (change) => () => {
    change();
    const signed = shops.map((shop) => ({ ...shop, rate: Object.is(shop.rate, -0) ? '-0.0' : shop.rate }));
    space.write('shops.csv', csv(signed, ['no', 'region', 'rate', 'note']));
    space.write('regions.csv', csv(regions, ['name', 'boss']));
  };
  const changes = {
    add: eachSource((list, name) => put(list[list.push(name()) - 1])),
    rewrite: eachSource((list) => put(pick(list))),
    remove: eachSource((list) => list.length > 1 && rmSync(path(list.splice(below(list.length), 1)[0]))),
    newKey: saving(() =>
      shops.push({ no: shops.at(-1).no + 1, region: pick(['N', 'S', 'W', null]), rate: 2, note: 'y' }),
    ),
    changeKey: saving(() =>
      Object.assign(pick(shops), pick([{ region: pick(['N', 'S', null]) }, { rate: pick([-0, 0, 4]) }, { note: 'z' }])),
    ),
    dropKey: saving(() => shops.length > 1 && shops.splice(below(shops.length), 1)),
    changeBoss: saving(() =>
      regions.splice(below(3), below(2), { name: pick(['N', 'S', 'W']), boss: pick(['Bo', 'Cy']) }),
    ),
    extra: () => put('extra.csv'),
  };

  /** The rows of each target as texts, in one statement. */
  const contents = async (targets) => {
    const from = (target) =>
      !target.includes('/')
        ? target
        : /\.csv$|\/$/.test(target)
          ? `read_csv('${path(target)}${target.endsWith('/') ? '*' : ''}', header = true, all_varchar = true)`
          : `read_parquet('${path(target)}${target.endsWith('.parquet') ? '' : '/**/*'}')`;
    const lists = targets.map(
      (target) =>
        `(select to_json(list(cast(r as varchar) order by cast(r as varchar)))::varchar from ${from(target)} as r)`,
    );
    return (await space.sql(`select ${lists.join(', ')}`))[0];
  };
  return {
    ...space,
    ...jobs,
    path,
    put,
    files,
    changes,
    pick,
    async begin(pieces = 5) {
      for (let at = 0; at < pieces; at++) await changes.add();
      await put('extra.csv');
      saving(() => undefined)();
    },
    /** Runs the jobs, expects what a forced run gives, and gives their summaries by name. */
    async check(what) {
      const summaries = await jobs.run();
      const whole = await jobs.run({ force: true, params: { out: 'whole' } });
      const targets = whole.flatMap(({ loads }) => loads.map(({ target }) => target));
      const found = await contents([...targets.map((target) => target.replace('whole', 'out')), ...targets]);
      const byTarget = (from) => Object.fromEntries(targets.map((target, at) => [target, found[from + at]]));
      expect(byTarget(0), what).toEqual(byTarget(targets.length));
      // A job that is skipped has no loads.
      const told = ({ job, audits, metrics, loads }, at) => [
        job,
        audits,
        metrics,
        summaries[at].work === 'none' || loads.map((load) => load.rows),
      ];
      expect(summaries.map(told), what).toEqual(whole.map(told));
      return Object.fromEntries(summaries.map((summary) => [summary.job, summary]));
    },
  };
}
