// What sells: revenue by item, brand and category.
import { type Dataset, type Group, ifPresent } from 'etlc';
import {
  among,
  amountOf,
  between,
  daysBetween,
  inMonth,
  inYear,
  inYearFrom,
  query,
  ratio,
  residents,
} from './common.ts';
import type { Day, Item, Sale, Tables } from './tables.ts';

const brandRevenue = (db: Tables, days: Dataset<Day>, isWanted: (item: Item) => boolean) =>
  db.storeSales
    .join(days, { type: 'inner', on: ['dateKey'] })
    .join(db.items.filter(isWanted), { type: 'inner', on: ['itemKey'] })
    .groupBy(['year', 'brandId', 'brand'], (g) => ({ revenue: g.sumOrNull((r) => r.extSalesPrice) }));

export const q3 = query('q3', (db) =>
  brandRevenue(
    db,
    db.days.filter((d) => d.month === 11),
    (i) => i.manufactId === 128,
  )
    .sort({ year: 'asc', revenue: 'desc', brandId: 'asc' })
    .limit(100),
);

export const q52 = query('q52', (db) =>
  brandRevenue(db, inMonth(db, 2000, 11), (i) => i.managerId === 1)
    .sort({ year: 'asc', revenue: 'desc', brandId: 'asc' })
    .limit(100),
);

export const q55 = query('q55', (db) =>
  brandRevenue(db, inMonth(db, 1999, 11), (i) => i.managerId === 28)
    .drop('year')
    .sort({ revenue: 'desc', brandId: 'asc' })
    .limit(100),
);

export const q42 = query('q42', (db) =>
  db.storeSales
    .join(inMonth(db, 2000, 11), { type: 'inner', on: ['dateKey'] })
    .join(
      db.items.filter((i) => i.managerId === 1),
      { type: 'inner', on: ['itemKey'] },
    )
    .groupBy(['year', 'categoryId', 'category'], (g) => ({ revenue: g.sumOrNull((r) => r.extSalesPrice) }))
    .sort({ revenue: 'desc', year: 'asc', categoryId: 'asc', category: 'asc' })
    .limit(100),
);

export const q19 = query('q19', (db) =>
  db.storeSales
    .join(inMonth(db, 1998, 11), { type: 'inner', on: ['dateKey'] })
    .join(
      db.items.filter((i) => i.managerId === 8),
      { type: 'inner', on: ['itemKey'] },
    )
    .join(residents(db).select('customerKey', 'zip'), { type: 'inner', on: ['customerKey'] })
    .join(db.stores.select('storeKey', 'zip').rename({ zip: 'storeZip' }), { type: 'inner', on: ['storeKey'] })
    .filter((r) => r.zip !== null && r.storeZip !== null && r.zip.slice(0, 5) !== r.storeZip.slice(0, 5))
    .groupBy(['brandId', 'brand', 'manufactId', 'manufact'], (g) => ({ revenue: g.sumOrNull((r) => r.extSalesPrice) }))
    .sort({ revenue: 'desc', brand: 'asc', brandId: 'asc', manufactId: 'asc', manufact: 'asc' })
    .limit(100),
);

export const q71 = query('q71', (db) => {
  const inNovember = (sales: Dataset<Sale>) =>
    sales.join(inMonth(db, 1999, 11), { type: 'inner', on: ['dateKey'] }).select('itemKey', 'timeKey', 'extSalesPrice');
  return inNovember(db.webSales)
    .union(inNovember(db.catalogSales))
    .union(inNovember(db.storeSales))
    .join(
      db.items.filter((i) => i.managerId === 1),
      { type: 'inner', on: ['itemKey'] },
    )
    .join(
      db.times.filter((t) => among(t.mealTime, ['breakfast', 'dinner'])),
      { type: 'inner', on: ['timeKey'] },
    )
    .groupBy(['brandId', 'brand', 'hour', 'minute'], (g) => ({ revenue: g.sumOrNull((r) => r.extSalesPrice) }))
    .sort({ revenue: 'desc nulls first', brandId: 'asc nulls first', hour: 'asc nulls first' });
});

const shareOfClass = (db: Tables, sales: Dataset<Sale>) =>
  sales
    .join(
      db.items.filter((i) => among(i.category, ['Sports', 'Books', 'Home'])),
      { type: 'inner', on: ['itemKey'] },
    )
    .join(daysBetween(db, '1999-02-22', '1999-03-24'), { type: 'inner', on: ['dateKey'] })
    .groupBy(['itemId', 'itemDesc', 'category', 'class', 'currentPrice'], (g) => ({
      revenue: g.sumOrNull((r) => r.extSalesPrice),
    }))
    .window({ partitionBy: ['class'] }, (row, w) => ({
      share: ifPresent([row.revenue], (revenue) => (revenue * 100) / w.sum((r) => r.revenue)),
    }));

