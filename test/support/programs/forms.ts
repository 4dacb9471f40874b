// The grammar of generated programs, beyond `plain-forms.ts`. A form of COMMON compiles as a rule, and one of RARE is
// often refused. Both may be either: what counts is that no answer differs from JavaScript's.

const lines = (text) => text.trim().split(/\n\s*/);

export const LEAVES = {
  int: ['a', 'b', 'v', 'v', 'ix'],
  str: ['t', 'w'],
  ints: ['list', 'mixed', 'r.xs'],
  known: ['list', 'mixed', 'alias'],
  any: ['r.m', 'r.n', 'undefined', 'null', 'r.b', "'a'", '1'],
  maybes: ['words', "r.s.split(',').map((w) => WORD_OF[w])"],
  holed: ['holey', '[1, , r.i]'],
  object: ['obj', 'known', 'twin'],
  key: ["'x'", "'y'", "'z'", "'p'", "'q'", "'1'"],
  instance: ['box', 'plain', 'crate'],
  money: ['r.price', '0.25', '(-1.5)', 'r.i'],
  statement: ['a++;', 'b += r.i;', "t += 'y';"],
  turn: ['b += v;', 'a++;'],
};

export const COMMON = {
  int: lines(`
    (a++)
    (++b)
    (b = <int> % 100)
    (ix++, <int>)
    (<known>[<Small>] ?? 0)
    (<known>.push(<int>))
    (<known>.pop() ?? <int>)
    <known>.indexOf(<int>)
    <known>.indexOf(<int>, <Small>)
    <known>.findIndex((v, ix) => <bool>)
    <known>.findLastIndex((v, ix, all) => v + ix > all.length)
    <known>.reduce((sum, v, ix) => (sum + <int>) % 1000, <int>)
    [<int>, ...<known>].reduce((sum, v, ix, all) => sum + v * ix + all.length)
    <maybes>.filter((x) => x !== undefined).length
    <maybes>.filter((x) => x === null).length
    <holed>.filter(() => true).length
    <holed>.findIndex((x) => x === undefined)
    <holed>.indexOf(undefined)
    <holed>.reduce((count) => count + 1, 0)
    Object.keys(<object>).length
    (<object>[<key>] ?? <int>)
    (obj[KEY] ?? 0)
    <instance>.double
    <instance>.hide(<int>).secret
    (<instance> + 1)
    new Box(<int>).double
    Box.of(<int>).value
    new Crate(<int>, <int>).double
    TARIFF.secret
    lens.now
    point.move(<int>)
    (bag.last ?? 0)
    new Fault(<int>).code
    (map.get(<str>) ?? <int>)
    Math.floor(<money>)
    Math.round(<money>)
    Math.max(0, ...<known>.filter((v) => v > <int>))
    ((x, y = x + 1, ...rest) => x + y + rest.length)(<int>, ...<known>)
    (function (x) { return this.k + x; }).call({ k: <int> }, <int>)
    ((x, y) => x - y).bind(null, <int>)(<int>)
    (() => { <statement> return <int>; })()
    (([x = 9, , y = x]) => x + y)(<ints>)
    (({ x = 9, z: { q = 2 } = {} }) => x + q)({ x: <maybeInt> ?? undefined })
    <str>.lastIndexOf(<str>, <num>)
    [<int>, 2].map(function (v) { return v + this.k; }, { k: <int> })[0]`),
  // A decimal becomes a double before it meets just any literal, since beside one it would be more exact than JavaScript.
  num: lines(`
    (<money> / 1 * <num>)
    (<money> * r.d)
    (<money> / 8)
    (r.price + Number.EPSILON)
    (r.price * 1e-31)
    (r.rate * r.rate)
    (r.rate * r.d)
    Math.hypot(<num>, <num>)
    (<strs>.map(Number)[0] ?? 0)
    Number(<any>)`),
  money: [
    '(<money> + <money>)',
    '(<money> - <money>)',
    '(<money> * 0.5)',
    '(r.price * r.i)',
    '(<bool> ? <money> : <money>)',
    'Math.abs(<money>)',
    'Math.max(<money>, <money>)',
    '(<money> % 2)',
  ],
  str: lines(`
    \`\${<any>}\`
    (typeof <any>)
    String(<money>)
    String(r.rate)
    \`\${<known>}|\${<int>}|\${<known>}\`
    \`\${<instance>}\`
    <maybes>.map((x) => typeof x + x).join()
    <maybes>.join('-')
    String(<maybes>.at(<int>))
    String(<maybes>.find((x, ix) => ix >= <int>))
    <holed>.join(';')
    [...<holed>].map((x) => typeof x).join()
    Object.keys(<holed>).join()
    Object.keys(<ints>.length > 1 ? list : mixed).join()
    Object.keys(<object>).join()
    Object.values(<object>).join()
    Object.entries(<known>.filter((v) => v > <int>)).join(';')
    new Error(<str>).message
    String(new TypeError(<str>))
    String(new Fault(<int>))
    <strs>.map((w, ix) => (ix === 0 ? w : w.toUpperCase())).join('')
    (t += <str>)
    r.xs.map((v) => ({ v, ...(<bool> && { big: <int> }), m: <maybeStr> })).map((o) => Object.keys(o).join() + o.m + o.big).join()
    (([first, ...rest]) => first + rest.join())([<maybeStr>, <str>, 'b'].filter(Boolean))
    (() => { let keys = ''; for (const key in <object>) keys += key; return keys; })()
    (() => { let keys = ''; for (const key in <known>.filter((v) => v > <int>)) keys += key; return keys; })()
    (() => { let keys = ''; for (const key in heir) keys += key; return keys; })()
    (<str>.match(/(?<$one>\\w)(\\w)?/)?.groups.$one ?? 'none')
    (/b/.exec(<str>)?.input ?? 'none')
    '*'.repeat(<int> % 5 + 4)`),
  bool: lines(`
    (<any> === <any>)
    (<any> !== undefined)
    (<any> == null)
    (<maybeInt> == (<bool> ? undefined : <int>))
    (<key> in <object>)
    (<str> in <object>)
    Object.hasOwn(<object>, <key>)
    (<Small> in <holed>)
    (<Small> in <known>)
    <maybes>.includes(<any>)
    <maybes>.some((x) => x === undefined)
    <holed>.includes(undefined)
    <holed>.every((x) => x > 0)
    <ints>.some((v, ix) => <bool>)
    <ints>.every((v, ix, all) => v <= (all[ix + 1] ?? 99))
    <known>.includes(<int>, <Small>)
    (alias === list)
    (twin === obj)
    (new Error(<str>) instanceof Error)
    (new Fault(<int>) instanceof Fault)
    (<instance> instanceof Crate)
    box.holds(<instance>)
    Array.isArray(<any>)
    set.has(<int>)
    (<money> > <money>)
    (r.price < 1e-30)`),
  any: [
    '<maybeStr>',
    '<maybeInt>',
    '<maybeBool>',
    '<str>',
    '<int>',
    '(<bool> ? <any> : <any>)',
    '(<any> ?? <any>)',
    '(<any> && <any>)',
    '<maybes>[<Small>]',
  ],
  maybeInt: [
    '<ints>.findLast((v, ix) => <bool>)',
    '<ints>.find((v, ix) => <bool>)',
    '<holed>[<Small>]',
    '<object>[r.k]',
    '<known>.filter((v) => <bool>)[<Small>]',
    'r.xs.map((v) => (<bool> ? v : undefined))[<Small>]',
  ],
  ints: lines(`
    <known>
    <ints>.map((v, ix) => <int>)
    <ints>.map((v, ix, all) => v * ix + all.length)
    <ints>.filter((v, ix) => <bool>)
    <ints>.filter((v, ix) => ix === 0)
    r.xs.map((v) => r.xs.filter((x, ix) => x + ix > v).length)
    r.xs.map((v) => { if (v === <Int>) throw new Error('no ' + v); return v; })
    r.xs.filter((v) => r.xs.some((x) => { if (x === <Int>) throw new Error('no'); return x > v; }))
    r.xs.concat(<known>, <int>)
    (<bool> ? <ints> : <ints>)
    (([, ...rest]) => rest)(<ints>)`),
  known: lines(`
    [<int>, <int>]
    [...<known>, <int>]
    <known>.map((v, ix) => <int>)
    <known>.filter((v, ix) => <bool>)
    <known>.flatMap((v, ix) => (<bool> ? [v, ix] : <bool> ? [] : v))
    <known>.concat(<known>, <int>)
    <known>.slice()
    <known>.toReversed()
    [<known>, [[<int>]]].flat(2)
    Array.from(<known>, (v, ix) => <int>)
    Array.from({ length: 2, 0: <int> }, (v = 5, ix) => v + ix)
    [...<known>.keys()]
    Object.values(<object>)
    (<bool> ? <known> : <known>)
    (([, ...rest]) => rest)(<known>)
    <holed>.flat()
    bag.items`),
  strs: [
    '<strs>.filter((w, ix) => ix === <Small>)',
    '<strs>.map((w, ix) => w + ix)',
    '<strs>.map((w) => <str>)',
    '<str>.split(/^a|\\bb/)',
    '<ints>.map(String)',
  ],
  maybes: [
    '<strs>.map((w) => WORD_OF[w])',
    '<strs>.map((w) => <maybeStr>)',
    '<strs>.map((w) => w[1])',
    '<maybes>.slice(1)',
    '<maybes>.filter((x) => x !== null)',
    '<maybes>.concat([<maybeStr>])',
    '<maybes>.concat(<strs>)',
    '(<bool> ? <maybes> : <strs>)',
    '<maybes>.map((x = <str>) => x)',
  ],
  holed: [
    '<holed>.map((v) => v + 1)',
    '<holed>.concat(<holed>)',
    '<holed>.slice()',
    '<holed>.toReversed()',
    '(<bool> ? <holed> : <known>)',
    '[, <int>, , ]',
  ],
  object: [
    '({ ...<object>, [<key>]: <int> })',
    '({ [<key>]: <int>, ...<object> })',
    '({ ...(<bool> && { [<key>]: <int> }), ...<object> })',
    '(<bool> ? <object> : <object>)',
    'Object.assign({}, <object>, <object>)',
    '(({ x, ...rest }) => rest)({ x: 0, ...<object> })',
    'Object.fromEntries(Object.entries(<object>).filter(([, v]) => <bool>))',
    '({ ...lens })',
    '({ ...r.p, y: 1 })',
  ],
  instance: ['(<bool> ? <instance> : <instance>)', 'new Box(<int>)', '<instance>.hide(<int>)'],
  statement: lines(`
    if (<bool>) { <statement> }
    if (<bool>) { <statement> }
    if (<bool>) { <statement> <statement> }
    if (<bool>) { <statement> } else { <statement> }
    if (<bool>) { <statement> } else if (<bool>) { <statement> }
    if (<bool>) { <exit> }
    <bool> && (a = <int> % 100);
    { const a = <int>; <reading> }
    { let t = <str>; <statement> b += t.length; }
    { var hoisted = (hoisted ?? 0) + <int>; b += hoisted; }
    for (let ix = 0; ix < 2; ix++) { <turn> <turn> }
    for (let ix = 0; ix < 3; ix++) { later.push(() => ix); <turn> }
    for (let v of [...<known>]) { <turn> }
    for (let [ix, v] of <known>.slice().entries()) { <turn> }
    for (const x of <holed>) t += x;
    for (const key in <object>) { t += key; if (<bool>) delete obj.y; }
    for (const v of list) { if (v === 3 && <bool>) list.push(v + 1); b += v; }
    for (const [key, v] of map) { t += key; if (<bool>) break; }
    { let turns = 0; while (turns++ < 2) { <turn> } }
    { let turns = 0; do { <turn> } while (++turns < 2); }
    (() => { outer: for (let ix of [0, 1]) for (let v of [1, 2]) { if (<bool>) continue outer; if (<bool>) break outer; <statement> } })();
    (() => { block: { <statement> if (<bool>) break block; <statement> } })();
    switch (<int>) { case 0: <statement> case <int>: <statement> break; default: <statement> case 2: <statement> }
    switch (<str>) { case 'a': case <str>: <statement> break; case 'b': <statement> }
    a = <int> % 1000;
    b -= <int> % 1000;
    t = <str>;
    [a, b] = [b, <int> % 1000];
    ({ x: a = 0, z: b = <int> % 1000 } = { x: 0, ...<object> });
    [list[0], obj.x] = [<int>, <int>];
    <known>.push(<int>);
    <known>.unshift(<int>);
    <known>.reverse();
    list.shift();
    list[<Small> % 3] = <int>;
    mixed[0] += <int>;
    { let n = 0; mixed[n++] = n * <int>; mixed[n] = n++; }
    list.length = 0;
    <known>.forEach((v, ix) => { <statement> });
    alias = <known>;
    holey[<Small>] = <int>;
    delete holey[<Small>];
    holey.length = <Small>;
    words.push(<maybeStr>);
    <object>[<key>] = <int>;
    <object>[<key>] = <int>;
    delete <object>[<key>];
    delete <object>[<key>];
    obj[<key>] ??= <int>;
    obj[<key>] &&= <int>;
    obj[KEY] = <int>;
    Object.assign(obj, <object>);
    twin = <object>;
    heir.inherited = <int>;
    lens.now = <int>;
    lens.now += <int>;
    <instance>.value = <int>;
    <instance>.double = <int>;
    <instance>.hide(<int>);
    bag.add(<int>);
    bag.add(1).add(2);
    groups.get(<bool> ? 'a' : 'b').push(<int>);
    later.push(() => <int>);`),
  reading: ['b += a;', 't += a;', 'list.push(a);'],
  exit: ['return <str>;', 'return <str>;', 'throw new Error(<str>);', 'throw new Fault(<int>);'],
  turn: [
    '<statement>',
    '<statement>',
    'if (<bool>) break;',
    'if (<bool>) continue;',
    'if (<bool>) { <statement> break; }',
  ],
};

