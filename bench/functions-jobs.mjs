// What a loop and a nodeFunction cost, each over 3 million rows on DuckDB.
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { check } from 'etlc/api';
import { bestSeconds, report, seconds } from './measure.mjs';
import { inProject, runSeconds } from './scratch.mjs';

const HEAD = "import { fromParquet, job, nodeFunction, record, t, toParquet } from 'etlc';";

const LUHN = `${HEAD}
function isValid(number: string) {
  let sum = 0;
  let doubles = false;
  for (let i = number.length - 1; i >= 0; i--) {
    let digit = parseInt(number.charAt(i), 10);
    if (doubles) {
      digit *= 2;
      if (digit > 9) digit -= 9;
    }
    sum += digit;
    doubles = !doubles;
  }
  return sum % 10 === 0;
}
export default job('luhn', {
  params: record({ data: t.string() }),
  plan: ({ data }) =>
    fromParquet(data, record({ card: t.string() }))
      .filter(({ card }) => isValid(card))
      .aggregate((g) => ({ valid: g.count() }))
      .into(toParquet('valid.parquet')),
});`;

/** Each takes a text of any length, and is false for one that holds anything but digits. The quickest counts. */
const LUHN_BY_HAND = {
  characters: `not card glob '*[!0-9]*' and list_sum(list_transform(string_split(reverse(card), ''),
    lambda d, i: case when i % 2 = 1 then ascii(d) - 48 when d < '5' then 2 * ascii(d) - 96 else 2 * ascii(d) - 105 end)) % 10 = 0`,
  positions: `not card glob '*[!0-9]*' and list_sum(list_transform(range(length(card)),
    lambda i: (ascii(card[-i - 1]) - 48) * (10 + i % 2 * 12) // 10)) % 10 = 0`,
  translated: `not card glob '*[!0-9]*' and list_sum(list_transform(string_split(reverse(card), ''),
    lambda d, i: ascii(case when i % 2 = 1 then d else translate(d, '123456789', '246813579') end) - 48)) % 10 = 0`,
};

/** Written out for the 19 digits that a card can have, which the function does not know. */
const UNROLLED = `not card glob '*[!0-9]*' and (${Array.from(
  { length: 19 },
  (_, at) => `cast(card as ubigint) // ${10n ** BigInt(at)} % 10`,
)
  .map((digit, at) => (at % 2 === 0 ? digit : `${digit} * 22 // 10`))
  .join(' + ')}) % 10 = 0`;

const names = (step) => `${HEAD}
const plain = nodeFunction({ params: [t.string()], returns: t.string(), body: (text) => text.normalize('NFD').replace(/\\p{M}/gu, '') });
const known = fromParquet('known.parquet', record({ name: t.string(), plain: t.string() }));
export default job('names', {
  plan: () => fromParquet('rows.parquet', record({ card: t.string(), name: t.string() }))${step}.into(toParquet('out.parquet')),
});`;

export function functionJobs() {
  const files = {
    'luhn.etl.ts': LUHN,
    'node.etl.ts': names('.add(({ name }) => ({ plain: plain(name) }))'),
    'join.etl.ts': names(
      ".join(known, { type: 'left', on: ['name'], select: (row, other) => ({ ...row, plain: other?.plain }) })",
    ),
  };
  return inProject(files, async (folder) => {
    const [data, known] = ['rows', 'known'].map((name) => join(folder, `${name}.parquet`));
    const connection = await (await DuckDBInstance.create()).connect();
    const ask = async (sql) => (await connection.runAndReadAll(sql)).getRows()[0]?.[0];
    await ask(
      `copy (select cast(hash(i) % 10000000000000000 as varchar) as card, 'Zoë Müller ' || hash(i + 1) % 10000 as name from range(3000000) as t(i)) to '${data}'`,
    );
    await ask(`copy (select distinct name, strip_accents(name) as plain from '${data}') to '${known}'`);

    const [{ plan }] = await check('luhn.etl.ts', { cwd: folder, params: { data } });
    const counts = new Set();
    const counting = (statements) => async () => {
      let count;
      for (const sql of statements) count = await ask(sql);
      counts.add(Number(count));
    };
    const byHand = Object.entries({ ...LUHN_BY_HAND, unrolled: UNROLLED }).map(([name, test]) => [
      name,
      counting([`select count(*) from '${data}' where ${test}`]),
    ]);
    const { compiled, unrolled, ...others } = await bestSeconds(
      { compiled: counting(plan.steps.map(({ sql }) => sql)), ...Object.fromEntries(byHand) },
      5,
    );
    if (counts.size !== 1) throw new Error(`The Luhn checks disagree: ${[...counts]}.`);
    const best = Math.min(...Object.values(others));
    report(
      'A Luhn check of 3 million rows, against the best of three by hand',
      compiled / best,
      1.5,
      `${seconds(compiled)} against ${seconds(best)}`,
    );

    report(
      'The same, against SQL that is written out for 19 digits',
      compiled / unrolled,
      1.5,
      `against ${seconds(unrolled)}`,
    );

    const times = await bestSeconds({
      node: () => runSeconds(folder, 'node.etl.ts'),
      join: () => runSeconds(folder, 'join.etl.ts'),
    });
    report(
      'A nodeFunction on 3 million rows with 10,000 values, against a join',
      times.node / times.join,
      2,
      `${seconds(times.node)} against ${seconds(times.join)}`,
    );
  });
}
