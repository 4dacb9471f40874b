// The 22 queries of TPC-H, with the parameters of its validation run.
import { type Dataset, datePart, job, record, t, toParquet } from 'etlc';
import { type Tables, tables } from './tables.ts';

function query<Row>(name: string, plan: (db: Tables) => Dataset<Row>) {
  return job(name, {
    params: record({ data: t.string().default('data') }),
    plan: ({ data }) => plan(tables(data)).into(toParquet(`out/${name}.parquet`)),
  });
}

const revenue = (line: { extendedprice: number; discount: number }) => line.extendedprice * (1 - line.discount);

const within = (day: string, from: string, until: string) => day >= from && day < until;

const nations = ({ nation }: Tables) => nation.rename({ name: 'nation' });

const nationsIn = (db: Tables, region: string) =>
  nations(db).join(db.region.filter((r) => r.name === region).select('regionkey'), {
    type: 'inner',
    on: ['regionkey'],
  });

const suppliersIn = (db: Tables, nation: string) =>
  db.supplier.join(db.nation.filter((n) => n.name === nation).select('nationkey'), {
    type: 'inner',
    on: ['nationkey'],
  });

export const q1 = query('q1', ({ lineitem }) =>
  lineitem
    .filter((l) => l.shipdate <= '1998-09-02')
    .groupBy(['returnflag', 'linestatus'], (g) => ({
      quantity: g.sum((l) => l.quantity),
      basePrice: g.sum((l) => l.extendedprice),
      discountedPrice: g.sum(revenue),
      charge: g.sum((l) => revenue(l) * (1 + l.tax)),
      meanQuantity: g.avg((l) => l.quantity),
      meanPrice: g.avg((l) => l.extendedprice),
      meanDiscount: g.avg((l) => l.discount),
      lines: g.count(),
    }))
    .sort({ returnflag: 'asc', linestatus: 'asc' }),
);

export const q2 = query('q2', (db) =>
  db.partsupp
    .join(db.part.filter((p) => p.size === 15 && p.type.endsWith('BRASS')).select('partkey', 'mfgr'), {
      type: 'inner',
      on: ['partkey'],
    })
    .join(db.supplier, { type: 'inner', on: ['suppkey'] })
    .join(nationsIn(db, 'EUROPE'), { type: 'inner', on: ['nationkey'] })
    .window({ partitionBy: ['partkey'] }, (_, w) => ({ cheapest: w.min((offer) => offer.supplycost) }))
    .filter((offer) => offer.supplycost === offer.cheapest)
    .select('acctbal', 'name', 'nation', 'partkey', 'mfgr', 'address', 'phone', 'comment')
    .sort({ acctbal: 'desc', nation: 'asc', name: 'asc', partkey: 'asc' })
    .limit(100),
);

export const q3 = query('q3', ({ customer, orders, lineitem }) => {
  const early = orders
    .filter((o) => o.orderdate < '1995-03-15')
    .join(
      customer.filter((c) => c.mktsegment === 'BUILDING'),
      { type: 'semi', on: ['custkey'] },
    );
  return lineitem
    .filter((l) => l.shipdate > '1995-03-15')
    .join(early, { type: 'inner', on: ['orderkey'] })
    .groupBy(['orderkey', 'orderdate', 'shippriority'], (g) => ({ revenue: g.sum(revenue) }))
    .select('orderkey', 'revenue', 'orderdate', 'shippriority')
    .sort({ revenue: 'desc', orderdate: 'asc' })
    .limit(10);
});

export const q4 = query('q4', ({ orders, lineitem }) =>
  orders
    .filter((o) => within(o.orderdate, '1993-07-01', '1993-10-01'))
    .join(
      lineitem.filter((l) => l.commitdate < l.receiptdate),
      { type: 'semi', on: ['orderkey'] },
    )
    .groupBy(['orderpriority'], (g) => ({ orders: g.count() }))
    .sort({ orderpriority: 'asc' }),
);