export const RARE = {
  int: lines(`
    shared.length
    sharedBag.items.length
    sharedBox.secret
    sharedCell.get()
    sharedOpen.get()
    sharedOpen.value
    sharedStore.get()
    (sharedIterator.next().value ?? 0)
    memo(<Small>)
    memo.size()
    lazy().a
    tick()
    total(<known>)
    view()
    cell.get()
    store.get()
    guarded(() => <int>)
    append(<known>, <Small>)
    <instance>.risky(<Small>)
    (iterator.next().value ?? 0)
    (steps.next().value ?? 0)
    (([x = 0]) => x)(steps)
    [...iterator].length
    (bytes[<Small>] ?? 0)
    proxy[<key>]
    (proxy[<str>] ?? 0)
    regex.lastIndex
    (/a/.exec(<str>)?.index ?? 0)
    Object.keys({ ...<str> }).length
    Object.keys({ ...<ints> }).length
    (<int> & 3)
    ((x, y = 1) => x).length
    Array.from({ length: <int> }).length
    new Array(<Small>).length
    <known>.lastIndexOf(<Small>)
    <ints>.reduce((sum, v) => sum + v, 0)
    <known>.reduce((sum, v) => sum + v)
    Array.prototype.indexOf.call(<str>, 'a')
    (function () { return arguments.length; })(<int>)
    (+{ valueOf: () => <int> })
    (<instance>[r.k] ?? 0)`),
  str: lines(`
    JSON.stringify(<object>)
    JSON.stringify(<known>)
    JSON.stringify(<holed>)
    JSON.stringify([...groups])
    JSON.stringify([...new Map([['k', <object>]])])
    JSON.stringify(<instance>)
    JSON.stringify({ toJSON: () => <any> }) + ''
    String(structuredClone(<object>).x)
    Reflect.ownKeys(known).join()
    String(regex.exec(<str>)?.[0])
    String(regex.exec('a b c')?.[0])
    String(sharedRegex.exec(<str>)?.[0])
    <str>.replace(regex, '-')
    <str>.replace(/a/g, (x) => x + <int>)
    'abc'.replace(/./g, (x) => { <statement> return x; })
    (/(a)/.test(<str>) ? RegExp.$1 : '')
    sharedParams.toString()
    (<str> + <object>)
    (<str> + <instance>)
    (<str> + <known>)
    (<str> + { valueOf: () => 1, toString: () => 'two' })
    \`\${KEY}\`
    (() => 1).name
    String.raw\`\${<str>}\`
    [...bag].join()
    (() => { class Local { n = <int>; } return '' + new Local().n; })()`),
  bool: [
    'regex.test(<str>)',
    "sharedRegex.test('ab')",
    'lazy.isMade()',
    '(<any> == <any>)',
    '(<any> < <any>)',
    '(<known> == <str>)',
    'Object.isFrozen(<object>)',
    '(<str> in proxy)',
    '<ints>.some((v) => b++ > v)',
    '(r.p === r.p)',
  ],
  known: [
    '<known>.slice(<Small>)',
    '<known>.toSorted()',
    '<known>.toSorted((x, y) => <int>)',
    '<known>.with(0, <Small>)',
    'shared',
    '[...set]',
    '[...bytes]',
    '[...steps]',
    '[...<ints>]',
    '<known>.flat(0)',
  ],
  object: [
    'Object.freeze(<object>)',
    'Object.seal(<object>)',
    '({ __proto__: BASE, x: <int> })',
    '({ ...<known> })',
    '({ ...proxy })',
    '({ ...<instance>, read: 0 })',
    '({ [r.k]: <int> })',
  ],
  statement: lines(`
    shared.push(1);
    sharedBag.add(1);
    sharedBox.hide(<Small>);
    sharedCell.put(<Small>);
    sharedOpen.put(<Small>);
    sharedStore.put(<Small>);
    sharedParams.set('a', '2');
    memo(<Small>);
    cell.put(<Small>);
    cell.put(<int>);
    open.put(<Small>);
    store.put(<Small>);
    drop(<known>);
    each(<known>, (v) => { <statement> });
    url.pathname = <str>;
    url.pathname = 'q';
    url.searchParams.set('b', '2');
    params.set('a', <str>);
    params.append('b', '2');
    bytes[0] = <int>;
    bytes[1] = 300;
    bytes.fill(7);
    bytes.subarray(1).fill(9);
    new DataView(bytes.buffer).setInt8(0, 5);
    map.set('c', <int>);
    map.set(<str>, 1);
    map.delete('a');
    set.add(<Small>);
    set.add(<int>);
    for (const v of set) if (v < 3) set.add(v + 1);
    date.setUTCHours(<Small>);
    proxy.p = <int>;
    regex.lastIndex = <Small>;
    <known>.sort();
    <known>.splice(1, 1);
    <known>.fill(<Small>);
    list[<Small>] = <int>;
    list[<int>] = 1;
    list.length = <Small>;
    for (let v of <known>) { <turn> }
    for (let [ix, v] of list.entries()) { <turn> }
    for (let v of iterator) { <turn> }
    for (let v of steps) { <turn> }
    for (let v of r.xs) { <turn> }
    while (a > 0) a -= 9;
    try { <statement> } catch { b = 0; }
    Object.defineProperty(known, 'z', { value: <Small>, enumerable: <bool> });
    Object.setPrototypeOf(known, BASE);
    Reflect.set(known, 'p', <Small>);
    Reflect.apply(list.push, list, [<Small>]);
    r.xs.push(1);
    r.i = <int>;
    { const held = r.xs.map(() => known); known.p = <int>; t += held.map((o) => o.p).join(); }
    { const early = () => late; if (<bool>) early(); const late = 1; }`),
};
