// Who buys, where they live, and through which channels.
import { columnsFor, type Dataset, ifPresent, round } from 'etlc';
import { among, amountOf, between, inMonth, inYear, inYearFrom, minus, query, ratio, residents } from './common.ts';
import type { Day, Household, Return, Sale, Store, Tables } from './tables.ts';

const buyersOf = (sales: Dataset<Sale>, days: Dataset<Day>) =>
  sales.join(days, { type: 'inner', on: ['dateKey'] }).select('customerKey');

/** Those who bought in a store on these days. `isWanted` is told whether they also did on the web or by catalog. */
function shoppers(db: Tables, days: Dataset<Day>, isWanted: (hasOrdered: boolean) => boolean) {
  const [inStore, onWeb] = [buyersOf(db.storeSales, days), buyersOf(db.webSales, days)];
  const byCatalog = db.catalogSales.join(days, { type: 'inner', on: ['dateKey'] });
  return residents(db)
    .join(db.profiles, { type: 'inner', on: { currentProfileKey: 'profileKey' }, flat: true })
    .filter(
      ({ customerKey }) =>
        inStore.has({ customerKey }) &&
        isWanted(onWeb.has({ customerKey }) || byCatalog.has({ shipCustomerKey: customerKey })),
    );
}

export const q10 = query('q10', (db) =>
  shoppers(
    db,
    inYear(db, 2002).filter((d) => d.month <= 4),
    (hasOrdered) => hasOrdered,
  )
    .filter((c) =>
      among(c.county, ['Rush County', 'Toole County', 'Jefferson County', 'Dona Ana County', 'La Porte County']),
    )
    .groupBy(
      [
        'gender',
        'maritalStatus',
        'education',
        'purchaseEstimate',
        'creditRating',
        'depCount',
        'depEmployedCount',
        'depCollegeCount',
      ],
      (g) => columnsFor([1, 2, 3, 4, 5, 6], (n) => [`count${n}`, g.count()]),
    )
    .select(
      'gender',
      'maritalStatus',
      'education',
      'count1',
      'purchaseEstimate',
      'count2',
      'creditRating',
      'count3',
      'depCount',
      'count4',
      'depEmployedCount',
      'count5',
      'depCollegeCount',
      'count6',
    )
    .sort({
      gender: 'asc',
      maritalStatus: 'asc',
      education: 'asc',
      purchaseEstimate: 'asc',
      creditRating: 'asc',
      depCount: 'asc',
      depEmployedCount: 'asc',
      depCollegeCount: 'asc',
    })
    .limit(100),
);

export const q35 = query('q35', (db) =>
  shoppers(
    db,
    inYear(db, 2002).filter((d) => d.quarter < 4),
    (hasOrdered) => hasOrdered,
  )
    .groupBy(['state', 'gender', 'maritalStatus', 'depCount', 'depEmployedCount', 'depCollegeCount'], (g) => ({
      ...columnsFor([1, 2, 3], (n) => [`count${n}`, g.count()]),
      min1: g.min((r) => r.depCount),
      max1: g.max((r) => r.depCount),
      mean1: g.avg((r) => r.depCount),
      min2: g.min((r) => r.depEmployedCount),
      max2: g.max((r) => r.depEmployedCount),
      mean2: g.avg((r) => r.depEmployedCount),
      min3: g.min((r) => r.depCollegeCount),
      max3: g.max((r) => r.depCollegeCount),
      mean3: g.avg((r) => r.depCollegeCount),
    }))
    .select(
      'state',
      'gender',
      'maritalStatus',
      'depCount',
      'count1',
      'min1',
      'max1',
      'mean1',
      'depEmployedCount',
      'count2',
      'min2',
      'max2',
      'mean2',
      'depCollegeCount',
      'count3',
      'min3',
      'max3',
      'mean3',
    )
    .sort({
      state: 'asc nulls first',
      gender: 'asc nulls first',
      maritalStatus: 'asc nulls first',
      depCount: 'asc nulls first',
      depEmployedCount: 'asc nulls first',
      depCollegeCount: 'asc nulls first',
    })
    .limit(100),
);

