import { Problem } from '../../compiler/entry/errors.ts';

const WESTERN = 'windows-1252';
const OFFERED = [WESTERN, 'windows-1250', 'windows-1251', 'shift_jis', 'gbk', 'euc-kr'];
/** The detector names the narrowest encoding that fits; files come in Windows' wider ones. */
const WIDER: Readonly<Record<string, string>> = {
  'iso-8859-1': WESTERN,
  'iso-8859-2': 'windows-1250',
  'iso-8859-9': 'windows-1254',
  gb18030: 'gbk',
};
const OTHER_LATIN = ['windows-1250', 'windows-1254'];
const OF_TWO_BYTES = ['shift_jis', 'gbk', 'euc-kr', 'euc-jp', 'big5'];

/** What Western text does not have: a symbol inside a word, a capital after a small letter, a word of accents alone. */
const ODD_IN_WESTERN = [
  /[\uFFFD¤¦¨¬¯¸ðþýÐÞÝƒˆ˜]|^[•‚‰‹›†‡’”—–™][^\0-\x7f]|^[•‚‰‹›†‡][^\p{L}]/u,
  /\p{L}[^\p{L}\0-\x7f’‘“”«»–—·´°×®™…\xa0\xad]\p{L}/u,
  /\p{L}[‚ƒ„†‡ˆ‰‹˜¥¶¹¼½¾±¿¡]/u,
  /\p{Ll}[À-ÖØ-ßŠŒŽŸ](?<!ß)/u,
  /^[^\p{L}]*[À-ÖØ-öø-ÿ]{2,}[^\p{L}]*$/u,
  /[^\0-\x7f]{4}/,
];
/** Words from the other Latin code pages can pass for Western, but only much text can show it. */
const ENOUGH_WORDS = 20;

/** `words` are those with bytes beyond ASCII. Where they could be of several code pages, it shows each reading. */
export async function guessCodePage(where: string, words: readonly Buffer[]): Promise<string> {
  const [{ default: iconv }, { analyse }] = await Promise.all([import('iconv-lite'), import('chardet')]);
  const odd = words.filter((word) => ODD_IN_WESTERN.some((pattern) => pattern.test(iconv.decode(word, WESTERN))));
  const sample = Buffer.concat(words.flatMap((word) => [word, Buffer.from(' ')]));
  const ranked = analyse(sample)
    .map(({ name, confidence }) => ({ name: WIDER[name.toLowerCase()] ?? name.toLowerCase(), confidence }))
    .filter(
      ({ name }) =>
        !name.startsWith('utf') && iconv.encodingExists(name) && !iconv.decode(sample, name).includes('\uFFFD'),
    );
  const [best] = ranked;
  const next = ranked.find(({ name }) => name !== best?.name)?.confidence ?? 0;
  const isSure =
    best !== undefined &&
    best.confidence >= (OF_TWO_BYTES.includes(best.name) ? 90 : 30) &&
    best.confidence >= 1.5 * next &&
    new Set(words.map(String)).size >= 3;

  const leansEast = words.length >= ENOUGH_WORDS && isSure && OTHER_LATIN.includes(best.name);
  if (odd.length <= words.length / 50 && !leansEast) return WESTERN;
  if (isSure && best.name !== WESTERN && !OTHER_LATIN.includes(best.name)) return best.name;

  const word = odd[0] ?? words[0] ?? Buffer.alloc(0);
  const readings = [...new Set([...(isSure ? [best.name] : []), ...OFFERED])]
    .filter((name) => !iconv.decode(sample, name).includes('\uFFFD'))
    .map((name) => `'${name}' gives ${JSON.stringify(iconv.decode(word, name).slice(0, 30))}`);
  throw new Problem(
    'source',
    `${where}: the file is not UTF-8, and its text does not show which code page it is in.`,
    `Name it with the option encoding. ${readings.join(', ')}.`,
  );
}
