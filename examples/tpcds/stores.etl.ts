// What happens in the stores.
import { columnsFor, ifPresent } from 'etlc';
import { among, between, inMonth, inYear, inYearFrom, query, residents } from './common.ts';
import type { Tables } from './tables.ts';
import { CHOSEN_ZIPS } from './zips.ts';

export const q8 = query('q8', (db) => {
  const zips = residents(db)
    .filter((c) => c.preferred === 'Y')
    .groupBy(['zip'], (g) => ({ count: g.count() }))
    .filter((r) => r.count > 10)
    .map((r) => ({ zip: r.zip?.slice(0, 5) }))
    .filter((r) => among(r.zip, CHOSEN_ZIPS))
    .distinct();
  const stores = db.stores
    .add((s) => ({ area: s.zip?.slice(0, 2) }))
    .join(
      zips.map((r) => ({ area: r.zip?.slice(0, 2) })),
      { type: 'inner', on: ['area'] },
    );
  return db.storeSales
    .join(
      inYear(db, 1998).filter((d) => d.quarter === 2),
      { type: 'inner', on: ['dateKey'] },
    )
    .join(stores, { type: 'inner', on: ['storeKey'] })
    .groupBy(['storeName'], (g) => ({ profit: g.sumOrNull((r) => r.netProfit) }))
    .sort({ storeName: 'asc' })
    .limit(100);
});

export const q9 = query('q9', (db) =>
  db.storeSales.aggregate((g) =>
    columnsFor([74_129, 122_840, 56_580, 10_097, 165_306], (many, at) => {
      const bucket = g.where((s) => between(s.quantity, at * 20 + 1, at * 20 + 20));
      return [
        `bucket${at + 1}`,
        bucket.count() > many ? bucket.avg((s) => s.extDiscountAmt) : bucket.avg((s) => s.netPaid),
      ];
    }),
  ),
);

export const q28 = query('q28', (db) => {
  const bucket = (from: number, to: number, price: number, coupon: number, cost: number) =>
    db.storeSales
      .filter(
        (s) =>
          between(s.quantity, from, to) &&
          (between(s.listPrice, price, price + 10) ||
            between(s.couponAmt, coupon, coupon + 1000) ||
            between(s.wholesaleCost, cost, cost + 20)),
      )
      .aggregate((g) => ({
        mean: g.avg((r) => r.listPrice),
        count: g.count((s) => s.listPrice),
        prices: g.countDistinct((s) => s.listPrice),
      }));
  return bucket(0, 5, 8, 459, 57)
    .join(bucket(6, 10, 90, 2323, 31), { type: 'cross', prefix: 'b2_' })
    .join(bucket(11, 15, 142, 12_214, 79), { type: 'cross', prefix: 'b3_' })
    .join(bucket(16, 20, 135, 6071, 38), { type: 'cross', prefix: 'b4_' })
    .join(bucket(21, 25, 122, 836, 17), { type: 'cross', prefix: 'b5_' })
    .join(bucket(26, 30, 154, 7326, 7), { type: 'cross', prefix: 'b6_' });
});

interface Region {
  states: string[];
  from: number;
  to: number;
}

const salesIn = (db: Tables, year: number, regions: Region[]) =>
  db.storeSales
    .join(db.stores.select('storeKey'), { type: 'inner', on: ['storeKey'] })
    .join(inYear(db, year), { type: 'inner', on: ['dateKey'] })
    .join(db.profiles, { type: 'inner', on: ['profileKey'] })
    .join(
      db.addresses.filter((a) => a.country === 'United States'),
      { type: 'inner', on: ['addressKey'] },
    )
    .filter((r) => regions.some(({ states, from, to }) => among(r.state, states) && between(r.netProfit, from, to)));

export const q13 = query('q13', (db) =>
  salesIn(db, 2001, [
    { states: ['TX', 'OH'], from: 100, to: 200 },
    { states: ['OR', 'NM', 'KY'], from: 150, to: 300 },
    { states: ['VA', 'TX', 'MS'], from: 50, to: 250 },
  ])
    .join(db.households, { type: 'inner', on: ['householdKey'] })
    .filter((r) => {
      if (r.maritalStatus === 'M' && r.education === 'Advanced Degree')
        return r.dependants === 3 && between(r.salesPrice, 100, 150);
      if (r.maritalStatus === 'S' && r.education === 'College')
        return r.dependants === 1 && between(r.salesPrice, 50, 100);
      return (
        r.maritalStatus === 'W' &&
        r.education === '2 yr Degree' &&
        r.dependants === 1 &&
        between(r.salesPrice, 150, 200)
      );
    })
    .aggregate((g) => ({
      quantity: g.avg((r) => r.quantity),
      price: g.avg((r) => r.extSalesPrice),
      cost: g.avg((r) => r.extWholesaleCost),
      totalCost: g.sumOrNull((r) => r.extWholesaleCost),
    })),
);