export const q12 = query('q12', (db) =>
  shareOfClass(db, db.webSales)
    .sort({ category: 'asc', class: 'asc', itemId: 'asc', itemDesc: 'asc', share: 'asc' })
    .limit(100),
);

export const q20 = query('q20', (db) =>
  shareOfClass(db, db.catalogSales)
    .sort({
      category: 'asc nulls first',
      class: 'asc nulls first',
      itemId: 'asc nulls first',
      itemDesc: 'asc nulls first',
      share: 'asc nulls first',
    })
    .limit(100),
);

export const q98 = query('q98', (db) =>
  shareOfClass(db, db.storeSales).sort({
    category: 'asc nulls first',
    class: 'asc nulls first',
    itemId: 'asc nulls first',
    itemDesc: 'asc nulls first',
    share: 'asc nulls first',
  }),
);

const singleGraduates = (db: Tables) =>
  db.profiles.filter((p) => p.gender === 'M' && p.maritalStatus === 'S' && p.education === 'College');

const means = (g: Group<Sale>) => ({
  quantity: g.avg((r) => r.quantity),
  listPrice: g.avg((r) => r.listPrice),
  coupon: g.avg((r) => r.couponAmt),
  salesPrice: g.avg((r) => r.salesPrice),
});

const promotedMeans = (db: Tables, sales: Dataset<Sale>) =>
  sales
    .join(singleGraduates(db), { type: 'inner', on: ['profileKey'] })
    .join(inYear(db, 2000), { type: 'inner', on: ['dateKey'] })
    .join(db.items, { type: 'inner', on: ['itemKey'] })
    .join(
      db.promotions.filter((p) => p.channelEmail === 'N' || p.channelEvent === 'N'),
      { type: 'inner', on: ['promoKey'] },
    )
    .groupBy(['itemId'], means)
    .sort({ itemId: 'asc' })
    .limit(100);

export const q7 = query('q7', (db) => promotedMeans(db, db.storeSales));

export const q26 = query('q26', (db) => promotedMeans(db, db.catalogSales));

export const q27 = query('q27', (db) =>
  db.storeSales
    .join(singleGraduates(db), { type: 'inner', on: ['profileKey'] })
    .join(inYear(db, 2002), { type: 'inner', on: ['dateKey'] })
    .join(
      db.stores.filter((s) => s.state === 'TN'),
      { type: 'inner', on: ['storeKey'] },
    )
    .join(db.items, { type: 'inner', on: ['itemKey'] })
    .rollup(['itemId', 'state'], (g) => ({ allStates: Number(g.isTotal('state')), ...means(g) }))
    .sort({ itemId: 'asc nulls first', state: 'asc nulls first' })
    .limit(100),
);

export const q18 = query('q18', (db) => {
  const buyers = residents(db)
    .filter((c) => among(c.birthMonth, [1, 6, 8, 9, 12, 2]) && among(c.state, ['MS', 'IN', 'ND', 'OK', 'NM', 'VA']))
    .join(db.profiles.select('profileKey').rename({ profileKey: 'currentProfileKey' }), {
      type: 'inner',
      on: ['currentProfileKey'],
    });
  return db.catalogSales
    .join(
      db.profiles.filter((p) => p.gender === 'F' && p.education === 'Unknown'),
      { type: 'inner', on: ['profileKey'] },
    )
    .join(buyers, { type: 'inner', on: ['customerKey'] })
    .join(inYear(db, 1998), { type: 'inner', on: ['dateKey'] })
    .join(db.items, { type: 'inner', on: ['itemKey'] })
    .rollup(['itemId', 'country', 'state', 'county'], (g) => ({
      ...means(g),
      profit: g.avg((r) => r.netProfit),
      birthYear: g.avg((r) => r.birthYear),
      dependants: g.avg((r) => r.depCount),
    }))
    .sort({
      country: 'asc nulls first',
      state: 'asc nulls first',
      county: 'asc nulls first',
      itemId: 'asc nulls first',
    })
    .limit(100);
});

