// A function of a row, and the SQL that a person would write for it. That need only be right for these rows.
import {
  dateAdd,
  dateDiff,
  datePart,
  datesBetween,
  dateTrunc,
  divide,
  formatTime,
  fromEpoch,
  fromUtc,
  hash,
  ifPresent,
  jsonBoolean,
  jsonNumber,
  jsonString,
  parse,
  parseDate,
  parseJson,
  parseTimestamp,
  round,
  t,
  toDate,
  toEpoch,
  toTimestamp,
  toUtc,
} from 'etlc';
import { COUNTRIES } from './functions-data.mjs';

const LABELS = { open: 'Open', paid: 'Paid', shipped: 'On its way', returned: 'Sent back' };
const RATES = new Map(Object.keys(COUNTRIES).map((code, at) => [code, at]));
const NEAR = new Set(Object.keys(COUNTRIES).slice(0, 27));
const PLACES = Object.fromEntries(Object.entries(COUNTRIES).map(([code, name], at) => [code, { name, zone: at % 7 }]));
const BANDS = [10, 100, 1000].map((upTo) => ({ upTo, name: `to ${upTo}` }));

const Total = t.struct({ total: t.double() });
const Order = t.struct({
  id: t.int(),
  status: t.string(),
  customer: t.struct({ name: t.string() }),
  tags: t.array(t.string()),
});

const quoted = (values) => [...values].map((value) => (typeof value === 'string' ? `'${value}'` : value)).join(', ');
/** A person would join a small table. The engine's hash of an enum is as quick, and is an expression. */
const lookUp = (keys, values) => `[${quoted(values)}][enum_code(try_cast(country as enum(${quoted(keys)}))) + 1]`;
const iso = (time) => `strftime(${time}, '%Y-%m-%dT%H:%M:%S.%gZ')`;
const same = (name, column = 'share') => [(r) => Math[name](r[column]), `${name}(${column})`];

const text = {
  length: [(r) => r.name.length, 'length(name)'],
  at: [(r) => r.name.at(-1), 'name[-1]'],
  index: [(r) => r.name[0], 'name[1]'],
  charAt: [(r) => r.name.charAt(2), 'substr(name, 3, 1)'],
  charCodeAt: [(r) => r.name.charCodeAt(0), 'unicode(name)'],
  codePointAt: [(r) => r.name.codePointAt(1), 'unicode(substr(name, 2, 1))'],
  concat: [(r) => r.name.concat(', ', r.code), "name || ', ' || code"],
  template: [(r) => `${r.code}/${r.id}`, "code || '/' || id"],
  includes: [(r) => r.email.includes('.org'), "contains(email, '.org')"],
  startsWith: [(r) => r.code.startsWith('AB'), "starts_with(code, 'AB')"],
  endsWith: [(r) => r.path.endsWith('.png'), "ends_with(path, '.png')"],
  indexOf: [(r) => r.email.indexOf('@'), "strpos(email, '@') - 1"],
  lastIndexOf: [(r) => r.path.lastIndexOf('/'), "length(path) - strpos(reverse(path), '/')"],
  slice: [(r) => r.name.slice(0, 5), 'substr(name, 1, 5)'],
  'slice from the end': [(r) => r.phone.slice(-4), 'right(phone, 4)'],
  'slice after a mark': [(r) => r.email.slice(r.email.indexOf('@') + 1), "substr(email, strpos(email, '@') + 1)"],
  substring: [(r) => r.phone.substring(4, 7), 'substr(phone, 5, 3)'],
  substr: [(r) => r.phone.substr(4, 3), 'substr(phone, 5, 3)'],
  split: [(r) => r.path.split('/'), "string_split(path, '/')"],
  'split, one part': [(r) => r.email.split('@')[1], "split_part(email, '@', 2)"],
  'split, the last part': [(r) => r.path.split('.').pop(), "split_part(path, '.', -1)"],
  replace: [(r) => r.name.replace(' ', '_'), "replace(name, ' ', '_')"],
  replaceAll: [(r) => r.code.replaceAll('-', ''), "replace(code, '-', '')"],
  padStart: [(r) => String(r.id).padStart(8, '0'), "lpad(cast(id as varchar), 8, '0')"],
  padEnd: [(r) => r.code.padEnd(14), "rpad(code, 14, ' ')"],
  repeat: [(r) => '*'.repeat(r.quantity), "repeat('*', quantity)"],
  trim: [(r) => r.padded.trim(), 'trim(padded)'],
  trimStart: [(r) => r.padded.trimStart(), 'ltrim(padded)'],
  trimEnd: [(r) => r.padded.trimEnd(), 'rtrim(padded)'],
  toUpperCase: [(r) => r.name.toUpperCase(), 'upper(name)'],
  toLowerCase: [(r) => r.name.toLowerCase(), 'lower(name)'],
  'toUpperCase of German': [(r) => r.street.toUpperCase(), "upper(replace(street, 'ß', 'SS'))"],
  'toLowerCase of German': [(r) => r.street.toLowerCase(), 'lower(street)'],
  toLocaleLowerCase: [(r) => r.name.toLocaleLowerCase('en'), 'lower(name)'],
  'trim and toLowerCase': [(r) => r.padded.trim().toLowerCase(), 'lower(trim(padded))'],
  capitalize: [(r) => r.email.charAt(0).toUpperCase() + r.email.slice(1), 'upper(left(email, 1)) || substr(email, 2)'],
  'a default': [(r) => r.note?.slice(5) ?? 'none', "coalesce(substr(note, 6), 'none')"],
  fromCharCode: [(r) => String.fromCharCode(64 + r.quantity), 'chr(64 + quantity)'],
  fromCodePoint: [(r) => String.fromCodePoint(900 + r.quantity), 'chr(900 + quantity)'],
  encodeURIComponent: [(r) => encodeURIComponent(r.street), 'url_encode(street)'],
  encodeURI: [(r) => encodeURI(`${r.path} 2`), "replace(url_encode(path || ' 2'), '%2F', '/')"],
  decodeURIComponent: [(r) => decodeURIComponent(r.query), 'url_decode(query)'],
  decodeURI: [(r) => decodeURI(r.query), "url_decode(replace(query, '%26', '%2526'))"],
  md5: [(r) => hash(r.email, 'md5'), 'md5(email)'],
  sha256: [(r) => hash(r.email, 'sha256'), 'sha256(email)'],
};

