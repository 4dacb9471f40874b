// Long tables in the ways that people save them, with a few cells and rows that are out of line.

/** Numbers from 0 to 1, the same for a seed. */
function randomFrom(seed) {
  let state = Math.imul(seed, 2654435761) >>> 0;
  return () => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return state / 2 ** 32;
  };
}

const MONTHS = 'January February March April May June July August September October November December'.split(' ');
const two = (number) => String(number).padStart(2, '0');
const DAYS = [
  'dd.MM.yyyy',
  'd/M/yyyy',
  'M/d/yyyy',
  'dd.MM.yy',
  'yyyy-MM-dd',
  'yyyy/M/d',
  'yyyyMMdd',
  'd MMM yyyy',
  'MMMM d, yyyy',
];
const CLOCKS = [' HH:mm', ' H:mm:ss', 'THH:mm:ssZ', 'THH:mm:ss.SSSZ', ' h:mm a', ' HH:mm:ss+02:00', ''];
const STRANGE = [
  ...['', ' ', 'N/A', 'null', '-', 'Total', 'Fruit total', 'yes', 'NaN', 'inf', '"', 'a\nb', '１2', '0', '-1', '007'],
  ...[
    '1.234',
    '1,234',
    '1.5',
    '1,5',
    '1.234,5',
    '1,234.5',
    '12.345.678',
    '1e3',
    '1.5E+3',
    '.5',
    '5-',
    '(5)',
    '$5',
    '5 €',
  ],
  ...['2147483648', '99999999999', '1.005', '9007199254740993', '0.12345678901234567891', ' 7 ', '1 234', 'TRUE'],
  ...[
    '31.02.2024',
    '29.02.2023',
    '29.02.2000',
    '02/13/2024',
    '13/02/2024',
    '1.2.24',
    '2024-02-30',
    '2024-01-05',
    '31.04.24',
  ],
  ...[
    '2024-01-05 24:00',
    '2024-01-05T10:00:00+01:00',
    '05.01.2024 10:00',
    '05.01.2024 00:00',
    '45292',
    '1/2/2024 13:00 PM',
  ],
];

function spell(time, pattern) {
  const [month, day, hour] = [time.getUTCMonth(), time.getUTCDate(), time.getUTCHours()];
  const parts = {
    ...{ yyyy: time.getUTCFullYear(), yy: two(time.getUTCFullYear() % 100), dd: two(day), d: day },
    ...{ MMMM: MONTHS[month], MMM: MONTHS[month].slice(0, 3), MM: two(month + 1), M: month + 1 },
    ...{ HH: two(hour), H: hour, h: hour % 12 || 12, a: hour < 12 ? 'AM' : 'PM' },
    ...{ mm: two(time.getUTCMinutes()), ss: two(time.getUTCSeconds()), SSS: time.toISOString().slice(20, 23) },
  };
  return pattern.replace(/([yMdHhamsS])\1*/g, (letters) => parts[letters]);
}

