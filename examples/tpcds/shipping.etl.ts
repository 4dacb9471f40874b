// Stock in the warehouses, and the orders that leave them.
import { columnsFor, type Dataset, type DateString, dateAdd, type Group } from 'etlc';
import {
  among,
  amountOf,
  between,
  byDelay,
  daysBetween,
  inYear,
  inYearFrom,
  minus,
  query,
  ratio,
  refundsOf,
} from './common.ts';
import type { Sale, Shipment, Tables } from './tables.ts';

export const q21 = query('q21', (db) =>
  db.inventory
    .join(db.warehouses, { type: 'inner', on: ['warehouseKey'] })
    .join(
      db.items.filter((i) => between(i.currentPrice, 0.99, 1.49)),
      { type: 'inner', on: ['itemKey'] },
    )
    .join(daysBetween(db, '2000-02-10', '2000-04-10'), { type: 'inner', on: ['dateKey'] })
    .groupBy(['warehouseName', 'itemId'], (g) => ({
      before: g.where((r) => r.date < '2000-03-11').sum((r) => r.onHand),
      after: g.where((r) => r.date >= '2000-03-11').sum((r) => r.onHand),
    }))
    .filter((r) => r.before > 0 && between(r.after / r.before, 2 / 3, 3 / 2))
    .sort({ warehouseName: 'asc nulls first', itemId: 'asc nulls first' })
    .limit(100),
);

export const q22 = query('q22', (db) =>
  db.inventory
    .join(inYearFrom(db, 1200), { type: 'inner', on: ['dateKey'] })
    .join(db.items, { type: 'inner', on: ['itemKey'] })
    .rollup(['productName', 'brand', 'class', 'category'], (g) => ({ onHand: g.avg((r) => r.onHand) }))
    .sort({
      onHand: 'asc nulls first',
      productName: 'asc nulls first',
      brand: 'asc nulls first',
      class: 'asc nulls first',
      category: 'asc nulls first',
    })
    .limit(100),
);

function inStock(db: Tables, sales: Dataset<Sale>, price: number, makers: number[], from: DateString) {
  const stock = db.inventory
    .filter((s) => between(s.onHand, 100, 500))
    .join(daysBetween(db, from, dateAdd(from, 60, 'day')), { type: 'inner', on: ['dateKey'] })
    .select('itemKey');
  return db.items
    .filter((i) => between(i.currentPrice, price, price + 30) && among(i.manufactId, makers))
    .join(stock, { type: 'inner', on: ['itemKey'] })
    .join(sales, { type: 'inner', on: ['itemKey'] })
    .select('itemId', 'itemDesc', 'currentPrice')
    .distinct()
    .sort({ itemId: 'asc' })
    .limit(100);
}

export const q37 = query('q37', (db) => inStock(db, db.catalogSales, 68, [677, 940, 694, 808], '2000-02-01'));

export const q82 = query('q82', (db) => inStock(db, db.storeSales, 62, [129, 270, 821, 423], '2000-05-25'));

export const q39 = query('q39', (db) => {
  const unsteady = db.inventory
    .join(db.items, { type: 'inner', on: ['itemKey'] })
    .join(db.warehouses, { type: 'inner', on: ['warehouseKey'] })
    .join(inYear(db, 2001), { type: 'inner', on: ['dateKey'] })
    .groupBy(['warehouseKey', 'itemKey', 'month'], (g) => ({
      mean: g.avg((r) => r.onHand),
      variation: ratio(
        g.stddev((r) => r.onHand),
        g.avg((r) => r.onHand),
      ),
    }))
    .filter((r) => (r.variation ?? 0) > 1);
  return unsteady
    .filter((r) => r.month === 1)
    .join(
      unsteady.filter((r) => r.month === 2),
      { type: 'inner', on: ['itemKey', 'warehouseKey'], prefix: 'next_' },
    )
    .sort({ warehouseKey: 'asc', itemKey: 'asc' });
});

