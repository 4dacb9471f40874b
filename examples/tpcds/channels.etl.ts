// The stores, the catalog and the web, side by side.
import { type Dataset, type Group, ifPresent } from 'etlc';
import { amountOf, between, daysBetween, inMonth, minus, query, refundsOf } from './common.ts';
import type { Return, Sale } from './tables.ts';

interface Balance {
  sales: number | null;
  returns: number | null;
  profit: number | null;
}

const balance = (g: Group<Balance>) => ({
  sales: g.sumOrNull((r) => r.sales),
  returns: g.sumOrNull((r) => r.returns),
  profit: g.sumOrNull((r) => r.profit),
});

export const q5 = query('q5', (db) => {
  const days = daysBetween(db, '2000-08-23', '2000-09-06');
  const balanceOf = (
    channel: string,
    sales: Dataset<Sale & { key: number | null }>,
    returns: Dataset<Return & { key: number | null }>,
    outlets: Dataset<{ key: number; id: string }>,
  ) =>
    sales
      .map((s) => ({
        key: s.key,
        dateKey: s.dateKey,
        sales: s.extSalesPrice,
        returns: 0,
        profit: s.netProfit,
        loss: 0,
      }))
      .union(
        returns.map((r) => ({
          key: r.key,
          dateKey: r.returnDateKey,
          sales: 0,
          returns: r.returnAmt,
          profit: 0,
          loss: r.netLoss,
        })),
      )
      .join(days, { type: 'inner', on: ['dateKey'] })
      .join(outlets, { type: 'inner', on: ['key'] })
      .groupBy(['id'], (g) => ({
        ...balance(g),
        profit: minus(
          g.sumOrNull((r) => r.profit),
          g.sumOrNull((r) => r.loss),
        ),
        channel,
      }));
  const store = balanceOf(
    'store channel',
    db.storeSales.rename({ storeKey: 'key' }),
    db.storeReturns.rename({ storeKey: 'key' }),
    db.stores.map((s) => ({ key: s.storeKey, id: `store${s.storeId}` })),
  );
  const catalog = balanceOf(
    'catalog channel',
    db.catalogSales.rename({ catalogPageKey: 'key' }),
    db.catalogReturns.rename({ catalogPageKey: 'key' }),
    db.catalogPages.map((p) => ({ key: p.catalogPageKey, id: `catalog_page${p.catalogPageId}` })),
  );
  const webSales = db.webSales.rename({ webSiteKey: 'key' });
  const web = balanceOf(
    'web channel',
    webSales,
    db.webReturns.join(webSales.select('itemKey', 'orderNumber', 'key'), {
      type: 'left',
      on: ['itemKey', 'orderNumber'],
    }),
    db.webSites.map((s) => ({ key: s.webSiteKey, id: `web_site${s.siteId}` })),
  );
  return store
    .union(catalog)
    .union(web)
    .rollup(['channel', 'id'], balance)
    .sort({ channel: 'asc nulls first', id: 'asc nulls first' })
    .limit(100);
});

export const q77 = query('q77', (db) => {
  const days = daysBetween(db, '2000-08-23', '2000-09-22');
  const soldBy = (sales: Dataset<Sale & { id: number | null }>) =>
    sales.join(days, { type: 'inner', on: ['dateKey'] }).groupBy(['id'], (g) => ({
      sales: g.sumOrNull((r) => r.extSalesPrice),
      profit: g.sumOrNull((r) => r.netProfit),
    }));
  const returnedTo = (returns: Dataset<Return & { id: number | null }>) =>
    returns
      .join(days, { type: 'inner', on: { returnDateKey: 'dateKey' }, flat: true })
      .groupBy(['id'], (g) => ({ returns: g.sumOrNull((r) => r.returnAmt), loss: g.sumOrNull((r) => r.netLoss) }));
  const store = soldBy(
    db.storeSales.join(db.stores, { type: 'inner', on: ['storeKey'] }).rename({ storeKey: 'id' }),
  ).join(returnedTo(db.storeReturns.join(db.stores, { type: 'inner', on: ['storeKey'] }).rename({ storeKey: 'id' })), {
    type: 'left',
    on: ['id'],
  });
  const catalog = soldBy(db.catalogSales.rename({ callCenterKey: 'id' })).join(
    returnedTo(db.catalogReturns.rename({ callCenterKey: 'id' })).drop('id'),
    { type: 'cross', flat: true },
  );
  const web = soldBy(
    db.webSales.join(db.webPages, { type: 'inner', on: ['webPageKey'] }).rename({ webPageKey: 'id' }),
  ).join(
    returnedTo(db.webReturns.join(db.webPages, { type: 'inner', on: ['webPageKey'] }).rename({ webPageKey: 'id' })),
    { type: 'left', on: ['id'] },
  );
  const named = (channel: string, rows: typeof store) =>
    rows.add((r) => ({ channel, returns: r.returns ?? 0, profit: minus(r.profit, r.loss ?? 0) }));
  return named('store channel', store)
    .union(named('catalog channel', catalog))
    .union(named('web channel', web))
    .rollup(['channel', 'id'], balance)
    .sort({ channel: 'asc nulls first', id: 'asc nulls first', returns: 'desc' })
    .limit(100);
});