/** Gives the record's fields as functions of `t`, the options, and the rows with the header first. */
export function oddTable(seed, count = 800) {
  const random = randomFrom(seed);
  const below = (limit) => Math.floor(random() * limit);
  const pick = (choices) => choices[below(choices.length)];
  const [mark, other] = pick(['.,', ',.']);
  const options = { ...(random() < 0.2 ? { decimalMark: mark } : {}), ...(random() < 0.6 ? { timeZone: 'UTC' } : {}) };

  const number = (places) => {
    const [group, size, hasSigns] = [pick(['', '', other, '\xa0']), pick([50, 5000, 5e7]), random() < 0.4];
    const frame = pick(['#', '#', '#', '# €', '$#', ' # ']);
    const minus = pick(['-#', '-#', '#-', '(#)']);
    return () => {
      const digits = String(below(size)).replace(/\B(?=(\d{3})+$)/g, group);
      const plain = digits + (places ? mark + String(below(10 ** places)).padStart(places, '0') : '');
      return frame.replace('#', () =>
        hasSigns && random() < 0.2 && frame === '#' ? minus.replace('#', plain) : plain,
      );
    };
  };
  const time = (name, clocks) => {
    const [day, step] = [pick(DAYS), pick([0, 0, 3e6, 9e7])];
    const pattern = day + pick(clocks);
    if (random() < 0.25 && !day.includes('MMM')) options.dateFormat = { ...options.dateFormat, [name]: day };
    return (at) => spell(new Date(Date.UTC(2024, 0, 1) + (step ? at * step : below(9e10))), pattern);
  };
  const among = (words) => () => pick(words);
  const kinds = [
    () => [(t) => t.int(), number(0)],
    () => [(t) => t.bigint(), number(0)],
    () => [(t) => t.decimal(12, 2), number(pick([0, 2, 2]))],
    () => [(t) => t.decimal(14, 3), number(3)],
    () => [(t) => t.double(), number(pick([1, 3, 6]))],
    (name) => [(t) => t.date(), time(name, ['', '', ' 00:00'])],
    (name) => [(t) => t.timestamp(), time(name, CLOCKS)],
    () => [
      (t) => t.boolean(),
      among(
        pick([
          ['ja', 'nein'],
          ['true', 'False'],
          ['1', '0'],
        ]),
      ),
    ],
    () => [(t) => t.string(), among(['tea', 'Müller; Sohn', 'a, "b"', ' x', 'NA'])],
  ];
  const columns = ['one', 'two', 'three'].map((name) => {
    const [type, cell] = pick(kinds)(name);
    const missing = pick([undefined, undefined, null, 'N/A']);
    if (missing === undefined) return { name, type, cell };
    return { name, type: (t) => type(t).nullable(), cell: (at) => (random() < 0.1 ? missing : cell(at)) };
  });
  // It makes few rows long enough.
  columns.splice(below(4), 0, { name: 'note', type: (t) => t.string(), cell: () => 'word '.repeat(36) });
  if (random() < 0.15) options.nullValues = ['N/A', pick(['', '-1', '0'])];

  const header = columns.map(({ name }) => name);
  const rows = Array.from({ length: count }, (_, at) => columns.map(({ cell }) => cell(at)));
  for (let left = pick([0, 1, 1, 3, 12]); left > 0; left--) rows[below(count)][below(4)] = pick(STRANGE);
  const sums = (part) =>
    columns.map((_, at) => {
      const sum = part.reduce((sum, row) => sum + Number(row[at]?.replaceAll(other, '').replace(mark, '.') ?? 0), 0);
      return at === 0 ? 'Total' : Number.isNaN(sum) ? null : sum.toFixed(2).replace('.', mark);
    });
  const middle = 300 + below(300);
  pick([
    ...Array(8).fill(() => {}),
    () => rows.splice(middle, 0, header),
    () => rows.splice(middle, 0, [null, null, null, null], []),
    () => rows.splice(middle, 0, sums(rows.slice(0, middle))),
    () => rows[middle].pop(),
    () => rows.push(sums(rows)),
    () => rows.push([], ['Source: shop', null, null, null]),
    () => rows.push(sums(rows)) && Object.assign(options, { skipFooter: 1 }),
    () => Object.assign(options, { padRows: true }) && rows.map((row) => row.at(-1) === null && row.pop()),
  ])();
  const fields = columns.map(({ name, type }) => [name, type]);
  return { fields, options, rows: [header, ...rows], pick };
}

/** The lines of such a table as CSV. */
export function csvLines({ rows, pick }) {
  const [delimiter, quotesAll] = [pick([',', ';', ';', '\t', ', ']), pick([false, false, false, true])];
  const cell = (text) =>
    text === null
      ? ''
      : quotesAll || text === '' || /["\n]/.test(text) || text.includes(delimiter[0])
        ? `"${text.replaceAll('"', '""')}"`
        : text;
  return [...pick([[], [], ['A report', '']]), ...rows.map((row) => row.map(cell).join(delimiter))];
}

/** Such a table as JSON, with numbers for the cells that JSON would spell so. */
export function jsonText({ rows: [header, ...rows], pick }) {
  const [space, omitsNulls, keyOf] = [
    pick(['', ' ', '\n']),
    pick([false, true]),
    pick([String, (name) => name.toUpperCase()]),
  ];
  const escaped = pick([
    String,
    (text) => text.replace(/[^ -~]/g, (each) => `\\u${each.charCodeAt(0).toString(16).padStart(4, '0')}`),
  ]);
  const isBare = (text) => /^(-?(0|[1-9]\d*)(\.\d+)?(e[+-]?\d+)?|true)$/i.test(text) && text !== 'TRUE';
  const value = (text) => (text !== null && isBare(text) ? text : escaped(JSON.stringify(text)));
  const objects = rows.map((row) => {
    const members = row.flatMap((text, at) =>
      omitsNulls && text === null ? [] : `"${keyOf(header[at])}":${space}${value(text)}`,
    );
    return `{${[...members, '"more":{"tags":["a",1]}'].join(`,${space}`)}}`;
  });
  return pick([`${objects.join('\n')}\n`, `[\n${objects.join(',\n')}\n]`]);
}
