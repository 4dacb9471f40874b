// The tables of TPC-DS. Keys that match have one name, and the three channels share the names of their columns.
import { type Field, fromParquet, fromTable, type RecordType, type Row, record, t } from 'etlc';

const id = t.long();
const whole = t.long().nullable();
const money = t.decimal(7, 2).nullable();
const text = t.string().nullable();
const offset = t.decimal(5, 2).nullable();

/** `itemKey` reads `ss_item_sk`, unless the field or `names` says otherwise. */
function prefixed<Shape extends Record<string, Field>>(
  prefix: string,
  shape: Shape,
  names: Record<string, string> = {},
) {
  const snakeCase = (name: string) =>
    name.replace(/Key$/, 'Sk').replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
  const fields = Object.entries(shape).map(([name, field]) => [
    name,
    field.column(`${prefix}_${names[name] ?? field.spec.column ?? snakeCase(name)}`),
  ]);
  return record(Object.fromEntries(fields) as Shape);
}

const Sale = record({
  dateKey: whole.column('sold_date_sk'),
  timeKey: whole.column('sold_time_sk'),
  itemKey: id,
  customerKey: whole.column('bill_customer_sk'),
  addressKey: whole.column('bill_addr_sk'),
  profileKey: whole.column('bill_cdemo_sk'),
  householdKey: whole.column('bill_hdemo_sk'),
  promoKey: whole,
  orderNumber: id,
  quantity: whole,
  wholesaleCost: money,
  listPrice: money,
  salesPrice: money,
  extDiscountAmt: money,
  extSalesPrice: money,
  extWholesaleCost: money,
  extListPrice: money,
  couponAmt: money,
  netPaid: money,
  netProfit: money,
});

const Shipment = Sale.extend({
  shipDateKey: whole,
  shipCustomerKey: whole,
  shipAddressKey: whole.column('ship_addr_sk'),
  shipHouseholdKey: whole.column('ship_hdemo_sk'),
  shipModeKey: whole,
  warehouseKey: whole,
  extShipCost: money,
  netPaidIncTax: money,
});

const Return = record({
  returnDateKey: whole.column('returned_date_sk'),
  itemKey: id,
  orderNumber: id,
  returnerKey: whole.column('returning_customer_sk'),
  returnAddressKey: whole.column('returning_addr_sk'),
  returnProfileKey: whole.column('returning_cdemo_sk'),
  reasonKey: whole,
  returnQuantity: whole,
  returnAmt: money,
  returnAmtIncTax: money,
  refundedCash: money,
  reversedCharge: money,
  fee: money,
  netLoss: money,
});

export type Sale = Row<typeof Sale>;
export type Shipment = Row<typeof Shipment>;
export type Return = Row<typeof Return>;

const StoreSale = prefixed(
  'ss',
  { ...Sale.shape, storeKey: whole, extTax: money },
  {
    customerKey: 'customer_sk',
    addressKey: 'addr_sk',
    profileKey: 'cdemo_sk',
    householdKey: 'hdemo_sk',
    orderNumber: 'ticket_number',
  },
);
const CatalogSale = prefixed('cs', { ...Shipment.shape, callCenterKey: whole, catalogPageKey: whole });
const WebSale = prefixed('ws', { ...Shipment.shape, webSiteKey: whole, webPageKey: whole });

const StoreReturn = prefixed(
  'sr',
  { ...Return.shape, storeKey: whole },
  {
    returnerKey: 'customer_sk',
    returnAddressKey: 'addr_sk',
    returnProfileKey: 'cdemo_sk',
    orderNumber: 'ticket_number',
  },
);
const CatalogReturn = prefixed(
  'cr',
  { ...Return.shape, callCenterKey: whole, catalogPageKey: whole, storeCredit: money },
  { returnAmt: 'return_amount' },
);
const WebReturn = prefixed('wr', {
  ...Return.shape,
  webPageKey: whole,
  profileKey: whole.column('refunded_cdemo_sk'),
  addressKey: whole.column('refunded_addr_sk'),
});

const Stock = prefixed('inv', {
  dateKey: id,
  itemKey: id,
  warehouseKey: id,
  onHand: t.int().nullable().column('quantity_on_hand'),
});

const Day = prefixed('d', {
  dateKey: id,
  date: t.date(),
  year: t.long(),
  quarter: t.long().column('qoy'),
  month: t.long().column('moy'),
  dayOfMonth: t.long().column('dom'),
  weekday: t.long().column('dow'),
  monthSeq: t.long(),
  weekSeq: t.long(),
  dayName: t.string(),
  quarterName: t.string(),
});
const Time = prefixed('t', { timeKey: id, time: t.long(), hour: t.long(), minute: t.long(), mealTime: text });