export const q48 = query('q48', (db) => {
  const groups = [
    { status: 'M', education: '4 yr Degree', from: 100, to: 150 },
    { status: 'D', education: '2 yr Degree', from: 50, to: 100 },
    { status: 'S', education: 'College', from: 150, to: 200 },
  ];
  return salesIn(db, 2000, [
    { states: ['CO', 'OH', 'TX'], from: 0, to: 2000 },
    { states: ['OR', 'MN', 'KY'], from: 150, to: 3000 },
    { states: ['VA', 'CA', 'MS'], from: 50, to: 25_000 },
  ])
    .filter((r) =>
      groups.some(
        ({ status, education, from, to }) =>
          r.maritalStatus === status && r.education === education && between(r.salesPrice, from, to),
      ),
    )
    .aggregate((g) => ({ quantity: g.sumOrNull((r) => r.quantity) }));
});

export const q61 = query('q61', (db) => {
  const sales = db.storeSales
    .join(db.stores.filter((s) => s.gmtOffset === -5).select('storeKey'), { type: 'inner', on: ['storeKey'] })
    .join(inMonth(db, 1998, 11), { type: 'inner', on: ['dateKey'] })
    .join(
      residents(db).filter((c) => c.gmtOffset === -5),
      { type: 'inner', on: ['customerKey'] },
    )
    .join(
      db.items.filter((i) => i.category === 'Jewelry'),
      { type: 'inner', on: ['itemKey'] },
    );
  const advertised = db.promotions.filter(
    (p) => p.channelDmail === 'Y' || p.channelEmail === 'Y' || p.channelTv === 'Y',
  );
  return sales.aggregate((g) => {
    const [promoted, total] = [
      g.where((r) => advertised.has({ promoKey: r.promoKey })).sumOrNull((r) => r.extSalesPrice),
      g.sumOrNull((r) => r.extSalesPrice),
    ];
    return { promoted, total, share: ifPresent([promoted, total], (part, all) => (part / all) * 100) };
  });
});

export const q70 = query('q70', (db) => {
  const sales = db.storeSales
    .join(inYearFrom(db, 1200), { type: 'inner', on: ['dateKey'] })
    .join(db.stores, { type: 'inner', on: ['storeKey'] });
  const leading = sales
    .groupBy(['state'], (g) => ({ profit: g.sumOrNull((r) => r.netProfit) }))
    .top(5, { partitionBy: ['state'], orderBy: { profit: 'desc' } });
  return sales
    .join(leading, { type: 'semi', on: ['state'] })
    .rollup(['state', 'county'], (g) => ({
      profit: g.sumOrNull((r) => r.netProfit),
      level: Number(g.isTotal('state')) + Number(g.isTotal('county')),
    }))
    .add((r) => ({ parent: r.level === 0 ? r.state : null }))
    .window({ partitionBy: ['level', 'parent'], orderBy: { profit: 'desc' } }, (_, w) => ({ rank: w.rank() }))
    .sort({ level: 'desc', parent: 'asc', rank: 'asc' })
    .limit(100)
    .select('profit', 'state', 'county', 'level', 'rank');
});

const salesAtEse = (db: Tables) =>
  db.storeSales.join(
    db.stores.filter((s) => s.storeName === 'ese'),
    { type: 'inner', on: ['storeKey'] },
  );

export const q88 = query('q88', (db) => {
  const halfHours = [17, 18, 19, 20, 21, 22, 23, 24];
  const times = db.times
    .add((t) => ({ halfHour: t.hour * 2 + (t.minute >= 30 ? 1 : 0) }))
    .filter((t) => halfHours.includes(t.halfHour));
  const households = db.households.filter((h) =>
    [4, 2, 0].some((count) => h.dependants === count && h.vehicles !== null && h.vehicles <= count + 2),
  );
  return salesAtEse(db)
    .join(households, { type: 'inner', on: ['householdKey'] })
    .join(times, { type: 'inner', on: ['timeKey'] })
    .aggregate((g) =>
      columnsFor(halfHours, (half) => [`halfHour${half}`, g.where((r) => r.halfHour === half).count()]),
    );
});

export const q96 = query('q96', (db) =>
  salesAtEse(db)
    .join(
      db.households.filter((h) => h.dependants === 7),
      { type: 'inner', on: ['householdKey'] },
    )
    .join(
      db.times.filter((t) => t.hour === 20 && t.minute >= 30),
      { type: 'inner', on: ['timeKey'] },
    )
    .aggregate((g) => ({ count: g.count() })),
);
