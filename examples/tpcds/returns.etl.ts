// What comes back, who sends it, and what that costs.
import { type Dataset, ifPresent } from 'etlc';
import {
  among,
  amountOf,
  between,
  byDelay,
  daysBetween,
  inMonth,
  inYear,
  minus,
  query,
  ratio,
  refundsOf,
  residents,
} from './common.ts';
import type { Day, Return, Sale, Tables } from './tables.ts';

export const q1 = query('q1', (db) =>
  db.storeReturns
    .join(inYear(db, 2000), { type: 'inner', on: { returnDateKey: 'dateKey' }, flat: true })
    .groupBy(['returnerKey', 'storeKey'], (g) => ({ total: g.sumOrNull((r) => r.returnAmt) }))
    .dropNulls('total')
    .window({ partitionBy: ['storeKey'] }, (_, w) => ({ usual: w.avg((r) => r.total) }))
    .filter((r) => r.total > r.usual * 1.2)
    .join(
      db.stores.filter((s) => s.state === 'TN'),
      { type: 'inner', on: ['storeKey'] },
    )
    .join(db.customers, { type: 'inner', on: { returnerKey: 'customerKey' }, flat: true })
    .select('customerId')
    .sort({ customerId: 'asc' })
    .limit(100),
);

/** Those living in Georgia who returned a fifth more than is usual in the state from which they did so. */
const heavyReturners = (db: Tables, returns: Dataset<Return>, year: number, amount: (item: Return) => number | null) =>
  returns
    .join(inYear(db, year), { type: 'inner', on: { returnDateKey: 'dateKey' }, flat: true })
    .join(db.addresses.select('addressKey', 'state').rename({ addressKey: 'returnAddressKey' }), {
      type: 'inner',
      on: ['returnAddressKey'],
    })
    .groupBy(['returnerKey', 'state'], (g) => ({ total: g.sumOrNull(amount) }))
    .dropNulls('state', 'total')
    .window({ partitionBy: ['state'] }, (_, w) => ({ usual: w.avg((r) => r.total) }))
    .filter((r) => r.total > r.usual * 1.2)
    .drop('state')
    .join(
      residents(db).filter((c) => c.state === 'GA'),
      { type: 'inner', on: { returnerKey: 'customerKey' }, flat: true },
    );

export const q30 = query('q30', (db) =>
  heavyReturners(db, db.webReturns, 2002, (r) => r.returnAmt)
    .select(
      'customerId',
      'salutation',
      'firstName',
      'lastName',
      'preferred',
      'birthDay',
      'birthMonth',
      'birthYear',
      'birthCountry',
      'login',
      'emailAddress',
      'lastReviewDateKey',
      'total',
    )
    .sort({ customerId: 'asc', total: 'asc' })
    .limit(100),
);

export const q81 = query('q81', (db) =>
  heavyReturners(db, db.catalogReturns, 2000, (r) => r.returnAmtIncTax)
    .select(
      'customerId',
      'salutation',
      'firstName',
      'lastName',
      'streetNumber',
      'streetName',
      'streetType',
      'suiteNumber',
      'city',
      'county',
      'state',
      'zip',
      'country',
      'gmtOffset',
      'locationType',
      'total',
    )
    .sort({ customerId: 'asc', total: 'asc' })
    .limit(100),
);

const returnedToStore = (db: Tables) =>
  db.storeSales.join(db.storeReturns.drop('storeKey').rename({ returnerKey: 'customerKey' }), {
    type: 'inner',
    on: ['customerKey', 'itemKey', 'orderNumber'],
  });

/** Bought in a store, returned, and bought again by catalog. */
function boughtAgain(
  db: Tables,
  isSold: (day: Day) => boolean,
  isReturned: (day: Day) => boolean,
  isOrdered = isReturned,
) {
  const orders = db.catalogSales
    .join(db.days.filter(isOrdered), { type: 'inner', on: ['dateKey'] })
    .select('customerKey', 'itemKey', 'quantity', 'netProfit')
    .rename({ quantity: 'orderQuantity', netProfit: 'orderProfit' });
  return returnedToStore(db)
    .join(db.days.filter(isSold), { type: 'inner', on: ['dateKey'] })
    .join(db.days.filter(isReturned).select('dateKey').rename({ dateKey: 'returnDateKey' }), {
      type: 'inner',
      on: ['returnDateKey'],
    })
    .join(orders, { type: 'inner', on: ['customerKey', 'itemKey'] })
    .join(db.stores, { type: 'inner', on: ['storeKey'] })
    .join(db.items, { type: 'inner', on: ['itemKey'] });
}

