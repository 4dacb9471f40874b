// The tables of TPC-H, with their column names shortened.
import { type Field, fromParquet, fromTable, type RecordType, record, t } from 'etlc';

const money = t.decimal(15, 2);

/** `l_orderkey` becomes `orderkey`. */
function prefixed<Shape extends Record<string, Field>>(prefix: string, shape: Shape) {
  return record(
    Object.fromEntries(
      Object.entries(shape).map(([name, field]) => [name, field.column(`${prefix}_${name}`)]),
    ) as Shape,
  );
}

const contact = {
  name: t.string(),
  address: t.string(),
  nationkey: t.long(),
  phone: t.string(),
  acctbal: money,
  comment: t.string(),
};

const Region = prefixed('r', { regionkey: t.long(), name: t.string() });
const Nation = prefixed('n', { nationkey: t.long(), name: t.string(), regionkey: t.long() });
const Supplier = prefixed('s', { suppkey: t.long(), ...contact });
const Customer = prefixed('c', { custkey: t.long(), ...contact, mktsegment: t.string() });
const Part = prefixed('p', {
  partkey: t.long(),
  name: t.string(),
  mfgr: t.string(),
  brand: t.string(),
  type: t.string(),
  size: t.int(),
  container: t.string(),
});
const PartSupp = prefixed('ps', { partkey: t.long(), suppkey: t.long(), availqty: t.int(), supplycost: money });
const Order = prefixed('o', {
  orderkey: t.long(),
  custkey: t.long(),
  orderstatus: t.string(),
  totalprice: money,
  orderdate: t.date(),
  orderpriority: t.string(),
  shippriority: t.int(),
  comment: t.string(),
});
const LineItem = prefixed('l', {
  orderkey: t.long(),
  partkey: t.long(),
  suppkey: t.long(),
  quantity: money,
  extendedprice: money,
  discount: money,
  tax: money,
  returnflag: t.string(),
  linestatus: t.string(),
  shipdate: t.date(),
  commitdate: t.date(),
  receiptdate: t.date(),
  shipinstruct: t.string(),
  shipmode: t.string(),
});

/** `data` is a folder of Parquet files or, if it ends in a dot, a schema. */
export function tables(data: string) {
  const read = <Shape extends Record<string, Field>>(name: string, fields: RecordType<Shape>) =>
    data.endsWith('.') ? fromTable(data + name, fields) : fromParquet(`${data}/${name}.parquet`, fields);
  return {
    region: read('region', Region),
    nation: read('nation', Nation),
    supplier: read('supplier', Supplier),
    customer: read('customer', Customer),
    part: read('part', Part),
    partsupp: read('partsupp', PartSupp),
    orders: read('orders', Order),
    lineitem: read('lineitem', LineItem),
  };
}

export type Tables = ReturnType<typeof tables>;