/** Of all channels, among the items that share a value of `key` with a wanted one. */
function easternRevenue(
  db: Tables,
  key: 'manufactId' | 'itemId',
  days: Dataset<Day>,
  isWanted: (item: Item) => boolean,
) {
  const items = db.items.join(db.items.filter(isWanted), { type: 'semi', on: [key] });
  const revenueOf = (sales: Dataset<Sale>) =>
    sales
      .join(days, { type: 'inner', on: ['dateKey'] })
      .join(
        db.addresses.filter((a) => a.gmtOffset === -5),
        { type: 'inner', on: ['addressKey'] },
      )
      .join(items, { type: 'inner', on: ['itemKey'] })
      .groupBy([key], (g) => ({ revenue: g.sumOrNull((r) => r.extSalesPrice) }));
  return revenueOf(db.storeSales)
    .union(revenueOf(db.catalogSales))
    .union(revenueOf(db.webSales))
    .groupBy([key], (g) => ({ revenue: g.sumOrNull((r) => r.revenue) }));
}

export const q33 = query('q33', (db) =>
  easternRevenue(db, 'manufactId', inMonth(db, 1998, 5), (i) => i.category === 'Electronics')
    .sort({ revenue: 'asc' })
    .limit(100),
);

export const q56 = query('q56', (db) =>
  easternRevenue(db, 'itemId', inMonth(db, 2001, 2), (i) => among(i.color, ['slate', 'blanched', 'burnished']))
    .sort({ revenue: 'asc nulls first', itemId: 'asc nulls first' })
    .limit(100),
);

export const q60 = query('q60', (db) =>
  easternRevenue(db, 'itemId', inMonth(db, 1998, 9), (i) => i.category === 'Music')
    .sort({ itemId: 'asc', revenue: 'asc' })
    .limit(100),
);

const excessDiscount = (db: Tables, sales: Dataset<Sale>, manufactId: number) =>
  sales
    .join(daysBetween(db, '2000-01-27', '2000-04-26'), { type: 'inner', on: ['dateKey'] })
    .join(
      db.items.filter((i) => i.manufactId === manufactId),
      { type: 'inner', on: ['itemKey'] },
    )
    .dropNulls('extDiscountAmt')
    .window({ partitionBy: ['itemKey'] }, (_, w) => ({ usual: w.avg((r) => r.extDiscountAmt) }))
    .filter((r) => r.extDiscountAmt > 1.3 * r.usual)
    .aggregate((g) => ({ excess: g.sumOrNull((r) => r.extDiscountAmt) }));

export const q32 = query('q32', (db) => excessDiscount(db, db.catalogSales, 977));

export const q92 = query('q92', (db) => excessDiscount(db, db.webSales, 350));

const [LARGER, SMALLER] = [
  ['medium', 'extra large'],
  ['N/A', 'small'],
];

const STYLES = [
  { category: 'Women', colors: ['powder', 'khaki'], units: ['Ounce', 'Oz'], sizes: LARGER },
  { category: 'Women', colors: ['brown', 'honeydew'], units: ['Bunch', 'Ton'], sizes: SMALLER },
  { category: 'Men', colors: ['floral', 'deep'], units: ['N/A', 'Dozen'], sizes: ['petite'] },
  { category: 'Men', colors: ['light', 'cornflower'], units: ['Box', 'Pound'], sizes: LARGER },
  { category: 'Women', colors: ['midnight', 'snow'], units: ['Pallet', 'Gross'], sizes: LARGER },
  { category: 'Women', colors: ['cyan', 'papaya'], units: ['Cup', 'Dram'], sizes: SMALLER },
  { category: 'Men', colors: ['orange', 'frosted'], units: ['Each', 'Tbl'], sizes: ['petite'] },
  { category: 'Men', colors: ['forest', 'ghost'], units: ['Lb', 'Bundle'], sizes: LARGER },
];

export const q41 = query('q41', (db) => {
  const stylish = db.items.filter((i) =>
    STYLES.some(
      ({ category, colors, units, sizes }) =>
        i.category === category && among(i.color, colors) && among(i.units, units) && among(i.size, sizes),
    ),
  );
  return db.items
    .filter((i) => between(i.manufactId, 738, 778) && stylish.has({ manufact: i.manufact }))
    .select('productName')
    .distinct()
    .sort({ productName: 'asc' })
    .limit(100);
});