const patterns = {
  test: [(r) => /^[^@\s]+@[^@\s]+\.org$/.test(r.email), String.raw`regexp_matches(email, '^[^@\s]+@[^@\s]+\.org$')`],
  'test, any case': [(r) => /smith|patel/i.test(r.name), "regexp_matches(name, '(?i)smith|patel')"],
  exec: [(r) => /-(\d+)-/.exec(r.code)?.[1], String.raw`regexp_extract(code, '-(\d+)-', 1)`],
  match: [(r) => r.email.match(/@(.+)$/)?.[1] ?? '', "regexp_extract(email, '@(.+)$', 1)"],
  'match, all': [(r) => r.phone.match(/\d+/g), String.raw`regexp_extract_all(phone, '\d+')`],
  matchAll: [
    (r) => [...r.path.matchAll(/\/(\w+)/g)].map((found) => found[1]),
    String.raw`regexp_extract_all(path, '/(\w+)', 1)`,
  ],
  search: [(r) => r.name.search(/\d/), String.raw`length(regexp_extract(name, '^\D*'))`],
  replace: [(r) => r.phone.replace(/\D/g, ''), String.raw`regexp_replace(phone, '\D', '', 'g')`],
  'replace with groups': [
    (r) => r.name.replace(/^(\w+) (\w+)$/, '$2, $1'),
    String.raw`regexp_replace(name, '^(\w+) (\w+)$', '\2, \1')`,
  ],
  'replace by a function': [
    (r) => r.email.replace(/^\w/, (first) => first.toUpperCase()),
    String.raw`upper(regexp_extract(email, '^\w')) || regexp_replace(email, '^\w', '')`,
  ],
  split: [(r) => r.street.split(/,?\s+/), String.raw`regexp_split_to_array(street, ',?\s+')`],
};