const Item = prefixed('i', {
  itemKey: id,
  itemId: t.string(),
  itemDesc: text,
  productName: text,
  currentPrice: money,
  itemCost: money.column('wholesale_cost'),
  brandId: whole,
  brand: text,
  classId: whole,
  class: text,
  categoryId: whole,
  category: text,
  manufactId: whole,
  manufact: text,
  managerId: whole,
  size: text,
  color: text,
  units: text,
});

const Customer = prefixed('c', {
  customerKey: id,
  customerId: t.string(),
  homeKey: whole.column('current_addr_sk'),
  currentProfileKey: whole.column('current_cdemo_sk'),
  currentHouseholdKey: whole.column('current_hdemo_sk'),
  firstSalesDateKey: whole,
  firstShiptoDateKey: whole,
  lastReviewDateKey: t.int().nullable(),
  salutation: text,
  firstName: text,
  lastName: text,
  preferred: text.column('preferred_cust_flag'),
  birthDay: whole,
  birthMonth: whole,
  birthYear: whole,
  birthCountry: text,
  login: text,
  emailAddress: text,
});

const place = {
  streetNumber: text,
  streetName: text,
  streetType: text,
  suiteNumber: text,
  city: text,
  county: text,
  state: text,
  zip: text,
};

const Address = prefixed('ca', { addressKey: id, ...place, country: text, gmtOffset: offset, locationType: text });
const Store = prefixed('s', {
  storeKey: id,
  storeId: t.string(),
  storeName: text,
  companyId: whole,
  companyName: text,
  marketId: whole,
  numberEmployees: whole,
  ...place,
  gmtOffset: offset,
});
const Warehouse = prefixed('w', {
  warehouseKey: id,
  warehouseName: text,
  warehouseSqFt: whole,
  city: text,
  county: text,
  state: text,
  country: text,
});

const Profile = prefixed('cd', {
  profileKey: id.column('demo_sk'),
  gender: text,
  maritalStatus: text,
  education: text.column('education_status'),
  purchaseEstimate: whole,
  creditRating: text,
  depCount: whole,
  depEmployedCount: whole,
  depCollegeCount: t.int().nullable(),
});
const Household = prefixed('hd', {
  householdKey: id.column('demo_sk'),
  incomeBandKey: whole,
  buyPotential: text,
  dependants: whole.column('dep_count'),
  vehicles: t.int().nullable().column('vehicle_count'),
});
const IncomeBand = prefixed('ib', { incomeBandKey: id, lowerBound: whole, upperBound: t.int().nullable() });

const Promotion = prefixed('p', {
  promoKey: id,
  channelDmail: text,
  channelEmail: text,
  channelTv: text,
  channelEvent: text,
});
const Reason = prefixed('r', { reasonKey: id, reasonDesc: text });
const ShipMode = prefixed('sm', { shipModeKey: id, type: text, carrier: text });
const CallCenter = prefixed('cc', {
  callCenterKey: id,
  callCenterId: t.string(),
  name: text,
  manager: text,
  county: text,
});
const CatalogPage = prefixed('cp', { catalogPageKey: id, catalogPageId: t.string() });
const WebSite = prefixed('web', {
  webSiteKey: id.column('site_sk'),
  siteId: t.string(),
  name: text,
  companyName: text,
});
const WebPage = prefixed('wp', { webPageKey: id, charCount: whole });

/** `data` is a folder of Parquet files or, if it ends in a dot, a schema. */
export function tables(data: string) {
  const read = <Shape extends Record<string, Field>>(name: string, fields: RecordType<Shape>) =>
    data.endsWith('.') ? fromTable(data + name, fields) : fromParquet(`${data}/${name}.parquet`, fields);
  return {
    storeSales: read('store_sales', StoreSale),
    catalogSales: read('catalog_sales', CatalogSale),
    webSales: read('web_sales', WebSale),
    storeReturns: read('store_returns', StoreReturn),
    catalogReturns: read('catalog_returns', CatalogReturn),
    webReturns: read('web_returns', WebReturn),
    inventory: read('inventory', Stock),
    days: read('date_dim', Day),
    times: read('time_dim', Time),
    items: read('item', Item),
    customers: read('customer', Customer),
    addresses: read('customer_address', Address),
    profiles: read('customer_demographics', Profile),
    households: read('household_demographics', Household),
    incomeBands: read('income_band', IncomeBand),
    stores: read('store', Store),
    warehouses: read('warehouse', Warehouse),
    promotions: read('promotion', Promotion),
    reasons: read('reason', Reason),
    shipModes: read('ship_mode', ShipMode),
    callCenters: read('call_center', CallCenter),
    catalogPages: read('catalog_page', CatalogPage),
    webSites: read('web_site', WebSite),
    webPages: read('web_page', WebPage),
  };
}

export type Tables = ReturnType<typeof tables>;
export type Day = Row<typeof Day>;
export type Item = Row<typeof Item>;
export type Household = Row<typeof Household>;
export type Store = Row<typeof Store>;
