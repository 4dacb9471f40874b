// What many of the queries share.
import { type Dataset, type DateString, type Group, ifPresent, job, record, t, toParquet } from 'etlc';
import { type Return, type Tables, tables } from './tables.ts';

export function query<Row>(name: string, plan: (db: Tables) => Dataset<Row>) {
  return job(name, {
    params: record({ data: t.string().default('data') }),
    plan: ({ data }) => plan(tables(data)).into(toParquet(`out/${name}.parquet`)),
  });
}

type Amount = number | null;

export const between = (value: Amount, low: number, high: number) => value !== null && value >= low && value <= high;

export const among = <T>(value: T | null, options: readonly T[]) => value !== null && options.includes(value);

export const ratio = (part: Amount, whole: Amount) => ifPresent([part, whole], (a, b) => a / b);

export const minus = (from: Amount, taken: Amount) => ifPresent([from, taken], (a, b) => a - b);

export const amountOf = (quantity: Amount, price: Amount) => ifPresent([quantity, price], (a, b) => a * b);

export const WEEKDAYS = ['Sunday', 'Monday', 'Tuesday', 'Wednesday', 'Thursday', 'Friday', 'Saturday'] as const;

export const inYear = ({ days }: Tables, year: number) => days.filter((d) => d.year === year);

export const inMonth = (db: Tables, year: number, month: number) => inYear(db, year).filter((d) => d.month === month);

/** Twelve months, which TPC-DS counts from January 1900. */
export const inYearFrom = ({ days }: Tables, first: number) =>
  days.filter((d) => between(d.monthSeq, first, first + 11));

export const daysBetween = ({ days }: Tables, from: DateString, to: DateString) =>
  days.filter((d) => d.date >= from && d.date <= to);

/** The customers, each with the address of their home. */
export const residents = (db: Tables) =>
  db.customers.join(db.addresses.rename({ addressKey: 'homeKey' }), { type: 'inner', on: ['homeKey'] });

export const refundsOf = (returns: Dataset<Return>) =>
  returns.select('itemKey', 'orderNumber', 'returnQuantity', 'returnAmt', 'refundedCash', 'netLoss');

/** Counts the rows by their delay in days. */
export function byDelay(g: Group<{ delay: Amount }>) {
  const within = (after: number, upTo: number) =>
    g.where((r) => r.delay !== null && r.delay > after && r.delay <= upTo).count();
  return {
    upTo30: g.where((r) => r.delay !== null && r.delay <= 30).count(),
    upTo60: within(30, 60),
    upTo90: within(60, 90),
    upTo120: within(90, 120),
    later: g.where((r) => r.delay !== null && r.delay > 120).count(),
  };
}