const conversions = {
  'Number of a whole number': [(r) => Number(r.wholeText), 'try_cast("wholeText" as double)'],
  'Number of an amount': [(r) => Number(r.amountText), 'try_cast("amountText" as double)'],
  parseFloat: [(r) => Number.parseFloat(r.amountText), 'try_cast("amountText" as double)'],
  parseInt: [(r) => Number.parseInt(r.wholeText, 10), 'try_cast("wholeText" as bigint)'],
  'parseInt, hexadecimal': [(r) => Number.parseInt(r.hex, 16), "try_cast('0x' || hex as bigint)"],
  BigInt: [(r) => BigInt(r.wholeText), 'cast("wholeText" as bigint)'],
  'isNaN of a text': [(r) => Number.isNaN(Number(r.amountText)), 'try_cast("amountText" as double) is null'],
  'parse an int': [(r) => parse(r.wholeText, t.int()), 'try_cast("wholeText" as integer)'],
  'parse a double': [(r) => parse(r.amountText, t.double()), 'try_cast("amountText" as double)'],
  'parse a decimal': [(r) => parse(r.amountText, t.decimal(12, 2)), 'try_cast("amountText" as decimal(12, 2))'],
  'parse a date': [(r) => parse(r.dayText, t.date()), 'try_cast("dayText" as date)'],
  'parse a timestamp': [(r) => parse(r.stampText, t.timestamp()), 'try_cast("stampText" as timestamp)'],
  Boolean: [(r) => Boolean(r.note), "coalesce(note <> '', false)"],
  'String of an int': [(r) => String(r.id), 'cast(id as varchar)'],
  'String of a decimal': [(r) => String(r.price), "rtrim(rtrim(cast(price as varchar), '0'), '.')"],
  'a double in a template': [(r) => `${r.amount + 0.001} kg`, "(amount + 0.001) || ' kg'"],
  'toString(16)': [(r) => r.id.toString(16), 'lower(to_hex(id))'],
  'toFixed of a double': [(r) => (r.share * 100).toFixed(2), "printf('%.2f', share * 100)"],
  'toFixed of a decimal': [(r) => r.price.toFixed(2), 'cast(price as varchar)'],
  toPrecision: [(r) => (r.share + 1).toPrecision(3), "printf('%#.3g', share + 1)"],
  toExponential: [
    (r) => (r.share * 1000).toExponential(2),
    "regexp_replace(printf('%.2e', share * 1000), '(e.)0', '\\1')",
  ],
};

const numbers = {
  'a sum of products': [(r) => r.price * r.quantity + 5, 'price * quantity + 5'],
  division: [(r) => r.amount / r.quantity, 'amount / quantity'],
  remainder: [(r) => r.id % r.quantity, 'id % quantity'],
  'whole division': [(r) => Math.floor(r.id / 1000), 'id // 1000'],
  comparisons: [(r) => r.amount > 100 && r.share <= 0.5, 'amount > 100 and share <= 0.5'],
  'and, or, xor': [(r) => ((r.id & 0xff) | 256) ^ r.quantity, 'xor((id & 255) | 256, quantity)'],
  shifts: [(r) => (r.id >> 4) + (r.quantity << 2), '(id >> 4) + (quantity << 2)'],
  '>>>': [(r) => r.id >>> 3, 'id >> 3'],
  imul: [(r) => Math.imul(r.id, 31), 'id * 31'],
  ...Object.fromEntries(
    ['abs', 'sign', 'floor', 'ceil', 'round', 'trunc', 'sqrt', 'log2', 'log10'].map((name) => [
      name,
      same(name, 'amount'),
    ]),
  ),
  ...Object.fromEntries(['exp', 'sin', 'cos', 'tan', 'asin', 'acos', 'atan'].map((name) => [name, same(name)])),
  log: [(r) => Math.log(r.amount), 'ln(amount)'],
  pow: [(r) => r.amount ** r.share, 'power(amount, share)'],
  atan2: [(r) => Math.atan2(r.share, r.amount), 'atan2(share, amount)'],
  hypot: [(r) => Math.hypot(r.share, r.amount), 'sqrt(share * share + amount * amount)'],
  'min and max': [(r) => Math.min(Math.max(r.amount, 10), 1000), 'least(greatest(amount, 10), 1000)'],
  isInteger: [(r) => Number.isInteger(r.amount), 'amount = floor(amount)'],
  isSafeInteger: [(r) => Number.isSafeInteger(r.amount), 'amount = floor(amount) and abs(amount) < 2 ^ 53'],
  isFinite: [(r) => Number.isFinite(r.amount), 'isfinite(amount)'],
  'round to cents by Math': [(r) => Math.round(r.share * 100) / 100, 'round(share, 2)'],
  'round a double': [(r) => round(r.share, 2), 'round(share, 2)'],
  'round a decimal': [(r) => round(r.price, 1), 'round(price, 1)'],
  divide: [(r) => divide(r.price, r.quantity, 2), 'cast(round(price * 100 / quantity) / 100 as decimal(14, 2))'],
  ifPresent: [(r) => ifPresent([r.note], (note) => note.length * 2), 'length(note) * 2'],
};

