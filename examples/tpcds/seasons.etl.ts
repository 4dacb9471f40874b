// How sales move from week to week, month to month and year to year.
import { columnsFor, type Dataset, type DateString, type Group, ifPresent, round } from 'etlc';
import { among, between, inYear, inYearFrom, minus, query, ratio, refundsOf, WEEKDAYS } from './common.ts';
import type { Return, Sale, Tables } from './tables.ts';

const byWeekday = (g: Group<{ dayName: string; price: number | null }>) =>
  columnsFor(WEEKDAYS, (day) => [day, g.where((r) => r.dayName === day).sumOrNull((r) => r.price)]);

export const q2 = query('q2', (db) => {
  const weeks = db.webSales
    .select('dateKey', 'extSalesPrice')
    .union(db.catalogSales.select('dateKey', 'extSalesPrice'))
    .rename({ extSalesPrice: 'price' })
    .join(db.days, { type: 'inner', on: ['dateKey'] })
    .groupBy(['weekSeq'], byWeekday);
  const weeksOf = (year: number) => weeks.join(inYear(db, year).select('weekSeq'), { type: 'inner', on: ['weekSeq'] });
  return weeksOf(2001)
    .join(weeksOf(2002), {
      type: 'inner',
      on: (week, later) => week.weekSeq === later.weekSeq - 53,
      select: (week, later) => ({
        weekSeq: week.weekSeq,
        ...columnsFor(WEEKDAYS, (day) => [day, round(ratio(week[day], later[day]), 2)]),
      }),
    })
    .sort({ weekSeq: 'asc' });
});

export const q43 = query('q43', (db) =>
  db.storeSales
    .rename({ salesPrice: 'price' })
    .join(inYear(db, 2000), { type: 'inner', on: ['dateKey'] })
    .join(
      db.stores.filter((s) => s.gmtOffset === -5),
      { type: 'inner', on: ['storeKey'] },
    )
    .groupBy(['storeName', 'storeId'], byWeekday)
    .sort({ storeName: 'asc', storeId: 'asc' })
    .limit(100),
);

export const q59 = query('q59', (db) => {
  const weeks = db.storeSales
    .rename({ salesPrice: 'price' })
    .join(db.days, { type: 'inner', on: ['dateKey'] })
    .groupBy(['weekSeq', 'storeKey'], byWeekday);
  const weeksFrom = (month: number) =>
    weeks
      .join(db.stores.select('storeKey', 'storeName', 'storeId'), { type: 'inner', on: ['storeKey'] })
      .join(inYearFrom(db, month).select('weekSeq'), { type: 'inner', on: ['weekSeq'] });
  return weeksFrom(1212)
    .join(weeksFrom(1224), {
      type: 'inner',
      on: (week, later) => week.storeId === later.storeId && week.weekSeq === later.weekSeq - 52,
      select: (week, later) => ({
        storeName: week.storeName,
        storeId: week.storeId,
        weekSeq: week.weekSeq,
        ...columnsFor(WEEKDAYS, (day) => [day, ratio(week[day], later[day])]),
      }),
    })
    .sort({ storeName: 'asc nulls first', storeId: 'asc nulls first', weekSeq: 'asc nulls first' })
    .limit(100);
});

interface Period {
  sales: number | null;
  usual: number | null;
}

const isUnusual = ({ sales, usual }: Period) =>
  sales !== null && usual !== null && usual > 0 && Math.abs(sales - usual) / usual > 0.1;

const around1999 = ({ days }: Tables) =>
  days.filter((d) => d.year === 1999 || (d.year === 1998 && d.month === 12) || (d.year === 2000 && d.month === 1));

export const q47 = query('q47', (db) => {
  const series = ['category', 'brand', 'storeName', 'companyName'] as const;
  return db.storeSales
    .join(db.items, { type: 'inner', on: ['itemKey'] })
    .join(around1999(db), { type: 'inner', on: ['dateKey'] })
    .join(db.stores, { type: 'inner', on: ['storeKey'] })
    .groupBy([...series, 'year', 'month'], (g) => ({ sales: g.sumOrNull((r) => r.salesPrice) }))
    .dropNulls(...series)
    .window({ partitionBy: [...series, 'year'] }, (_, w) => ({ usual: w.avg((r) => r.sales) }))
    .window({ partitionBy: series, orderBy: { year: 'asc', month: 'asc' } }, (_, w) => ({
      before: w.lag((r) => r.sales),
      after: w.lead((r) => r.sales),
      isInside: w.rows(-1, 1).count() === 3,
    }))
    .filter((r) => r.year === 1999 && r.isInside && isUnusual(r))
    .add((r) => ({ excess: minus(r.sales, r.usual) }))
    .sort({ excess: 'asc', category: 'asc', brand: 'asc', storeName: 'asc', companyName: 'asc', month: 'asc' })
    .limit(100)
    .select(...series, 'year', 'month', 'usual', 'sales', 'before', 'after');
});

