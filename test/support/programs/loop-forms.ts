// The part of the grammar in which the number of turns depends on the row, and the built-ins that library code uses.
import { NO_TIMES, TIMES } from '../date-texts.ts';

const lines = (text) => text.trim().split(/\n\s*/);

export const LOOPS = {
  int: lines(`
    <ints>.reduce((sum, v, ix) => (sum * 3 + <int>) % 1000, <int>)
    [<int>, ...<ints>].reduceRight((sum, v) => (sum - v * <int>) % 1000)
    <ints>.reduce((most, v) => Math.max(most, <int>), <int>)
    (new Map([...'abcdefghijkl,'].map((w, ix) => [w, ix])).get(<str>) ?? <int>)
    <ints>.indexOf(<int>, <int>)
    <ints>.lastIndexOf(<int>)
    <ints>.findIndex((v, ix) => <bool>)
    <strs>.findLastIndex((w) => <bool>)
    Math.max(<int>, ...<ints>)
    ([...<ints>].pop() ?? <int>)
    new Set(<ints>).size
    Number(BigInt(<int> + '123456789'.repeat(<Small>)) % 97n)
    <str>.search(<pattern>)
    ((<int> & <int>) + (<int> | <int>) - (<int> ^ ~<int>))
    ((<num> << <int>) % 1000)
    ((<num> >>> <int>) % 1000)
    (<int> >> <int>)
    (new Date(<int> * 864e7).getUTCMonth())
    (() => { let sum = 0; for (let ix = 0; ix < r.i * 1e6 && ix < r.j; ix++) sum += ix % 3; return sum; })()
    (() => { let sum = 0; for (let ix = 0; ix < r.i * 1e6; ix++) { if (ix > r.j) break; sum += ix % 3; } return sum; })()
    (function () { return arguments.length + (arguments[1] ?? 0); })(<int>, ...<known>)
    (() => { try { <statement> return <int>; } catch { return <int>; } })()`),
  num: lines(`
    parseInt(<str>, <radix>)
    parseInt(<str>)
    Number(<prefix> + <int>)
    Math.log2(2 ** <int>)
    Date.parse(<bool> ? <time> : <time>)
    Date.parse('2024-' + <twoDigits> + '-' + <twoDigits> + <clock>)
    Date.UTC(<int>, <int>, <num>)
    new Date(<int> * 1e9).setUTCDate(<num>)
    new Date(<int> * 1e9).setUTCHours(<int>, <int>)
    Math.min(...<ints>.map((v) => <num>))
    Number(<str>.charAt(<int>))`),
  str: lines(`
    (<num>).toFixed(<Small>)
    (<num>).toPrecision(<Small> + 1)
    (<num>).toExponential(<Small>)
    (<int>).toString(<radix>)
    [...<str>].reverse().join('')
    (<str>.split(<str>).pop() ?? 'none')
    <str>.replace(<pattern>, (w) => <str>)
    <str>.replace(<global>, (w, ix) => w.toUpperCase() + ix)
    <str>.replace(<global>, '[$&]')
    <str>.replace(<global>, <str>)
    <str>.replace(<str>, <str>)
    <str>.replaceAll(<str>, <str>)
    (() => { try { return String(BigInt(<prefix> + <int>)); } catch { return <str>; } })()
    'a, 12.b'.replace(<global>, (w, ix) => <str> + ix)
    [...<str>.matchAll(<global>)].map((m) => m[0] + m.index).join()
    JSON.stringify([<any>, { text: <str>, list: <ints>, none: <maybeInt> }])
    String(new Date(<num> * 1e9).toJSON())
    String(new Date(<int> * 1e12).toJSON()?.slice(0, 10))
    ([...'abcdefghijklm'][<int>] ?? <str>)
    decodeURI(encodeURI(<str>) + '%2C')
    decodeURIComponent(<str> + '%C3%A9%2C')
    encodeURIComponent(<str>)`),
  bool: [
    '<pattern>.test(<str>)',
    "(<str>.toUpperCase() === 'AB')",
    "<str>.toUpperCase().includes('AS')",
    "<str>.toLowerCase().endsWith('i')",
    "new RegExp(<bool> ? '^a' : '[,b]$').test(<str>)",
    'Object.is(<maybeStr>, <any>)',
    'Object.is(<num> + 0.5, <num>)',
    '/([a-c,]?)\\w\\1$/i.test(<str>)',
    'new Set(<strs>).has(<str>)',
  ],
  prefix: ["'0x'", "'0B'", "'0o'"],
  time: [...TIMES, ...NO_TIMES].map((text) => JSON.stringify(text)),
  twoDigits: ["String(Math.abs(r.i)).padStart(2, '0')", "String(Math.abs(r.j) % 13).padStart(2, '0')"],
  clock: ["''", "'T24:00:00Z'", "'T10:30:05.25+0530'", "' 10:30:05-08'", "' 1:05 PM EST'"],
  pattern: [
    '/(?=.*b)\\w/',
    '/(?<![a-z])[a-z]/i',
    '/\\w(?!,|b)/',
    '/\\Bb?/',
    '/^\\s*a$/m',
    '/\\d+(?=\\.|$)/',
    '/b*/',
    '/[,\\s]+/',
  ],
  global: ['/\\b\\w/g', '/(?<=a)./gi', '/\\w+(?![,%])/g', '/\\B/g', '/^|$/gm', '/,*/g', '/[^a-z]+/g'],
  radix: ['2', '7', '16', '36'],
  ints: lines(`
    [...<ints>].sort()
    <ints>.toSorted((x, y) => y - x)
    <ints>.toSorted((x, y) => (x % 3) - (y % 3))
    <ints>.flatMap((v) => (<bool> ? [v, <int>] : []))
    <ints>.toSpliced(<int>, <Small>, <int>)
    [<int>, ...<ints>].fill(<int>, <int>, <int>)
    [...new Set(<ints>)]
    mapWith([1, 2], (v) => { if (<bool>) throw new Error(<str>); return v + <int>; })
    Array.from({ length: <int> % 4 }, (_, ix) => <int>)`),
  strs: [
    '[...<str>]',
    '<str>.split(<pattern>)',
    '[...<strs>].sort()',
    "(<str> + <int> + <int>).split('').sort((x, y) => parseInt(x) - parseInt(y))",
    '(<str>.match(<global>) ?? [])',
  ],
  statement: lines(`
    for (const v of <ints>.slice()) { <turn> <turn> }
    for (const w of <str>) { <turn> if (w === ',') continue; <statement> }
    for (let v = 0; v < r.s.length; v++) { t += r.s[v]; <turn> }
    for (let v = r.xs.length - 1; v >= 0; v -= 2) { b += r.xs[v]; <turn> }
    for (let v = <int> % 5; v <= r.j % 7; v++) { <turn> }
    for (let v = Math.abs(r.i); v > 0; v >>= 1) { <turn> }
    for (const [ix, v] of r.xs.entries()) { if (<bool>) list.push(v + ix); <turn> }
    t += mapWith([3, 4], (v) => { <statement> if (<bool>) { <exit> } return <str>; }).join();
    r.xs.forEach((v, ix) => { b += <int> % 10; });
    { const own = r.xs.slice(); if (<bool>) own.push(<int>); own.shift(); if (<bool>) own.reverse(); t += own.join(); }
    try { <statement> if (<bool>) throw new Error(<str>); <statement> } catch (error) { t += error.name; <statement> }
    try { if (<bool>) { <exit> } <statement> } finally { <statement> }`),
};