const dates = {
  'Date.parse of ISO': [(r) => Date.parse(r.isoText), 'epoch_ms(cast("isoText" as timestamp))'],
  'Date.parse of a day': [(r) => Date.parse(r.dayText), 'epoch_ms(cast("dayText" as date))'],
  'the month of a text': [
    (r) => new Date(`${r.stampText}Z`).toISOString().slice(0, 7),
    `strftime(cast("stampText" as timestamp), '%Y-%m')`,
  ],
  'Date.parse of a mail’s date': [
    (r) => Date.parse(r.mailDate),
    `epoch_ms(strptime("mailDate", '%a, %d %b %Y %H:%M:%S GMT'))`,
  ],
  'the year of a text': [(r) => new Date(r.isoText).getUTCFullYear(), 'year(cast("isoText" as timestamp))'],
  'the month of a timestamp': [(r) => new Date(`${r.at}Z`).toISOString().slice(0, 7), `strftime("at", '%Y-%m')`],
  toISOString: [(r) => new Date(r.millis).toISOString(), iso('epoch_ms(millis)')],
  getTime: [(r) => new Date(`${r.at}Z`).getTime(), 'epoch_ms("at")'],
  getUTCFullYear: [(r) => new Date(r.day).getUTCFullYear(), 'year(day)'],
  getUTCMonth: [(r) => new Date(r.day).getUTCMonth() + 1, 'month(day)'],
  getUTCDate: [(r) => new Date(r.millis).getUTCDate(), 'day(epoch_ms(millis))'],
  getUTCDay: [(r) => new Date(r.day).getUTCDay(), 'dayofweek(day)'],
  getUTCHours: [(r) => new Date(`${r.at}Z`).getUTCHours(), 'hour("at")'],
  setUTCDate: [
    (r) => {
      const date = new Date(r.day);
      date.setUTCDate(date.getUTCDate() + 30);
      return date.toISOString().slice(0, 10);
    },
    'cast(day + 30 as varchar)',
  ],
  'Date.UTC': [
    (r) => Date.UTC(2000 + r.quantity, r.id % 12, 1),
    'epoch_ms(make_date(2000 + quantity, id % 12 + 1, 1))',
  ],
  'days between Dates': [(r) => (new Date(r.due) - new Date(r.day)) / 86_400_000, 'due - day'],
  dateAdd: [(r) => dateAdd(r.at, r.quantity, 'hour'), '"at" + to_hours(quantity)'],
  'dateAdd of months': [(r) => dateAdd(r.day, 1, 'month'), 'cast(day + interval 1 month as date)'],
  dateDiff: [(r) => dateDiff(r.day, r.due, 'day'), 'due - day'],
  'dateDiff in months': [(r) => dateDiff(r.day, r.due, 'month'), "date_sub('month', day, due)"],
  datePart: [(r) => datePart(r.at, 'weekday'), 'isodow("at")'],
  dateTrunc: [(r) => dateTrunc(r.at, 'month'), `date_trunc('month', "at")`],
  datesBetween: [
    (r) => datesBetween(r.day, r.due, 'week'),
    'cast(generate_series(day, due, interval 1 week) as date[])',
  ],
  formatTime: [(r) => formatTime(r.at, 'dd.MM.yyyy HH:mm'), `strftime("at", '%d.%m.%Y %H:%M')`],
  parseDate: [(r) => parseDate(r.germanDay, 'dd.MM.yyyy'), `cast(try_strptime("germanDay", '%d.%m.%Y') as date)`],
  parseTimestamp: [
    (r) => parseTimestamp(r.stampText, 'yyyy-MM-dd HH:mm:ss'),
    `try_strptime("stampText", '%Y-%m-%d %H:%M:%S')`,
  ],
  fromEpoch: [(r) => fromEpoch(r.millis, 'millisecond'), 'epoch_ms(millis)'],
  toEpoch: [(r) => toEpoch(r.at, 'second'), 'epoch_ms("at") // 1000'],
  toDate: [(r) => toDate(r.at), 'cast("at" as date)'],
  toTimestamp: [(r) => toTimestamp(r.day), 'cast(day as timestamp)'],
  fromUtc: [(r) => fromUtc(r.at, 'Europe/Paris'), `timezone('Europe/Paris', timezone('UTC', "at"))`],
  toUtc: [(r) => toUtc(r.at, 'Asia/Kolkata'), `timezone('UTC', timezone('Asia/Kolkata', "at"))`],
  'a timestamp as text': [(r) => r.at.slice(0, 7), `strftime("at", '%Y-%m')`],
};