export const q57 = query('q57', (db) => {
  const series = ['category', 'brand', 'name'] as const;
  return db.catalogSales
    .join(db.items, { type: 'inner', on: ['itemKey'] })
    .join(around1999(db), { type: 'inner', on: ['dateKey'] })
    .join(db.callCenters, { type: 'inner', on: ['callCenterKey'] })
    .groupBy([...series, 'year', 'month'], (g) => ({ sales: g.sumOrNull((r) => r.salesPrice) }))
    .dropNulls(...series)
    .window({ partitionBy: [...series, 'year'] }, (_, w) => ({ usual: w.avg((r) => r.sales) }))
    .window({ partitionBy: series, orderBy: { year: 'asc', month: 'asc' } }, (_, w) => ({
      before: w.lag((r) => r.sales),
      after: w.lead((r) => r.sales),
      isInside: w.rows(-1, 1).count() === 3,
    }))
    .filter((r) => r.year === 1999 && r.isInside && isUnusual(r))
    .add((r) => ({ excess: minus(r.sales, r.usual) }))
    .sort({ excess: 'asc', category: 'asc', brand: 'asc', name: 'asc', month: 'asc' })
    .limit(100)
    .select(...series, 'year', 'month', 'usual', 'sales', 'before', 'after');
});

const LINES = [
  {
    categories: ['Books', 'Children', 'Electronics'],
    classes: ['personal', 'portable', 'reference', 'self-help'],
    brands: ['scholaramalgamalg #14', 'scholaramalgamalg #7', 'exportiunivamalg #9', 'scholaramalgamalg #9'],
  },
  {
    categories: ['Women', 'Music', 'Men'],
    classes: ['accessories', 'classical', 'fragrances', 'pants'],
    brands: ['amalgimporto #1', 'edu packscholar #1', 'exportiimporto #1', 'importoamalg #1'],
  },
];

function unusualPeriods(db: Tables, key: 'manufactId' | 'managerId', period: 'quarter' | 'month') {
  const items = db.items.filter((i) =>
    LINES.some(
      (line) => among(i.category, line.categories) && among(i.class, line.classes) && among(i.brand, line.brands),
    ),
  );
  return db.storeSales
    .join(items, { type: 'inner', on: ['itemKey'] })
    .join(inYearFrom(db, 1200), { type: 'inner', on: ['dateKey'] })
    .join(db.stores, { type: 'inner', on: ['storeKey'] })
    .groupBy([key, period], (g) => ({ sales: g.sumOrNull((r) => r.salesPrice) }))
    .window({ partitionBy: [key] }, (_, w) => ({ usual: w.avg((r) => r.sales) }))
    .filter(isUnusual)
    .drop(period);
}

export const q53 = query('q53', (db) =>
  unusualPeriods(db, 'manufactId', 'quarter').sort({ usual: 'asc', sales: 'asc', manufactId: 'asc' }).limit(100),
);

export const q63 = query('q63', (db) =>
  unusualPeriods(db, 'managerId', 'month').sort({ managerId: 'asc', usual: 'asc', sales: 'asc' }).limit(100),
);

export const q89 = query('q89', (db) => {
  const items = db.items.filter(
    (i) =>
      (among(i.category, ['Books', 'Electronics', 'Sports']) && among(i.class, ['computers', 'stereo', 'football'])) ||
      (among(i.category, ['Men', 'Jewelry', 'Women']) && among(i.class, ['shirts', 'birdal', 'dresses'])),
  );
  return db.storeSales
    .join(items, { type: 'inner', on: ['itemKey'] })
    .join(inYear(db, 1999), { type: 'inner', on: ['dateKey'] })
    .join(db.stores, { type: 'inner', on: ['storeKey'] })
    .groupBy(['category', 'class', 'brand', 'storeName', 'companyName', 'month'], (g) => ({
      sales: g.sumOrNull((r) => r.salesPrice),
    }))
    .window({ partitionBy: ['category', 'brand', 'storeName', 'companyName'] }, (_, w) => ({
      usual: w.avg((r) => r.sales),
    }))
    .filter(isUnusual)
    .add((r) => ({ excess: minus(r.sales, r.usual) }))
    .sort({
      excess: 'asc',
      storeName: 'asc',
      category: 'asc',
      class: 'asc',
      brand: 'asc',
      companyName: 'asc',
      month: 'asc',
    })
    .limit(100)
    .drop('excess');
});