export const q5 = query('q5', (db) =>
  db.lineitem
    .join(
      db.orders.filter((o) => within(o.orderdate, '1994-01-01', '1995-01-01')),
      { type: 'inner', on: ['orderkey'] },
    )
    .join(db.customer.select('custkey', 'nationkey'), { type: 'inner', on: ['custkey'] })
    .join(
      db.supplier.select('suppkey', 'nationkey').join(nationsIn(db, 'ASIA'), { type: 'inner', on: ['nationkey'] }),
      { type: 'inner', on: ['suppkey', 'nationkey'] },
    )
    .groupBy(['nation'], (g) => ({ revenue: g.sum(revenue) }))
    .sort({ revenue: 'desc' }),
);

export const q6 = query('q6', ({ lineitem }) =>
  lineitem
    .filter(
      (l) =>
        within(l.shipdate, '1994-01-01', '1995-01-01') && l.discount >= 0.05 && l.discount <= 0.07 && l.quantity < 24,
    )
    .aggregate((g) => ({ revenue: g.sum((l) => l.extendedprice * l.discount) })),
);

export const q7 = query('q7', (db) => {
  const suppliers = db.supplier.join(db.nation, {
    type: 'inner',
    on: ['nationkey'],
    select: (s, n) => ({ suppkey: s.suppkey, from: n.name }),
  });
  const customers = db.customer.join(db.nation, {
    type: 'inner',
    on: ['nationkey'],
    select: (c, n) => ({ custkey: c.custkey, to: n.name }),
  });
  return db.lineitem
    .filter((l) => within(l.shipdate, '1995-01-01', '1997-01-01'))
    .join(suppliers, { type: 'inner', on: ['suppkey'] })
    .join(db.orders, { type: 'inner', on: ['orderkey'] })
    .join(customers, { type: 'inner', on: ['custkey'] })
    .filter(({ from, to }) => (from === 'FRANCE' && to === 'GERMANY') || (from === 'GERMANY' && to === 'FRANCE'))
    .add((l) => ({ year: datePart(l.shipdate, 'year') }))
    .groupBy(['from', 'to', 'year'], (g) => ({ revenue: g.sum(revenue) }))
    .sort({ from: 'asc', to: 'asc', year: 'asc' });
});

export const q8 = query('q8', (db) =>
  db.lineitem
    .join(db.part.filter((p) => p.type === 'ECONOMY ANODIZED STEEL').select('partkey'), {
      type: 'inner',
      on: ['partkey'],
    })
    .join(
      db.orders.filter((o) => within(o.orderdate, '1995-01-01', '1997-01-01')),
      { type: 'inner', on: ['orderkey'] },
    )
    .join(db.customer.join(nationsIn(db, 'AMERICA'), { type: 'semi', on: ['nationkey'] }).select('custkey'), {
      type: 'inner',
      on: ['custkey'],
    })
    .join(db.supplier.select('suppkey', 'nationkey'), { type: 'inner', on: ['suppkey'] })
    .join(nations(db), { type: 'inner', on: ['nationkey'] })
    .add((l) => ({ year: datePart(l.orderdate, 'year') }))
    .groupBy(['year'], (g) => ({ share: g.where((l) => l.nation === 'BRAZIL').sum(revenue) / g.sum(revenue) }))
    .sort({ year: 'asc' }),
);

export const q9 = query('q9', (db) =>
  db.lineitem
    .join(db.part.filter((p) => p.name.includes('green')).select('partkey'), { type: 'inner', on: ['partkey'] })
    .join(db.partsupp, { type: 'inner', on: ['partkey', 'suppkey'] })
    .join(db.supplier.select('suppkey', 'nationkey'), { type: 'inner', on: ['suppkey'] })
    .join(nations(db), { type: 'inner', on: ['nationkey'] })
    .join(db.orders, { type: 'inner', on: ['orderkey'] })
    .add((l) => ({ year: datePart(l.orderdate, 'year') }))
    .groupBy(['nation', 'year'], (g) => ({ profit: g.sum((l) => revenue(l) - l.supplycost * l.quantity) }))
    .sort({ nation: 'asc', year: 'desc' }),
);

export const q10 = query('q10', (db) =>
  db.lineitem
    .filter((l) => l.returnflag === 'R')
    .join(
      db.orders.filter((o) => within(o.orderdate, '1993-10-01', '1994-01-01')),
      { type: 'inner', on: ['orderkey'] },
    )
    .groupBy(['custkey'], (g) => ({ revenue: g.sum(revenue) }))
    .join(db.customer, { type: 'inner', on: ['custkey'] })
    .join(nations(db), { type: 'inner', on: ['nationkey'] })
    .select('custkey', 'name', 'revenue', 'acctbal', 'nation', 'address', 'phone', 'comment')
    .sort({ revenue: 'desc' })
    .limit(20),
);

