// The rows on which functions are measured: orders of a shop, with the texts that files and logs have.
import { record, t } from 'etlc';

const texts = (...names) => Object.fromEntries(names.map((name) => [name, t.string()]));

export const Row = record({
  id: t.int(),
  quantity: t.int(),
  millis: t.long(),
  amount: t.double(),
  share: t.double(),
  price: t.decimal(12, 2),
  day: t.date(),
  due: t.date(),
  at: t.timestamp(),
  note: t.string().nullable(),
  tags: t.array(t.string()),
  sizes: t.array(t.int()),
  ...texts('name', 'padded', 'street', 'email', 'phone', 'code', 'status', 'country', 'path', 'query', 'hex'),
  ...texts('wholeText', 'amountText', 'isoText', 'dayText', 'stampText', 'germanDay', 'mailDate', 'json'),
});

export const COUNTRIES = Object.fromEntries(
  Array.from({ length: 250 }, (_, at) => [String.fromCharCode(65 + (at % 26), 65 + at / 26), `Country ${at}`]),
);

const list = (words) => `[${words.map((word) => `'${word}'`).join(', ')}]`;
let draws = 0;
const below = (count) => `cast(hash(i + ${++draws * 1_000_003}) % ${count} as bigint)`;
const oneOf = (words) => `${list(words)}[1 + ${below(words.length)}]`;

const FIRST = 'Ada Grace Alan Edsger Barbara Donald Margaret Niklaus Frances Dennis Radia Leslie'.split(' ');
const LAST = 'Miller Okafor Nguyen Smith Patel Johansson Rossi Kowalski Tanaka Brown Haddad Silva'.split(' ');
const STREETS = 'Hauptstraße|Müllerweg|Am Markt|Königsallee|Schloßplatz|Gartenstraße|Lindenweg|Überseering'.split('|');
const TAGS = 'new sale gift bulk fragile express return outlet'.split(' ');

export const rowsSql = (count) => `
  select
    *,
    case when id % 10 = 0 then '  ' || name || ' ' else name end as padded,
    lower(replace(name, ' ', '.')) || '@' || ${oneOf(['example.com', 'example.org', 'mail.example.net'])} as email,
    cast(id as varchar) as "wholeText",
    cast(price as varchar) as "amountText",
    strftime("at", '%Y-%m-%dT%H:%M:%S.%gZ') as "isoText",
    strftime("at", '%Y-%m-%d %H:%M:%S') as "stampText",
    strftime("at", '%a, %d %b %Y %H:%M:%S GMT') as "mailDate",
    cast(day as varchar) as "dayText",
    strftime(day, '%d.%m.%Y') as "germanDay",
    'q=' || replace(name, ' ', '%20') || '%20%26%20caf%C3%A9' as query,
    cast(to_json({
      id: id, status: status, total: amount, isPaid: id % 3 = 0, customer: {name: name, country: country}, tags: tags
    }) as varchar) as json
  from (
    select
      *,
      cast(price as double) as amount,
      epoch_ms(millis) as "at",
      cast(epoch_ms(millis) as date) as day,
      cast(epoch_ms(millis) as date) + cast(${below(400)} as integer) as due
    from (
      select
        i,
        cast(${below(10_000_000)} as integer) as id,
        cast(1 + ${below(50)} as integer) as quantity,
        1500000000000 + ${below(250_000_000_000)} as millis,
        cast((1 + ${below(500_000)}) / 100 as decimal(12, 2)) as price,
        (1 + ${below(999_999_937)}) / 999999939 as share,
        ${oneOf(FIRST)} || ' ' || ${oneOf(LAST)} || ${below(10_000)} as name,
        ${oneOf(STREETS)} || ' ' || ${below(200)} || ', ' || (10000 + ${below(89_999)}) as street,
        '+1 (' || (200 + ${below(800)}) || ') 555-' || (1000 + ${below(9000)}) as phone,
        ${oneOf(['AB', 'XK', 'QZ'])} || '-' || ${below(100_000)} || '-' || ${oneOf(['S', 'M', 'XL'])} as code,
        ${oneOf(['open', 'paid', 'shipped', 'returned', 'void'])} as status,
        ${oneOf([...Object.keys(COUNTRIES), 'ZZ'])} as country,
        '/shop/' || ${oneOf(TAGS)} || '/item' || ${below(100_000)} || ${oneOf(['.html', '.png'])} as path,
        lower(hex(${below(16_777_216)})) as hex,
        case when ${below(4)} > 0 then 'Call ' || ${below(100_000)} end as note,
        list_transform(range(1 + ${below(5)}), lambda j: ${list(TAGS)}[1 + cast(hash(i * 7 + j) % 8 as integer)]) as tags,
        list_transform(range(1 + ${below(8)}), lambda j: cast(hash(i * 11 + j) % 100 as integer)) as sizes
      from range(${count}) as t(i)
    )
  )`;