export const q80 = query('q80', (db) => {
  const balanceOf = (
    channel: string,
    outlet: string,
    sales: Dataset<Sale & { id: string }>,
    returns: Dataset<Return>,
  ) =>
    sales
      .join(refundsOf(returns), { type: 'left', on: ['itemKey', 'orderNumber'] })
      .join(daysBetween(db, '2000-08-23', '2000-09-22'), { type: 'inner', on: ['dateKey'] })
      .join(
        db.items.filter((i) => (i.currentPrice ?? 0) > 50),
        { type: 'inner', on: ['itemKey'] },
      )
      .join(
        db.promotions.filter((p) => p.channelTv === 'N'),
        { type: 'inner', on: ['promoKey'] },
      )
      .groupBy(['id'], (g) => ({
        sales: g.sumOrNull((r) => r.extSalesPrice),
        returns: g.sum((r) => r.returnAmt),
        profit: g.sumOrNull((r) => minus(r.netProfit, r.netLoss ?? 0)),
      }))
      .add((r) => ({ channel, id: outlet + r.id }));
  const store = balanceOf(
    'store channel',
    'store',
    db.storeSales.join(db.stores.rename({ storeId: 'id' }), { type: 'inner', on: ['storeKey'] }),
    db.storeReturns,
  );
  const catalog = balanceOf(
    'catalog channel',
    'catalog_page',
    db.catalogSales.join(db.catalogPages.rename({ catalogPageId: 'id' }), { type: 'inner', on: ['catalogPageKey'] }),
    db.catalogReturns,
  );
  const web = balanceOf(
    'web channel',
    'web_site',
    db.webSales.join(db.webSites.rename({ siteId: 'id' }), { type: 'inner', on: ['webSiteKey'] }),
    db.webReturns,
  );
  return store
    .union(catalog)
    .union(web)
    .rollup(['channel', 'id'], balance)
    .sort({ channel: 'asc nulls first', id: 'asc nulls first' })
    .limit(100);
});

export const q14 = query('q14', (db) => {
  const kind = ['brandId', 'classId', 'categoryId'] as const;
  const years = db.days.filter((d) => between(d.year, 1999, 2001));
  const kindsIn = (sales: Dataset<Sale>) =>
    sales
      .join(db.items, { type: 'inner', on: ['itemKey'] })
      .join(years, { type: 'inner', on: ['dateKey'] })
      .select(...kind);
  const everywhere = db.items.join(
    kindsIn(db.storeSales).intersect(kindsIn(db.catalogSales)).intersect(kindsIn(db.webSales)),
    { type: 'semi', on: kind },
  );
  const listed = (s: Sale) => amountOf(s.quantity, s.listPrice);
  const amountsIn = (sales: Dataset<Sale>) =>
    sales.join(years, { type: 'inner', on: ['dateKey'] }).map((s) => ({ amount: listed(s) }));
  const usual = amountsIn(db.storeSales)
    .union(amountsIn(db.catalogSales))
    .union(amountsIn(db.webSales))
    .aggregate((g) => ({ amount: g.avg((r) => r.amount) }));
  const bestOf = (channel: string, sales: Dataset<Sale>) =>
    sales
      .join(everywhere, { type: 'inner', on: ['itemKey'] })
      .join(inMonth(db, 2001, 11), { type: 'inner', on: ['dateKey'] })
      .groupBy(kind, (g) => ({ channel, sales: g.sumOrNull(listed), count: g.count() }))
      .filter((r) => ifPresent([r.sales, usual.row.amount], (own, mean) => own > mean));
  return bestOf('store', db.storeSales)
    .union(bestOf('catalog', db.catalogSales))
    .union(bestOf('web', db.webSales))
    .rollup(['channel', ...kind], (g) => ({ sales: g.sumOrNull((r) => r.sales), count: g.sumOrNull((r) => r.count) }))
    .sort({
      channel: 'asc nulls first',
      brandId: 'asc nulls first',
      classId: 'asc nulls first',
      categoryId: 'asc nulls first',
    })
    .limit(100);
});

export const q76 = query('q76', (db) => {
  const lacking = (channel: string, column: string, sales: Dataset<Sale>) =>
    sales
      .join(db.items, { type: 'inner', on: ['itemKey'] })
      .join(db.days, { type: 'inner', on: ['dateKey'] })
      .map(({ year, quarter, category, extSalesPrice }) => ({
        channel,
        column,
        year,
        quarter,
        category,
        extSalesPrice,
      }));
  return lacking(
    'store',
    'ss_store_sk',
    db.storeSales.filter((s) => s.storeKey === null),
  )
    .union(
      lacking(
        'web',
        'ws_ship_customer_sk',
        db.webSales.filter((s) => s.shipCustomerKey === null),
      ),
    )
    .union(
      lacking(
        'catalog',
        'cs_ship_addr_sk',
        db.catalogSales.filter((s) => s.shipAddressKey === null),
      ),
    )
    .groupBy(['channel', 'column', 'year', 'quarter', 'category'], (g) => ({
      count: g.count(),
      sales: g.sumOrNull((r) => r.extSalesPrice),
    }))
    .sort({
      channel: 'asc nulls first',
      column: 'asc nulls first',
      year: 'asc nulls first',
      quarter: 'asc nulls first',
      category: 'asc nulls first',
    })
    .limit(100);
});

export const q90 = query('q90', (db) =>
  db.webSales
    .drop('householdKey')
    .join(
      db.households.filter((h) => h.dependants === 6),
      { type: 'inner', on: { shipHouseholdKey: 'householdKey' }, flat: true },
    )
    .join(
      db.times.filter((t) => [8, 9, 19, 20].includes(t.hour)),
      { type: 'inner', on: ['timeKey'] },
    )
    .join(
      db.webPages.filter((p) => between(p.charCount, 5000, 5200)),
      { type: 'inner', on: ['webPageKey'] },
    )
    .aggregate((g) => {
      const [morning, evening] = [g.where((r) => r.hour < 12).count(), g.where((r) => r.hour >= 12).count()];
      return { morningToEvening: evening === 0 ? null : morning / evening };
    }),
);