export const q44 = query('q44', (db) => {
  const sales = db.storeSales.filter((s) => s.storeKey === 4);
  const unaddressed = sales
    .filter((s) => s.addressKey === null)
    .aggregate((g) => ({ profit: g.avg((r) => r.netProfit) }));
  const profitable = sales
    .groupBy(['itemKey'], (g) => ({ profit: g.avg((r) => r.netProfit) }))
    .filter((r) => ifPresent([r.profit, unaddressed.row.profit], (own, usual) => own > 0.9 * usual));
  const firstTen = (direction: 'asc' | 'desc') =>
    profitable
      .window({ orderBy: { profit: direction } }, (_, w) => ({ rank: w.rank() }))
      .filter((r) => r.rank <= 10)
      .join(db.items, { type: 'inner', on: ['itemKey'] })
      .select('rank', 'productName');
  return firstTen('asc')
    .join(firstTen('desc').rename({ productName: 'opposite' }), { type: 'inner', on: ['rank'] })
    .sort({ rank: 'asc' })
    .limit(100);
});

export const q65 = query('q65', (db) =>
  db.storeSales
    .join(inYearFrom(db, 1176), { type: 'inner', on: ['dateKey'] })
    .groupBy(['storeKey', 'itemKey'], (g) => ({ revenue: g.sumOrNull((r) => r.salesPrice) }))
    .dropNulls('revenue')
    .window({ partitionBy: ['storeKey'] }, (_, w) => ({ usual: w.avg((r) => r.revenue) }))
    .filter((r) => r.revenue <= 0.1 * r.usual)
    .join(db.stores, { type: 'inner', on: ['storeKey'] })
    .join(db.items, { type: 'inner', on: ['itemKey'] })
    .select('storeName', 'itemDesc', 'revenue', 'currentPrice', 'itemCost', 'brand')
    .sort({ storeName: 'asc nulls first', itemDesc: 'asc nulls first' })
    .limit(100),
);

export const q67 = query('q67', (db) =>
  db.storeSales
    .join(inYearFrom(db, 1200), { type: 'inner', on: ['dateKey'] })
    .join(db.stores, { type: 'inner', on: ['storeKey'] })
    .join(db.items, { type: 'inner', on: ['itemKey'] })
    .rollup(['category', 'class', 'brand', 'productName', 'year', 'quarter', 'month', 'storeId'], (g) => ({
      sales: g.sum((r) => amountOf(r.quantity, r.salesPrice)),
    }))
    .window({ partitionBy: ['category'], orderBy: { sales: 'desc' } }, (_, w) => ({ rank: w.rank() }))
    .filter((r) => r.rank <= 100)
    .sort({
      category: 'asc nulls first',
      class: 'asc nulls first',
      brand: 'asc nulls first',
      productName: 'asc nulls first',
      year: 'asc nulls first',
      quarter: 'asc nulls first',
      month: 'asc nulls first',
      storeId: 'asc nulls first',
      sales: 'asc nulls first',
      rank: 'asc nulls first',
    })
    .limit(100),
);

export const q36 = query('q36', (db) =>
  db.storeSales
    .join(inYear(db, 2001), { type: 'inner', on: ['dateKey'] })
    .join(db.items, { type: 'inner', on: ['itemKey'] })
    .join(
      db.stores.filter((s) => s.state === 'TN'),
      { type: 'inner', on: ['storeKey'] },
    )
    .rollup(['category', 'class'], (g) => ({
      margin: ratio(
        g.sumOrNull((r) => r.netProfit),
        g.sumOrNull((r) => r.extSalesPrice),
      ),
      level: Number(g.isTotal('category')) + Number(g.isTotal('class')),
    }))
    .add((r) => ({ parent: r.level === 0 ? r.category : null }))
    .window({ partitionBy: ['level', 'parent'], orderBy: { margin: 'asc' } }, (_, w) => ({ rank: w.rank() }))
    .sort({ level: 'desc nulls first', parent: 'asc nulls first', rank: 'asc nulls first' })
    .limit(100)
    .select('margin', 'category', 'class', 'level', 'rank'),
);

export const q86 = query('q86', (db) =>
  db.webSales
    .join(inYearFrom(db, 1200), { type: 'inner', on: ['dateKey'] })
    .join(db.items, { type: 'inner', on: ['itemKey'] })
    .rollup(['category', 'class'], (g) => ({
      paid: g.sumOrNull((r) => r.netPaid),
      level: Number(g.isTotal('category')) + Number(g.isTotal('class')),
    }))
    .add((r) => ({ parent: r.level === 0 ? r.category : null }))
    .window({ partitionBy: ['level', 'parent'], orderBy: { paid: 'desc' } }, (_, w) => ({ rank: w.rank() }))
    .sort({ level: 'desc nulls first', parent: 'asc nulls first', rank: 'asc nulls first' })
    .limit(100)
    .select('paid', 'category', 'class', 'level', 'rank'),
);