export const q17 = query('q17', (db) =>
  boughtAgain(
    db,
    (d) => d.quarterName === '2001Q1',
    (d) => ['2001Q1', '2001Q2', '2001Q3'].includes(d.quarterName),
  )
    .groupBy(['itemId', 'itemDesc', 'state'], (g) => {
      const spreadOf = (column: 'quantity' | 'returnQuantity' | 'orderQuantity') => {
        const [mean, deviation] = [g.avg((r) => r[column]), g.stddev((r) => r[column])];
        return {
          [`${column}Count`]: g.count((r) => r[column]),
          [`${column}Mean`]: mean,
          [`${column}Deviation`]: deviation,
          [`${column}Variation`]: ratio(deviation, mean),
        };
      };
      return { ...spreadOf('quantity'), ...spreadOf('returnQuantity'), ...spreadOf('orderQuantity') };
    })
    .sort({ itemId: 'asc nulls first', itemDesc: 'asc nulls first', state: 'asc nulls first' })
    .limit(100),
);

export const q25 = query('q25', (db) =>
  boughtAgain(
    db,
    (d) => d.year === 2001 && d.month === 4,
    (d) => d.year === 2001 && between(d.month, 4, 10),
  )
    .groupBy(['itemId', 'itemDesc', 'storeId', 'storeName'], (g) => ({
      profit: g.sumOrNull((r) => r.netProfit),
      loss: g.sumOrNull((r) => r.netLoss),
      orderProfit: g.sumOrNull((r) => r.orderProfit),
    }))
    .sort({ itemId: 'asc', itemDesc: 'asc', storeId: 'asc', storeName: 'asc' })
    .limit(100),
);

export const q29 = query('q29', (db) =>
  boughtAgain(
    db,
    (d) => d.year === 1999 && d.month === 9,
    (d) => d.year === 1999 && d.month >= 9,
    (d) => between(d.year, 1999, 2001),
  )
    .groupBy(['itemId', 'itemDesc', 'storeId', 'storeName'], (g) => ({
      sold: g.sumOrNull((r) => r.quantity),
      returned: g.sumOrNull((r) => r.returnQuantity),
      ordered: g.sumOrNull((r) => r.orderQuantity),
    }))
    .sort({ itemId: 'asc', itemDesc: 'asc', storeId: 'asc', storeName: 'asc' })
    .limit(100),
);

export const q50 = query('q50', (db) =>
  returnedToStore(db)
    .join(db.days, { type: 'inner', on: ['dateKey'] })
    .join(inMonth(db, 2001, 8).select('dateKey').rename({ dateKey: 'returnDateKey' }), {
      type: 'inner',
      on: ['returnDateKey'],
    })
    .join(db.stores, { type: 'inner', on: ['storeKey'] })
    .add((r) => ({ delay: minus(r.returnDateKey, r.dateKey) }))
    .groupBy(
      [
        'storeName',
        'companyId',
        'streetNumber',
        'streetName',
        'streetType',
        'suiteNumber',
        'city',
        'county',
        'state',
        'zip',
      ],
      byDelay,
    )
    .sort({
      storeName: 'asc',
      companyId: 'asc',
      streetNumber: 'asc',
      streetName: 'asc',
      streetType: 'asc',
      suiteNumber: 'asc',
      city: 'asc',
      county: 'asc',
      state: 'asc',
      zip: 'asc',
    })
    .limit(100),
);