/** Of `some` sales, those that were shipped to a state within 60 days, in an order that came from several warehouses. */
function splitOrders(db: Tables, all: Dataset<Shipment>, some: Dataset<Shipment>, state: string, from: DateString) {
  const days = daysBetween(db, from, dateAdd(from, 60, 'day'))
    .select('dateKey')
    .rename({ dateKey: 'shipDateKey' });
  const addresses = db.addresses
    .filter((a) => a.state === state)
    .select('addressKey')
    .rename({ addressKey: 'shipAddressKey' });
  return some
    .join(days, { type: 'inner', on: ['shipDateKey'] })
    .join(addresses, { type: 'inner', on: ['shipAddressKey'] })
    .dropNulls('warehouseKey')
    .join(all.dropNulls('warehouseKey'), {
      type: 'semi',
      on: (a, b) => a.orderNumber === b.orderNumber && a.warehouseKey !== b.warehouseKey,
    });
}

const shippingTotals = (g: Group<Shipment>) => ({
  orders: g.countDistinct((r) => r.orderNumber),
  cost: g.sumOrNull((r) => r.extShipCost),
  profit: g.sumOrNull((r) => r.netProfit),
});

const splitWebOrders = (db: Tables) =>
  splitOrders(
    db,
    db.webSales,
    db.webSales.join(
      db.webSites.filter((s) => s.companyName === 'pri'),
      { type: 'inner', on: ['webSiteKey'] },
    ),
    'IL',
    '1999-02-01',
  );

export const q16 = query('q16', (db) => {
  const sales = db.catalogSales.join(
    db.callCenters.filter((c) => c.county === 'Williamson County'),
    { type: 'inner', on: ['callCenterKey'] },
  );
  return splitOrders(db, db.catalogSales, sales, 'GA', '2002-02-01')
    .join(db.catalogReturns, { type: 'anti', on: ['orderNumber'] })
    .aggregate(shippingTotals);
});

export const q94 = query('q94', (db) =>
  splitWebOrders(db)
    .join(db.webReturns, { type: 'anti', on: ['orderNumber'] })
    .aggregate(shippingTotals),
);

export const q95 = query('q95', (db) =>
  splitWebOrders(db)
    .join(db.webReturns, { type: 'semi', on: ['orderNumber'] })
    .aggregate(shippingTotals),
);

const shipped = (db: Tables, sales: Dataset<Shipment & { name: string | null }>) =>
  sales
    .join(inYearFrom(db, 1200).select('dateKey').rename({ dateKey: 'shipDateKey' }), {
      type: 'inner',
      on: ['shipDateKey'],
    })
    .join(
      db.warehouses.map((w) => ({ warehouseKey: w.warehouseKey, warehouse: w.warehouseName?.slice(0, 20) })),
      { type: 'inner', on: ['warehouseKey'] },
    )
    .join(db.shipModes, { type: 'inner', on: ['shipModeKey'] })
    .add((r) => ({ delay: minus(r.shipDateKey, r.dateKey) }))
    .groupBy(['warehouse', 'type', 'name'], byDelay);

export const q62 = query('q62', (db) =>
  shipped(db, db.webSales.join(db.webSites, { type: 'inner', on: ['webSiteKey'] }))
    .sort({ warehouse: 'asc nulls first', type: 'asc nulls first', name: 'asc nulls first' })
    .limit(100),
);

export const q99 = query('q99', (db) =>
  shipped(db, db.catalogSales.join(db.callCenters, { type: 'inner', on: ['callCenterKey'] }))
    .add((r) => ({ name: r.name?.toLowerCase() }))
    .sort({ warehouse: 'asc nulls first', type: 'asc nulls first', name: 'asc nulls first' })
    .limit(100),
);

const MONTHS = ['jan', 'feb', 'mar', 'apr', 'may', 'jun', 'jul', 'aug', 'sep', 'oct', 'nov', 'dec'] as const;