export const q69 = query('q69', (db) =>
  shoppers(
    db,
    inYear(db, 2001).filter((d) => between(d.month, 4, 6)),
    (hasOrdered) => !hasOrdered,
  )
    .filter((c) => among(c.state, ['KY', 'GA', 'NM']))
    .groupBy(['gender', 'maritalStatus', 'education', 'purchaseEstimate', 'creditRating'], (g) =>
      columnsFor([1, 2, 3], (n) => [`count${n}`, g.count()]),
    )
    .select('gender', 'maritalStatus', 'education', 'count1', 'purchaseEstimate', 'count2', 'creditRating', 'count3')
    .sort({ gender: 'asc', maritalStatus: 'asc', education: 'asc', purchaseEstimate: 'asc', creditRating: 'asc' })
    .limit(100),
);

export const q6 = query('q6', (db) => {
  const dear = db.items
    .dropNulls('category', 'currentPrice')
    .window({ partitionBy: ['category'] }, (_, w) => ({ usual: w.avg((i) => i.currentPrice) }))
    .filter((i) => i.currentPrice > 1.2 * i.usual);
  return db.storeSales
    .join(inMonth(db, 2001, 1), { type: 'inner', on: ['dateKey'] })
    .join(dear, { type: 'inner', on: ['itemKey'] })
    .join(residents(db), { type: 'inner', on: ['customerKey'] })
    .groupBy(['state'], (g) => ({ count: g.count() }))
    .filter((r) => r.count >= 10)
    .sort({ count: 'asc nulls first', state: 'asc nulls first' })
    .limit(100);
});

const ZIPS = ['85669', '86197', '88274', '83405', '86475', '85392', '85460', '80348', '81792'];

export const q15 = query('q15', (db) =>
  db.catalogSales
    .join(residents(db), { type: 'inner', on: ['customerKey'] })
    .join(
      inYear(db, 2001).filter((d) => d.quarter === 2),
      { type: 'inner', on: ['dateKey'] },
    )
    .filter((r) => among(r.zip?.slice(0, 5), ZIPS) || among(r.state, ['CA', 'WA', 'GA']) || (r.salesPrice ?? 0) > 500)
    .groupBy(['zip'], (g) => ({ sales: g.sumOrNull((r) => r.salesPrice) }))
    .sort({ zip: 'asc nulls first' })
    .limit(100),
);

export const q45 = query('q45', (db) => {
  const chosen = db.items.filter((i) => [2, 3, 5, 7, 11, 13, 17, 19, 23, 29].includes(i.itemKey));
  return db.webSales
    .join(residents(db), { type: 'inner', on: ['customerKey'] })
    .join(db.items, { type: 'inner', on: ['itemKey'] })
    .join(
      inYear(db, 2001).filter((d) => d.quarter === 2),
      { type: 'inner', on: ['dateKey'] },
    )
    .filter((r) => among(r.zip?.slice(0, 5), ZIPS) || chosen.has({ itemId: r.itemId }))
    .groupBy(['zip', 'city'], (g) => ({ sales: g.sumOrNull((r) => r.salesPrice) }))
    .sort({ zip: 'asc', city: 'asc' })
    .limit(100);
});

const visits = (db: Tables, sales: Dataset<Sale>) =>
  sales
    .join(inYearFrom(db, 1200), { type: 'inner', on: ['dateKey'] })
    .join(db.customers, { type: 'inner', on: ['customerKey'] })
    .select('lastName', 'firstName', 'date');

export const q38 = query('q38', (db) =>
  visits(db, db.storeSales)
    .intersect(visits(db, db.catalogSales))
    .intersect(visits(db, db.webSales))
    .aggregate((g) => ({ count: g.count() })),
);