export const q24 = query('q24', (db) => {
  const paid = db.storeSales
    .join(refundsOf(db.storeReturns), { type: 'inner', on: ['orderNumber', 'itemKey'] })
    .join(
      db.stores
        .filter((s) => s.marketId === 8)
        .select('storeKey', 'storeName', 'state', 'zip')
        .rename({ state: 'storeState' }),
      { type: 'inner', on: ['storeKey'] },
    )
    .join(db.items, { type: 'inner', on: ['itemKey'] })
    .join(
      residents(db)
        .dropNulls('birthCountry', 'country')
        .filter((c) => c.birthCountry !== c.country.toUpperCase()),
      { type: 'inner', on: ['customerKey', 'zip'] },
    )
    .groupBy(
      [
        'lastName',
        'firstName',
        'storeName',
        'state',
        'storeState',
        'color',
        'currentPrice',
        'managerId',
        'units',
        'size',
      ],
      (g) => ({ total: g.sumOrNull((r) => r.netPaid) }),
    );
  const usual = paid.aggregate((g) => ({ total: g.avg((r) => r.total) }));
  return paid
    .filter((r) => r.color === 'peach')
    .groupBy(['lastName', 'firstName', 'storeName'], (g) => ({ total: g.sumOrNull((r) => r.total) }))
    .filter((r) => ifPresent([r.total, usual.row.total], (own, mean) => own > 0.05 * mean))
    .sort({ lastName: 'asc', firstName: 'asc', storeName: 'asc' });
});

export const q40 = query('q40', (db) =>
  db.catalogSales
    .join(refundsOf(db.catalogReturns), { type: 'left', on: ['orderNumber', 'itemKey'] })
    .join(db.warehouses, { type: 'inner', on: ['warehouseKey'] })
    .join(
      db.items.filter((i) => between(i.currentPrice, 0.99, 1.49)),
      { type: 'inner', on: ['itemKey'] },
    )
    .join(daysBetween(db, '2000-02-10', '2000-04-10'), { type: 'inner', on: ['dateKey'] })
    .add((r) => ({ kept: minus(r.salesPrice, r.refundedCash ?? 0) }))
    .groupBy(['state', 'itemId'], (g) => ({
      before: g.sumOrNull((r) => (r.date < '2000-03-11' ? r.kept : 0)),
      after: g.sumOrNull((r) => (r.date >= '2000-03-11' ? r.kept : 0)),
    }))
    .sort({ state: 'asc', itemId: 'asc' })
    .limit(100),
);

export const q49 = query('q49', (db) => {
  const worstOf = (channel: string, sales: Dataset<Sale>, returns: Dataset<Return>) =>
    sales
      .filter((s) => (s.netProfit ?? 0) > 1 && (s.netPaid ?? 0) > 0 && (s.quantity ?? 0) > 0)
      .join(
        refundsOf(returns).filter((r) => (r.returnAmt ?? 0) > 10_000),
        { type: 'inner', on: ['orderNumber', 'itemKey'] },
      )
      .join(inMonth(db, 2001, 12), { type: 'inner', on: ['dateKey'] })
      .groupBy(['itemKey'], (g) => ({
        byCount: g.sum((r) => r.returnQuantity) / g.sum((r) => r.quantity),
        byAmount: g.sum((r) => r.returnAmt) / g.sum((r) => r.netPaid),
      }))
      .window({ orderBy: { byCount: 'asc' } }, (_, w) => ({ countRank: w.rank() }))
      .window({ orderBy: { byAmount: 'asc' } }, (_, w) => ({ amountRank: w.rank() }))
      .filter((r) => r.countRank <= 10 || r.amountRank <= 10)
      .map(({ byAmount: _, ...rest }) => ({ channel, ...rest }));
  return worstOf('web', db.webSales, db.webReturns)
    .union(worstOf('catalog', db.catalogSales, db.catalogReturns))
    .union(worstOf('store', db.storeSales, db.storeReturns))
    .sort({ channel: 'asc', countRank: 'asc', amountRank: 'asc', itemKey: 'asc' })
    .limit(100);
});