const json = {
  'stringify two fields': [
    (r) => JSON.stringify({ id: r.id, name: r.name }),
    'cast(to_json({id: id, name: name}) as varchar)',
  ],
  'stringify a null and an array': [
    (r) => JSON.stringify({ note: r.note, tags: r.tags }),
    'cast(to_json({note: note, tags: tags}) as varchar)',
  ],
  'stringify a double': [(r) => JSON.stringify({ share: r.share + 1 }), 'cast(to_json({share: share + 1}) as varchar)'],
  jsonString: [(r) => jsonString(r.json, '$.customer.name'), "json ->> '$.customer.name'"],
  jsonNumber: [(r) => jsonNumber(r.json, '$.total'), "cast(json ->> '$.total' as double)"],
  jsonBoolean: [(r) => jsonBoolean(r.json, '$.isPaid'), "cast(json ->> '$.isPaid' as boolean)"],
  'three paths': [
    (r) =>
      `${jsonString(r.json, '$.status')} ${jsonString(r.json, '$.customer.country')} ${jsonString(r.json, '$.tags[0]')}`,
    "(json ->> '$.status') || ' ' || (json ->> '$.customer.country') || ' ' || (json ->> '$.tags[0]')",
  ],
  'parseJson of one field': [(r) => parseJson(r.json, Total)?.total, "cast(json ->> '$.total' as double)"],
  'parseJson of a record': [
    (r) => parseJson(r.json, Order),
    `from_json(json, '{"id": "integer", "status": "varchar", "customer": {"name": "varchar"}, "tags": ["varchar"]}')`,
  ],
};

const lookups = {
  'a small object': [
    (r) => LABELS[r.status] ?? 'Other',
    `case status ${Object.entries(LABELS)
      .map(([key, label]) => `when '${key}' then '${label}'`)
      .join(' ')} else 'Other' end`,
  ],
  'an object of 250 keys': [
    (r) => COUNTRIES[r.country] ?? 'Unknown',
    `coalesce(${lookUp(Object.keys(COUNTRIES), Object.values(COUNTRIES))}, 'Unknown')`,
  ],
  'a Map of 250 keys': [(r) => RATES.get(r.country), lookUp(RATES.keys(), RATES.values())],
  'a field of 250 objects': [
    (r) => PLACES[r.country]?.zone,
    lookUp(
      Object.keys(PLACES),
      Object.values(PLACES).map(({ zone }) => zone),
    ),
  ],
  'a Set': [(r) => NEAR.has(r.country), `country in (${quoted(NEAR)})`],
  in: [(r) => r.country in COUNTRIES, `country in (${quoted(Object.keys(COUNTRIES))})`],
  hasOwn: [(r) => Object.hasOwn(LABELS, r.status), `status in (${quoted(Object.keys(LABELS))})`],
  'an array by index': [(r) => ['S', 'M', 'L', 'XL'][r.id % 4], "['S', 'M', 'L', 'XL'][id % 4 + 1]"],
  'find a band': [
    (r) => BANDS.find(({ upTo }) => r.amount <= upTo)?.name ?? 'more',
    `case ${BANDS.map(({ upTo, name }) => `when amount <= ${upTo} then '${name}'`).join(' ')} else 'more' end`,
  ],
  'Object.entries': [
    (r) =>
      Object.entries({ a: r.code, b: r.status })
        .map(([key, value]) => `${key}=${value}`)
        .join('&'),
    "'a=' || code || '&b=' || status",
  ],
  'Object.values': [
    (r) => Object.values({ a: r.id, b: r.quantity }).reduce((sum, each) => sum + each, 0),
    'id + quantity',
  ],
};