export const q66 = query('q66', (db) => {
  const keys = ['warehouseName', 'warehouseSqFt', 'city', 'county', 'state', 'country', 'carriers', 'year'] as const;
  const monthly = (sales: Dataset<Shipment>, price: 'extSalesPrice' | 'salesPrice', net: 'netPaid' | 'netPaidIncTax') =>
    sales
      .join(db.warehouses, { type: 'inner', on: ['warehouseKey'] })
      .join(inYear(db, 2001), { type: 'inner', on: ['dateKey'] })
      .join(
        db.times.filter((t) => between(t.time, 30_838, 59_638)),
        { type: 'inner', on: ['timeKey'] },
      )
      .join(
        db.shipModes.filter((m) => among(m.carrier, ['DHL', 'BARIAN'])),
        { type: 'inner', on: ['shipModeKey'] },
      )
      .add(() => ({ carriers: 'DHL,BARIAN' }))
      .groupBy([...keys, 'month'], (g) => ({
        sales: g.sum((r) => amountOf(r.quantity, r[price])),
        net: g.sum((r) => amountOf(r.quantity, r[net])),
      }));
  return monthly(db.webSales, 'extSalesPrice', 'netPaid')
    .union(monthly(db.catalogSales, 'salesPrice', 'netPaidIncTax'))
    .groupBy(keys, (g) => {
      const inMonthAt = (at: number) => g.where((r) => r.month === at + 1);
      return {
        ...columnsFor(MONTHS, (month, at) => [`${month}Sales`, inMonthAt(at).sum((r) => r.sales)]),
        ...columnsFor(MONTHS, (month, at) => [
          `${month}PerFoot`,
          ratio(
            inMonthAt(at).sum((r) => r.sales),
            g.min((r) => r.warehouseSqFt),
          ),
        ]),
        ...columnsFor(MONTHS, (month, at) => [`${month}Net`, inMonthAt(at).sum((r) => r.net)]),
      };
    })
    .sort({ warehouseName: 'asc nulls first' })
    .limit(100);
});

export const q72 = query('q72', (db) => {
  const stock = db.inventory
    .join(db.days, { type: 'inner', on: ['dateKey'] })
    .join(db.warehouses, { type: 'inner', on: ['warehouseKey'] })
    .select('itemKey', 'weekSeq', 'warehouseName', 'onHand');
  return db.catalogSales
    .join(db.items, { type: 'inner', on: ['itemKey'] })
    .join(
      db.profiles.filter((p) => p.maritalStatus === 'D'),
      { type: 'inner', on: ['profileKey'] },
    )
    .join(
      db.households.filter((h) => h.buyPotential === '>10000'),
      { type: 'inner', on: ['householdKey'] },
    )
    .join(inYear(db, 1999), { type: 'inner', on: ['dateKey'] })
    .join(db.days.select('dateKey', 'date').rename({ dateKey: 'shipDateKey', date: 'shipDate' }), {
      type: 'inner',
      on: ['shipDateKey'],
    })
    .join(stock, { type: 'inner', on: ['itemKey', 'weekSeq'] })
    .filter(
      (r) =>
        r.onHand !== null && r.quantity !== null && r.onHand < r.quantity && r.shipDate > dateAdd(r.date, 5, 'day'),
    )
    .join(refundsOf(db.catalogReturns), { type: 'left', on: ['itemKey', 'orderNumber'] })
    .add((r) => ({ isPromoted: db.promotions.has({ promoKey: r.promoKey }) }))
    .groupBy(['itemDesc', 'warehouseName', 'weekSeq'], (g) => ({
      plain: g.where((r) => !r.isPromoted).count(),
      promoted: g.where((r) => r.isPromoted).count(),
      count: g.count(),
    }))
    .sort({
      count: 'desc nulls first',
      itemDesc: 'asc nulls first',
      warehouseName: 'asc nulls first',
      weekSeq: 'asc nulls first',
    })
    .limit(100);
});