export const q64 = query('q64', (db) => {
  const rarelyRefunded = db.catalogSales
    .join(db.catalogReturns.select('itemKey', 'orderNumber', 'refundedCash', 'reversedCharge', 'storeCredit'), {
      type: 'inner',
      on: ['itemKey', 'orderNumber'],
    })
    .groupBy(['itemKey'], (g) => ({
      sold: g.sumOrNull((r) => r.extListPrice),
      refunded: g.sumOrNull((r) =>
        ifPresent([r.refundedCash, r.reversedCharge, r.storeCredit], (a, b, c) => a + b + c),
      ),
    }))
    .filter((r) => ifPresent([r.sold, r.refunded], (sold, refunded) => sold > 2 * refunded));
  const households = db.households
    .join(db.incomeBands, { type: 'inner', on: ['incomeBandKey'] })
    .select('householdKey');
  const statuses = db.profiles.select('profileKey', 'maritalStatus').dropNulls();
  const yearsOfDays = db.days.select('dateKey', 'year');
  const addresses = db.addresses.select('addressKey', 'streetNumber', 'streetName', 'city', 'zip');
  const buyers = db.customers
    .join(addresses, { type: 'inner', on: { homeKey: 'addressKey' }, prefix: 'home_' })
    .join(statuses, { type: 'inner', on: { currentProfileKey: 'profileKey' }, prefix: 'now_' })
    .join(households, { type: 'inner', on: { currentHouseholdKey: 'householdKey' }, prefix: 'now_' })
    .join(yearsOfDays, { type: 'inner', on: { firstSalesDateKey: 'dateKey' }, prefix: 'sold_' })
    .join(yearsOfDays, { type: 'inner', on: { firstShiptoDateKey: 'dateKey' }, prefix: 'shipped_' });
  const items = db.items.filter(
    (i) =>
      among(i.color, ['purple', 'burlywood', 'indian', 'spring', 'floral', 'medium']) &&
      between(i.currentPrice, 65, 74),
  );
  const places = [
    'streetNumber',
    'streetName',
    'city',
    'zip',
    'home_streetNumber',
    'home_streetName',
    'home_city',
    'home_zip',
  ] as const;
  const years = db.storeSales
    .join(refundsOf(db.storeReturns), { type: 'inner', on: ['itemKey', 'orderNumber'] })
    .join(rarelyRefunded, { type: 'inner', on: ['itemKey'] })
    .join(items, { type: 'inner', on: ['itemKey'] })
    .join(yearsOfDays, { type: 'inner', on: ['dateKey'] })
    .join(db.stores.select('storeKey', 'storeName', 'zip').rename({ zip: 'storeZip' }), {
      type: 'inner',
      on: ['storeKey'],
    })
    .join(buyers, { type: 'inner', on: ['customerKey'] })
    .join(statuses, { type: 'inner', on: ['profileKey'] })
    .join(households, { type: 'inner', on: ['householdKey'] })
    .join(addresses, { type: 'inner', on: ['addressKey'] })
    .join(db.promotions, { type: 'inner', on: ['promoKey'] })
    .filter((r) => r.maritalStatus !== r.now_maritalStatus)
    .groupBy(
      ['productName', 'itemKey', 'storeName', 'storeZip', ...places, 'year', 'sold_year', 'shipped_year'],
      (g) => ({
        count: g.count(),
        cost: g.sumOrNull((r) => r.wholesaleCost),
        price: g.sumOrNull((r) => r.listPrice),
        coupons: g.sumOrNull((r) => r.couponAmt),
      }),
    );
  return years
    .filter((y) => y.year === 1999)
    .join(
      years.filter((y) => y.year === 2000),
      { type: 'inner', on: ['itemKey', 'storeName', 'storeZip'], prefix: 'next_' },
    )
    .filter((r) => r.next_count <= r.count)
    .select(
      'productName',
      'storeName',
      'storeZip',
      ...places,
      'year',
      'count',
      'cost',
      'price',
      'coupons',
      'next_cost',
      'next_price',
      'next_coupons',
      'next_year',
      'next_count',
    )
    .sort({ productName: 'asc', storeName: 'asc', next_count: 'asc', cost: 'asc', next_cost: 'asc' });
});