export const q11 = query('q11', (db) => {
  const stock = db.partsupp
    .join(suppliersIn(db, 'GERMANY'), { type: 'semi', on: ['suppkey'] })
    .groupBy(['partkey'], (g) => ({ value: g.sum((offer) => offer.supplycost * offer.availqty) }));
  const all = stock.aggregate((g) => ({ value: g.sum((part) => part.value) }));
  return stock.filter((part) => part.value > all.row.value * 0.0001).sort({ value: 'desc' });
});

export const q12 = query('q12', ({ orders, lineitem }) => {
  const isUrgent = (order: { orderpriority: string }) => ['1-URGENT', '2-HIGH'].includes(order.orderpriority);
  return lineitem
    .filter((l) => ['MAIL', 'SHIP'].includes(l.shipmode) && l.shipdate < l.commitdate && l.commitdate < l.receiptdate)
    .filter((l) => within(l.receiptdate, '1994-01-01', '1995-01-01'))
    .join(orders, { type: 'inner', on: ['orderkey'] })
    .groupBy(['shipmode'], (g) => ({ high: g.where(isUrgent).count(), low: g.where((l) => !isUrgent(l)).count() }))
    .sort({ shipmode: 'asc' });
});

export const q13 = query('q13', ({ customer, orders }) =>
  customer
    .join(
      orders.filter((o) => !/special.*requests/s.test(o.comment)),
      { type: 'left', on: ['custkey'], select: (c, o) => ({ custkey: c.custkey, hasOrder: o !== null }) },
    )
    .groupBy(['custkey'], (g) => ({ orders: g.where((c) => c.hasOrder).count() }))
    .groupBy(['orders'], (g) => ({ customers: g.count() }))
    .sort({ customers: 'desc', orders: 'desc' }),
);

export const q14 = query('q14', ({ lineitem, part }) =>
  lineitem
    .filter((l) => within(l.shipdate, '1995-09-01', '1995-10-01'))
    .join(part, { type: 'inner', on: ['partkey'] })
    .aggregate((g) => ({ percent: (100 * g.where((l) => l.type.startsWith('PROMO')).sum(revenue)) / g.sum(revenue) })),
);

export const q15 = query('q15', ({ lineitem, supplier }) => {
  const sales = lineitem
    .filter((l) => within(l.shipdate, '1996-01-01', '1996-04-01'))
    .groupBy(['suppkey'], (g) => ({ revenue: g.sum(revenue) }));
  const best = sales.aggregate((g) => ({ revenue: g.max((s) => s.revenue) }));
  return supplier
    .join(
      sales.filter((s) => s.revenue === best.row.revenue),
      { type: 'inner', on: ['suppkey'] },
    )
    .select('suppkey', 'name', 'address', 'phone', 'revenue')
    .sort({ suppkey: 'asc' });
});

export const q16 = query('q16', ({ part, partsupp, supplier }) =>
  partsupp
    .join(
      part.filter(
        (p) =>
          p.brand !== 'Brand#45' &&
          !p.type.startsWith('MEDIUM POLISHED') &&
          [49, 14, 23, 45, 19, 3, 36, 9].includes(p.size),
      ),
      { type: 'inner', on: ['partkey'] },
    )
    .join(
      supplier.filter((s) => /Customer.*Complaints/s.test(s.comment)),
      { type: 'anti', on: ['suppkey'] },
    )
    .groupBy(['brand', 'type', 'size'], (g) => ({ suppliers: g.countDistinct((offer) => offer.suppkey) }))
    .sort({ suppliers: 'desc', brand: 'asc', type: 'asc', size: 'asc' }),
);

export const q17 = query('q17', ({ lineitem, part }) =>
  lineitem
    .join(
      part.filter((p) => p.brand === 'Brand#23' && p.container === 'MED BOX'),
      { type: 'inner', on: ['partkey'] },
    )
    .window({ partitionBy: ['partkey'] }, (_, w) => ({ usual: w.avg((l) => l.quantity) ?? 0 }))
    .filter((l) => l.quantity < 0.2 * l.usual)
    .aggregate((g) => ({ yearly: g.count() === 0 ? null : g.sum((l) => l.extendedprice) / 7 })),
);