/** Each customer's spending in 2002 over that in 2001, where that was above zero. */
function growthOf(db: Tables, sales: Dataset<Sale>, amount: (sale: Sale) => number | null) {
  const years = sales
    .join(db.customers, { type: 'inner', on: ['customerKey'] })
    .join(db.days, { type: 'inner', on: ['dateKey'] })
    .groupBy(
      ['customerId', 'firstName', 'lastName', 'preferred', 'birthCountry', 'login', 'emailAddress', 'year'],
      (g) => ({ total: g.sumOrNull(amount) }),
    );
  return years
    .filter((y) => y.year === 2001 && y.total !== null && y.total > 0)
    .join(
      years.filter((y) => y.year === 2002),
      {
        type: 'inner',
        on: ['customerId'],
        select: (first, { customerId, firstName, lastName, preferred, total }) => ({
          customerId,
          firstName,
          lastName,
          preferred,
          growth: ratio(total, first.total),
        }),
      },
    )
    .dropNulls('growth');
}

type Growth = ReturnType<typeof growthOf>;

const outgrowing = (faster: Growth, slower: Growth) =>
  faster.join(slower, { type: 'semi', on: (a, b) => a.customerId === b.customerId && a.growth > b.growth });

export const q4 = query('q4', (db) => {
  const amount = (s: Sale) =>
    ifPresent(
      [s.extListPrice, s.extWholesaleCost, s.extDiscountAmt, s.extSalesPrice],
      (list, cost, discount, price) => (list - cost - discount + price) / 2,
    );
  const beyondStores = outgrowing(growthOf(db, db.catalogSales, amount), growthOf(db, db.storeSales, amount));
  return outgrowing(beyondStores, growthOf(db, db.webSales, amount))
    .drop('growth')
    .sort({ customerId: 'asc' })
    .limit(100);
});

export const q11 = query('q11', (db) => {
  const amount = (s: Sale) => minus(s.extListPrice, s.extDiscountAmt);
  return outgrowing(growthOf(db, db.webSales, amount), growthOf(db, db.storeSales, amount))
    .drop('growth')
    .sort({ customerId: 'asc' })
    .limit(100);
});

export const q74 = query('q74', (db) => {
  const amount = (s: Sale) => s.netPaid;
  return outgrowing(growthOf(db, db.webSales, amount), growthOf(db, db.storeSales, amount))
    .drop('growth', 'preferred')
    .sort({ customerId: 'asc' })
    .limit(100);
});

export const q31 = query('q31', (db) => {
  const quartersOf = (sales: Dataset<Sale>) =>
    sales
      .join(
        inYear(db, 2000).filter((d) => d.quarter <= 3),
        { type: 'inner', on: ['dateKey'] },
      )
      .join(db.addresses, { type: 'inner', on: ['addressKey'] })
      .groupBy(['county', 'year'], (g) =>
        columnsFor([1, 2, 3], (quarter) => [
          `q${quarter}`,
          g.where((r) => r.quarter === quarter).sumOrNull((r) => r.extSalesPrice),
        ]),
      )
      .dropNulls()
      .filter((r) => r.q1 > 0 && r.q2 > 0);
  return quartersOf(db.storeSales)
    .join(quartersOf(db.webSales), {
      type: 'inner',
      on: ['county'],
      select: (store, web) => ({
        county: store.county,
        year: store.year,
        webFirst: web.q2 / web.q1,
        storeFirst: store.q2 / store.q1,
        webSecond: web.q3 / web.q2,
        storeSecond: store.q3 / store.q2,
      }),
    })
    .filter((r) => r.webFirst > r.storeFirst && r.webSecond > r.storeSecond)
    .sort({ county: 'asc' });
});

export const q51 = query('q51', (db) => {
  const soFar = { partitionBy: ['itemKey'], orderBy: { date: 'asc' } } as const;
  const runningTotal = (sales: Dataset<Sale>) =>
    sales
      .join(inYearFrom(db, 1200), { type: 'inner', on: ['dateKey'] })
      .groupBy(['itemKey', 'date'], (g) => ({ total: g.sumOrNull((r) => r.salesPrice) }))
      .window(soFar, (_, w) => ({ total: w.rows(-Infinity, 0).sumOrNull((r) => r.total) }));
  return runningTotal(db.webSales)
    .rename({ total: 'web' })
    .join(runningTotal(db.storeSales).rename({ total: 'store' }), { type: 'full', on: ['itemKey', 'date'] })
    .window(soFar, (_, w) => ({
      webSoFar: w.rows(-Infinity, 0).max((r) => r.web),
      storeSoFar: w.rows(-Infinity, 0).max((r) => r.store),
    }))
    .filter((r) => ifPresent([r.webSoFar, r.storeSoFar], (web, store) => web > store))
    .sort({ itemKey: 'asc', date: 'asc' })
    .limit(100);
});