export const q85 = query('q85', (db) => {
  const groups = [
    { status: 'M', education: 'Advanced Degree', from: 100, to: 150 },
    { status: 'S', education: 'College', from: 50, to: 100 },
    { status: 'W', education: '2 yr Degree', from: 150, to: 200 },
  ];
  const regions = [
    { states: ['IN', 'OH', 'NJ'], from: 100, to: 200 },
    { states: ['WI', 'CT', 'KY'], from: 150, to: 300 },
    { states: ['LA', 'IA', 'AR'], from: 50, to: 250 },
  ];
  const profiles = db.profiles.select('profileKey', 'maritalStatus', 'education');
  return db.webSales
    .drop('profileKey', 'addressKey')
    .join(db.webReturns.drop('webPageKey'), { type: 'inner', on: ['itemKey', 'orderNumber'] })
    .join(db.webPages, { type: 'inner', on: ['webPageKey'] })
    .join(inYear(db, 2000), { type: 'inner', on: ['dateKey'] })
    .join(profiles, { type: 'inner', on: ['profileKey'] })
    .join(profiles.rename({ profileKey: 'returnProfileKey' }), {
      type: 'inner',
      on: ['returnProfileKey', 'maritalStatus', 'education'],
    })
    .join(
      db.addresses.filter((a) => a.country === 'United States'),
      { type: 'inner', on: ['addressKey'] },
    )
    .join(db.reasons, { type: 'inner', on: ['reasonKey'] })
    .filter((r) =>
      groups.some(
        ({ status, education, from, to }) =>
          r.maritalStatus === status && r.education === education && between(r.salesPrice, from, to),
      ),
    )
    .filter((r) => regions.some(({ states, from, to }) => among(r.state, states) && between(r.netProfit, from, to)))
    .groupBy(['reasonDesc'], (g) => ({
      quantity: g.avg((r) => r.quantity),
      refund: g.avg((r) => r.refundedCash),
      fee: g.avg((r) => r.fee),
    }))
    .add((r) => ({ reasonDesc: r.reasonDesc?.slice(0, 20) }))
    .sort({ reasonDesc: 'asc', quantity: 'asc', refund: 'asc', fee: 'asc' })
    .limit(100);
});

export const q91 = query('q91', (db) => {
  const profiles = db.profiles.filter(
    (p) =>
      (p.maritalStatus === 'M' && p.education === 'Unknown') ||
      (p.maritalStatus === 'W' && p.education === 'Advanced Degree'),
  );
  const returners = residents(db)
    .filter((c) => c.gmtOffset === -7)
    .join(profiles, { type: 'inner', on: { currentProfileKey: 'profileKey' }, flat: true })
    .join(
      db.households.filter((h) => h.buyPotential?.startsWith('Unknown')),
      { type: 'inner', on: { currentHouseholdKey: 'householdKey' }, flat: true },
    );
  return db.catalogReturns
    .join(db.callCenters.drop('county'), { type: 'inner', on: ['callCenterKey'] })
    .join(inMonth(db, 1998, 11), { type: 'inner', on: { returnDateKey: 'dateKey' }, flat: true })
    .join(returners, { type: 'inner', on: { returnerKey: 'customerKey' }, flat: true })
    .groupBy(['callCenterId', 'name', 'manager', 'maritalStatus', 'education'], (g) => ({
      loss: g.sumOrNull((r) => r.netLoss),
    }))
    .drop('maritalStatus', 'education')
    .sort({ loss: 'desc' });
});

export const q93 = query('q93', (db) =>
  db.storeSales
    .join(db.storeReturns.drop('storeKey'), { type: 'inner', on: ['itemKey', 'orderNumber'] })
    .join(
      db.reasons.filter((r) => r.reasonDesc === 'reason 28'),
      { type: 'inner', on: ['reasonKey'] },
    )
    .groupBy(['customerKey'], (g) => ({
      kept: g.sumOrNull((r) => amountOf(minus(r.quantity, r.returnQuantity ?? 0), r.salesPrice)),
    }))
    .sort({ kept: 'asc nulls first', customerKey: 'asc nulls first' })
    .limit(100),
);
