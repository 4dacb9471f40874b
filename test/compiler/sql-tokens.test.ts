import { expect, test } from 'vitest';
import { splitOutsideQuotes, sqlTokens, unquoted } from '../../dist/compiler/entry/statements.js';

test.each([
  ['duckdb', [`'a;''b\\'`, `"a;""b"`, `e'a\\';''b'`, '$x$ $$;$x$', `date'a\\'`]],
  ['trino', [`'a;''b\\'`, `"a;""b"`, `e'a\\'`, '$$']],
  ['spark', [`'a\\';b'`, `"a\\";b"`, '`a;``b`', `r'a\\'`]],
])('on %s nothing inside quotes is code', (engine, parts) => {
  expect(splitOutsideQuotes(parts.join(';'), /;/g, engine)).toEqual(parts);
});

test('each token has its kind and its value, and a quote in a comment opens nothing', () => {
  const tokens = sqlTokens(`é1."a""b" -- it's\n'c''d'/* " */'`, 'trino');
  expect(tokens.map((token) => `${token.kind} ${unquoted(token)}`)).toEqual([
    'word é1',
    'symbol .',
    'name a"b',
    'space  ',
    "comment -- it's",
    'space \n',
    "text c'd",
    'comment /* " */',
    "unclosed '",
  ]);
});