export const q87 = query('q87', (db) =>
  visits(db, db.storeSales)
    .subtract(visits(db, db.catalogSales))
    .subtract(visits(db, db.webSales))
    .aggregate((g) => ({ count: g.count() })),
);

export const q97 = query('q97', (db) => {
  const purchases = (sales: Dataset<Sale>) =>
    sales
      .join(inYearFrom(db, 1200), { type: 'inner', on: ['dateKey'] })
      .select('customerKey', 'itemKey')
      .dropNulls()
      .distinct();
  return purchases(db.storeSales)
    .join(purchases(db.catalogSales), {
      type: 'full',
      on: ['customerKey', 'itemKey'],
      select: (store, catalog) => ({ inStore: store !== null, byCatalog: catalog !== null }),
    })
    .aggregate((g) => ({
      storeOnly: g.where((r) => !r.byCatalog).count(),
      catalogOnly: g.where((r) => !r.inStore).count(),
      both: g.where((r) => r.inStore && r.byCatalog).count(),
    }));
});

export const q54 = query('q54', (db) => {
  const purchases = db.catalogSales
    .select('dateKey', 'customerKey', 'itemKey')
    .union(db.webSales.select('dateKey', 'customerKey', 'itemKey'))
    .join(
      db.items.filter((i) => i.category === 'Women' && i.class === 'maternity'),
      { type: 'inner', on: ['itemKey'] },
    )
    .join(inMonth(db, 1998, 12), { type: 'inner', on: ['dateKey'] });
  const december = inMonth(db, 1998, 12).aggregate((g) => ({ monthSeq: g.min((d) => d.monthSeq) }));
  const nextQuarter = db.days.filter((d) => between(minus(d.monthSeq, december.row.monthSeq), 1, 3));
  const locals = residents(db)
    .join(purchases, { type: 'semi', on: ['customerKey'] })
    .join(db.stores.select('county', 'state'), { type: 'inner', on: ['county', 'state'] });
  return db.storeSales
    .join(locals, { type: 'inner', on: ['customerKey'] })
    .join(nextQuarter, { type: 'inner', on: ['dateKey'] })
    .groupBy(['customerKey'], (g) => ({
      segment: round(
        ratio(
          g.sumOrNull((r) => r.extSalesPrice),
          50,
        ),
      ),
    }))
    .groupBy(['segment'], (g) => ({ customers: g.count() }))
    .add((r) => ({ base: amountOf(r.segment, 50) }))
    .sort({ segment: 'asc nulls first' })
    .limit(100);
});

export const q23 = query('q23', (db) => {
  const sales = db.storeSales.join(
    db.days.filter((d) => between(d.year, 2000, 2003)),
    { type: 'inner', on: ['dateKey'] },
  );
  const frequent = sales
    .join(db.items, { type: 'inner', on: ['itemKey'] })
    .groupBy(['itemKey', 'date'], (g) => ({ count: g.count() }))
    .filter((r) => r.count > 4)
    .select('itemKey');
  const spendingIn = (some: Dataset<Sale>) =>
    some
      .join(db.customers, { type: 'inner', on: ['customerKey'] })
      .groupBy(['customerKey'], (g) => ({ total: g.sum((r) => amountOf(r.quantity, r.salesPrice)) }));
  const highest = spendingIn(sales).aggregate((g) => ({ total: g.max((r) => r.total) }));
  const best = spendingIn(db.storeSales).filter((r) => ifPresent([highest.row.total], (most) => r.total > 0.5 * most));
  const inFebruary = (orders: Dataset<Sale>) =>
    orders
      .join(inMonth(db, 2000, 2), { type: 'inner', on: ['dateKey'] })
      .join(frequent, { type: 'inner', on: ['itemKey'] })
      .join(best, { type: 'inner', on: ['customerKey'] })
      .join(db.customers, { type: 'inner', on: ['customerKey'] })
      .groupBy(['lastName', 'firstName'], (g) => ({ sales: g.sumOrNull((r) => amountOf(r.quantity, r.listPrice)) }));
  return inFebruary(db.catalogSales)
    .union(inFebruary(db.webSales))
    .sort({ lastName: 'asc nulls first', firstName: 'asc nulls first', sales: 'asc nulls first' })
    .limit(100);
});