const changed = (change) => (r) => {
  const sizes = [...r.sizes];
  change(sizes);
  return sizes;
};

const arrays = {
  length: [(r) => r.tags.length, 'len(tags)'],
  at: [(r) => r.tags.at(-1), 'tags[-1]'],
  slice: [(r) => r.sizes.slice(0, 3), 'sizes[:3]'],
  concat: [(r) => r.tags.concat([r.status]), 'list_append(tags, status)'],
  map: [(r) => r.sizes.map((size) => size * 2), 'list_transform(sizes, lambda x: x * 2)'],
  filter: [(r) => r.sizes.filter((size) => size > 50), 'list_filter(sizes, lambda x: x > 50)'],
  flatMap: [(r) => r.sizes.flatMap((size) => [size, -size]), 'flatten(list_transform(sizes, lambda x: [x, -x]))'],
  flat: [(r) => [r.tags, r.tags].flat(), 'tags || tags'],
  'reduce to a sum': [(r) => r.sizes.reduce((sum, size) => sum + size, 0), 'list_sum(sizes)'],
  'reduce to the greatest': [(r) => r.sizes.reduce((most, size) => Math.max(most, size), 0), 'list_max(sizes)'],
  'Math.max of all': [(r) => Math.max(...r.sizes), 'list_max(sizes)'],
  'a loop that counts': [
    (r) => {
      let count = 0;
      for (const size of r.sizes) if (size % 2 === 0) count++;
      return count;
    },
    'len(list_filter(sizes, lambda x: x % 2 = 0))',
  ],
  some: [(r) => r.sizes.some((size) => size > 90), 'len(list_filter(sizes, lambda x: x > 90)) > 0'],
  every: [(r) => r.sizes.every((size) => size > 10), 'len(list_filter(sizes, lambda x: x <= 10)) = 0'],
  find: [(r) => r.sizes.find((size) => size > 50), 'list_filter(sizes, lambda x: x > 50)[1]'],
  findLast: [(r) => r.sizes.findLast((size) => size > 50), 'list_filter(sizes, lambda x: x > 50)[-1]'],
  findIndex: [
    (r) => r.sizes.findIndex((size) => size > 50),
    'coalesce(list_position(list_transform(sizes, lambda x: x > 50), true), 0) - 1',
  ],
  findLastIndex: [
    (r) => r.sizes.findLastIndex((size) => size > 50),
    'list_max(list_transform(sizes, lambda x, i: case when x > 50 then i else 0 end)) - 1',
  ],
  indexOf: [(r) => r.tags.indexOf('sale'), "coalesce(list_position(tags, 'sale'), 0) - 1"],
  includes: [(r) => r.tags.includes('sale'), "list_contains(tags, 'sale')"],
  join: [(r) => r.tags.join(', '), "array_to_string(tags, ', ')"],
  entries: [
    (r) => [...r.sizes.entries()].map(([at, size]) => at * size),
    'list_transform(sizes, lambda x, i: (i - 1) * x)',
  ],
  push: [changed((sizes) => sizes.push(1)), 'list_append(sizes, 1)'],
  pop: [changed((sizes) => sizes.pop()), 'sizes[:-2]'],
  shift: [changed((sizes) => sizes.shift()), 'sizes[2:]'],
  unshift: [changed((sizes) => sizes.unshift(1)), 'list_prepend(1, sizes)'],
  reverse: [changed((sizes) => sizes.reverse()), 'list_reverse(sizes)'],
  fill: [changed((sizes) => sizes.fill(0)), 'list_transform(sizes, lambda x: 0)'],
  'sort numbers': [changed((sizes) => sizes.sort((a, b) => a - b)), 'list_sort(sizes)'],
  'sort texts': [(r) => [...r.tags].sort(), 'list_sort(tags)'],
  'a Set’s size': [(r) => new Set(r.tags).size, 'list_unique(tags)'],
  'Array.from': [(r) => Array.from({ length: r.quantity % 5 }, (_, at) => at), 'range(quantity % 5)'],
  initials: [
    (r) =>
      r.name
        .split(' ')
        .map((word) => word.charAt(0))
        .join(''),
    "array_to_string(list_transform(string_split(name, ' '), lambda x: x[1]), '')",
  ],
};

export const CASES = { text, patterns, conversions, numbers, dates, json, lookups, arrays };