export const q75 = query('q75', (db) => {
  const kinds = ['brandId', 'classId', 'categoryId', 'manufactId'] as const;
  const kept = (sales: Dataset<Sale>, returns: Dataset<Return>) =>
    sales
      .join(
        db.items.filter((i) => i.category === 'Books'),
        { type: 'inner', on: ['itemKey'] },
      )
      .join(db.days, { type: 'inner', on: ['dateKey'] })
      .join(refundsOf(returns), { type: 'left', on: ['orderNumber', 'itemKey'] })
      .add((r) => ({
        count: minus(r.quantity, r.returnQuantity ?? 0),
        amount: minus(r.extSalesPrice, r.returnAmt ?? 0),
      }))
      .select('year', ...kinds, 'count', 'amount');
  const years = kept(db.catalogSales, db.catalogReturns)
    .union(kept(db.storeSales, db.storeReturns))
    .union(kept(db.webSales, db.webReturns))
    .distinct()
    .groupBy(['year', ...kinds], (g) => ({ count: g.sumOrNull((r) => r.count), amount: g.sumOrNull((r) => r.amount) }));
  return years
    .filter((y) => y.year === 2002)
    .join(
      years.filter((y) => y.year === 2001),
      { type: 'inner', on: kinds, prefix: 'last_' },
    )
    .filter((r) => ifPresent([r.count, r.last_count], (now, before) => now / before < 0.9))
    .add((r) => ({ countChange: minus(r.count, r.last_count), amountChange: minus(r.amount, r.last_amount) }))
    .select('last_year', 'year', ...kinds, 'last_count', 'count', 'countChange', 'amountChange')
    .sort({ countChange: 'asc', amountChange: 'asc' })
    .limit(100);
});

const weeksOf = ({ days }: Tables, dates: DateString[]) =>
  days.join(
    days.filter((d) => dates.includes(d.date)),
    { type: 'semi', on: ['weekSeq'] },
  );

export const q58 = query('q58', (db) => {
  const week = weeksOf(db, ['2000-01-03']);
  const revenueOf = (sales: Dataset<Sale>) =>
    sales
      .join(db.items, { type: 'inner', on: ['itemKey'] })
      .join(week, { type: 'inner', on: ['dateKey'] })
      .groupBy(['itemId'], (g) => ({ revenue: g.sumOrNull((r) => r.extSalesPrice) }))
      .dropNulls();
  return revenueOf(db.storeSales)
    .rename({ revenue: 'store' })
    .join(revenueOf(db.catalogSales).rename({ revenue: 'catalog' }), { type: 'inner', on: ['itemId'] })
    .join(revenueOf(db.webSales).rename({ revenue: 'web' }), { type: 'inner', on: ['itemId'] })
    .filter(({ store, catalog, web }) =>
      [store, catalog, web].every((one, _, all) => all.every((other) => between(one, 0.9 * other, 1.1 * other))),
    )
    .map(({ itemId, store, catalog, web }) => {
      const mean = (store + catalog + web) / 3;
      return {
        itemId,
        store,
        storeShare: (store / mean) * 100,
        catalog,
        catalogShare: (catalog / mean) * 100,
        web,
        webShare: (web / mean) * 100,
        mean,
      };
    })
    .sort({ itemId: 'asc' })
    .limit(100);
});

export const q83 = query('q83', (db) => {
  const weeks = weeksOf(db, ['2000-06-30', '2000-09-27', '2000-11-17']);
  const countOf = (returns: Dataset<Return>) =>
    returns
      .join(db.items, { type: 'inner', on: ['itemKey'] })
      .join(weeks, { type: 'inner', on: { returnDateKey: 'dateKey' }, flat: true })
      .groupBy(['itemId'], (g) => ({ count: g.sumOrNull((r) => r.returnQuantity) }));
  return countOf(db.storeReturns)
    .rename({ count: 'store' })
    .join(countOf(db.catalogReturns).rename({ count: 'catalog' }), { type: 'inner', on: ['itemId'] })
    .join(countOf(db.webReturns).rename({ count: 'web' }), { type: 'inner', on: ['itemId'] })
    .map(({ itemId, store, catalog, web }) => {
      const total = ifPresent([store, catalog, web], (a, b, c) => a + b + c);
      const share = (count: number | null) => ifPresent([count, total], (part, all) => (part / all / 3) * 100);
      return {
        itemId,
        store,
        storeShare: share(store),
        catalog,
        catalogShare: share(catalog),
        web,
        webShare: share(web),
        mean: ratio(total, 3),
      };
    })
    .sort({ itemId: 'asc' })
    .limit(100);
});