export const q78 = query('q78', (db) => {
  const kept = (sales: Dataset<Sale>, returns: Dataset<Return>) =>
    sales
      .join(returns, { type: 'anti', on: ['orderNumber', 'itemKey'] })
      .join(db.days, { type: 'inner', on: ['dateKey'] })
      .groupBy(['year', 'itemKey', 'customerKey'], (g) => ({
        quantity: g.sumOrNull((r) => r.quantity),
        cost: g.sumOrNull((r) => r.wholesaleCost),
        price: g.sumOrNull((r) => r.salesPrice),
      }));
  const on = ['year', 'itemKey', 'customerKey'] as const;
  return kept(db.storeSales, db.storeReturns)
    .join(kept(db.webSales, db.webReturns), { type: 'left', on, prefix: 'web_' })
    .join(kept(db.catalogSales, db.catalogReturns), { type: 'left', on, prefix: 'catalog_' })
    .filter((r) => r.year === 2000 && ((r.web_quantity ?? 0) > 0 || (r.catalog_quantity ?? 0) > 0))
    .add((r) => ({
      otherQuantity: (r.web_quantity ?? 0) + (r.catalog_quantity ?? 0),
      otherCost: (r.web_cost ?? 0) + (r.catalog_cost ?? 0),
      otherPrice: (r.web_price ?? 0) + (r.catalog_price ?? 0),
    }))
    .add((r) => ({ share: round(ratio(r.quantity, r.otherQuantity), 2) }))
    .select(...on, 'share', 'quantity', 'cost', 'price', 'otherQuantity', 'otherCost', 'otherPrice')
    .sort({ year: 'asc', itemKey: 'asc', customerKey: 'asc' })
    .limit(100);
});

export const q84 = query('q84', (db) => {
  const households = db.households.join(
    db.incomeBands.filter((b) => between(b.lowerBound, 38128, Infinity) && between(b.upperBound, 0, 88128)),
    { type: 'inner', on: ['incomeBandKey'] },
  );
  return residents(db)
    .filter((c) => c.city === 'Edgewood')
    .join(households, { type: 'inner', on: { currentHouseholdKey: 'householdKey' }, flat: true })
    .join(db.profiles, { type: 'inner', on: { currentProfileKey: 'profileKey' }, flat: true })
    .join(db.storeReturns, { type: 'inner', on: { profileKey: 'returnProfileKey' }, flat: true })
    .map((c) => ({ customerId: c.customerId, name: `${c.lastName ?? ''}, ${c.firstName ?? ''}` }))
    .sort({ customerId: 'asc' })
    .limit(100);
});

const tickets = (
  db: Tables,
  isDay: (day: Day) => boolean,
  isStore: (store: Store) => boolean,
  isHousehold: (household: Household) => boolean,
) =>
  db.storeSales
    .join(
      db.days.filter((d) => between(d.year, 1999, 2001) && isDay(d)),
      { type: 'inner', on: ['dateKey'] },
    )
    .join(db.stores.filter(isStore).select('storeKey', 'city').rename({ city: 'storeCity' }), {
      type: 'inner',
      on: ['storeKey'],
    })
    .join(db.households.filter(isHousehold), { type: 'inner', on: ['householdKey'] });

const isCrowded = (household: Household, perVehicle: number) =>
  among(household.buyPotential, ['>10000', 'Unknown']) &&
  (household.vehicles ?? 0) > 0 &&
  (ratio(household.dependants, household.vehicles) ?? 0) > perVehicle;

const basketsOf = (db: Tables, sales: Dataset<Sale>, least: number, most: number) =>
  sales
    .groupBy(['orderNumber', 'customerKey'], (g) => ({ count: g.count() }))
    .filter((r) => between(r.count, least, most))
    .join(db.customers, { type: 'inner', on: ['customerKey'] })
    .select('lastName', 'firstName', 'salutation', 'preferred', 'orderNumber', 'count');