export const q18 = query('q18', ({ customer, orders, lineitem }) =>
  lineitem
    .groupBy(['orderkey'], (g) => ({ quantity: g.sum((l) => l.quantity) }))
    .filter((order) => order.quantity > 300)
    .join(orders, { type: 'inner', on: ['orderkey'] })
    .join(customer.select('custkey', 'name'), { type: 'inner', on: ['custkey'] })
    .select('name', 'custkey', 'orderkey', 'orderdate', 'totalprice', 'quantity')
    .sort({ totalprice: 'desc', orderdate: 'asc' })
    .limit(100),
);

const OFFERS = [
  { brand: 'Brand#12', containers: ['SM CASE', 'SM BOX', 'SM PACK', 'SM PKG'], least: 1, largest: 5 },
  { brand: 'Brand#23', containers: ['MED BAG', 'MED BOX', 'MED PKG', 'MED PACK'], least: 10, largest: 10 },
  { brand: 'Brand#34', containers: ['LG CASE', 'LG BOX', 'LG PACK', 'LG PKG'], least: 20, largest: 15 },
];

export const q19 = query('q19', ({ lineitem, part }) =>
  lineitem
    .filter((l) => ['AIR', 'AIR REG'].includes(l.shipmode) && l.shipinstruct === 'DELIVER IN PERSON')
    .join(part, { type: 'inner', on: ['partkey'] })
    .filter((l) =>
      OFFERS.some(
        ({ brand, containers, least, largest }) =>
          l.brand === brand &&
          containers.includes(l.container) &&
          l.quantity >= least &&
          l.quantity <= least + 10 &&
          l.size >= 1 &&
          l.size <= largest,
      ),
    )
    .aggregate((g) => ({ revenue: g.sum(revenue) })),
);

export const q20 = query('q20', (db) => {
  const forest = db.part.filter((p) => p.name.startsWith('forest'));
  const shipped = db.lineitem
    .filter((l) => within(l.shipdate, '1994-01-01', '1995-01-01'))
    .join(forest, { type: 'semi', on: ['partkey'] })
    .groupBy(['partkey', 'suppkey'], (g) => ({ quantity: g.sum((l) => l.quantity) }));
  const surplus = db.partsupp
    .join(shipped, { type: 'inner', on: ['partkey', 'suppkey'] })
    .filter((offer) => offer.availqty > 0.5 * offer.quantity);
  return suppliersIn(db, 'CANADA')
    .join(surplus, { type: 'semi', on: ['suppkey'] })
    .select('name', 'address')
    .sort({ name: 'asc' });
});

export const q21 = query('q21', (db) => {
  const late = db.lineitem.filter((l) => l.receiptdate > l.commitdate);
  type Line = { orderkey: number; suppkey: number };
  const byAnother = (line: Line, other: Line) => line.orderkey === other.orderkey && line.suppkey !== other.suppkey;
  return late
    .join(suppliersIn(db, 'SAUDI ARABIA'), { type: 'inner', on: ['suppkey'] })
    .join(db.orders.filter((o) => o.orderstatus === 'F').select('orderkey'), { type: 'inner', on: ['orderkey'] })
    .join(db.lineitem, { type: 'semi', on: byAnother })
    .join(late, { type: 'anti', on: byAnother })
    .groupBy(['name'], (g) => ({ waiting: g.count() }))
    .sort({ waiting: 'desc', name: 'asc' })
    .limit(100);
});

export const q22 = query('q22', ({ customer, orders }) => {
  const chosen = customer
    .add((c) => ({ code: c.phone.slice(0, 2) }))
    .filter((c) => ['13', '31', '23', '29', '30', '18', '17'].includes(c.code));
  const usual = chosen.filter((c) => c.acctbal > 0).aggregate((g) => ({ balance: g.avg((c) => c.acctbal) ?? 0 }));
  return chosen
    .filter((c) => c.acctbal > usual.row.balance)
    .join(orders, { type: 'anti', on: ['custkey'] })
    .groupBy(['code'], (g) => ({ customers: g.count(), balance: g.sum((c) => c.acctbal) }))
    .sort({ code: 'asc' });
});