export const q34 = query('q34', (db) => {
  const sales = tickets(
    db,
    (d) => d.dayOfMonth <= 3 || between(d.dayOfMonth, 25, 28),
    (s) => s.county === 'Williamson County',
    (h) => isCrowded(h, 1.2),
  );
  return basketsOf(db, sales, 15, 20).sort({
    lastName: 'asc nulls first',
    firstName: 'asc nulls first',
    salutation: 'asc nulls first',
    preferred: 'desc nulls first',
    orderNumber: 'asc nulls first',
  });
});

export const q73 = query('q73', (db) => {
  const counties = ['Orange County', 'Bronx County', 'Franklin Parish', 'Williamson County'];
  return basketsOf(
    db,
    tickets(
      db,
      (d) => d.dayOfMonth <= 2,
      (s) => among(s.county, counties),
      (h) => isCrowded(h, 1),
    ),
    1,
    5,
  ).sort({ count: 'desc', lastName: 'asc' });
});

const awayFromHome = (db: Tables, isDay: (day: Day) => boolean) =>
  tickets(
    db,
    isDay,
    (s) => among(s.city, ['Fairview', 'Midway']),
    (h) => h.dependants === 4 || h.vehicles === 3,
  )
    .join(db.addresses.select('addressKey', 'city').rename({ city: 'boughtIn' }), { type: 'inner', on: ['addressKey'] })
    .groupBy(['orderNumber', 'customerKey', 'addressKey', 'boughtIn'], (g) => ({
      coupons: g.sumOrNull((r) => r.couponAmt),
      profit: g.sumOrNull((r) => r.netProfit),
      price: g.sumOrNull((r) => r.extSalesPrice),
      tax: g.sumOrNull((r) => r.extTax),
      listPrice: g.sumOrNull((r) => r.extListPrice),
    }))
    .join(residents(db), { type: 'inner', on: ['customerKey'] })
    .dropNulls('city', 'boughtIn')
    .filter((r) => r.city !== r.boughtIn);

export const q46 = query('q46', (db) =>
  awayFromHome(db, (d) => d.weekday === 6 || d.weekday === 0)
    .select('lastName', 'firstName', 'city', 'boughtIn', 'orderNumber', 'coupons', 'profit')
    .sort({
      lastName: 'asc nulls first',
      firstName: 'asc nulls first',
      city: 'asc nulls first',
      boughtIn: 'asc nulls first',
      orderNumber: 'asc nulls first',
    })
    .limit(100),
);

export const q68 = query('q68', (db) =>
  awayFromHome(db, (d) => d.dayOfMonth <= 2)
    .select('lastName', 'firstName', 'city', 'boughtIn', 'orderNumber', 'price', 'tax', 'listPrice')
    .sort({ lastName: 'asc nulls first', orderNumber: 'asc nulls first' })
    .limit(100),
);

export const q79 = query('q79', (db) =>
  tickets(
    db,
    (d) => d.weekday === 1,
    (s) => between(s.numberEmployees, 200, 295),
    (h) => h.dependants === 6 || (h.vehicles ?? 0) > 2,
  )
    .groupBy(['orderNumber', 'customerKey', 'addressKey', 'storeCity'], (g) => ({
      coupons: g.sumOrNull((r) => r.couponAmt),
      profit: g.sumOrNull((r) => r.netProfit),
    }))
    .join(db.customers, { type: 'inner', on: ['customerKey'] })
    .add((r) => ({ city: r.storeCity?.slice(0, 30) }))
    .select('lastName', 'firstName', 'city', 'orderNumber', 'coupons', 'profit')
    .sort({
      lastName: 'asc nulls first',
      firstName: 'asc nulls first',
      city: 'asc nulls first',
      profit: 'asc nulls first',
      orderNumber: 'asc nulls first',
    })
    .limit(100),
);
