import { element } from './dom.ts';

const wordsOf = (text: string): string => `\\b(?:${text.replaceAll(' ', '|')})\\b`;

/** The groups are a comment, a text, a keyword and a number. A quoted name matches none. */
const SYNTAX = {
  ts: new RegExp(
    `(//.*|/\\*[\\s\\S]*?\\*/)|('(?:[^'\\\\\\n]|\\\\.)*'|"(?:[^"\\\\\\n]|\\\\.)*"|\`[^\`]*\`)|(${wordsOf('import export from default const let function return if else switch case type as new null true false')})|(\\b\\d[\\d._]*)`,
    'g',
  ),
  sql: new RegExp(
    `(--.*)|('[^']*')|(${wordsOf('select from where group order by having limit join left right full inner cross on as and or not case when then else end with union all distinct is null create table view insert into merge using copy to set cast over partition')})|(\\b\\d[\\d.]*)|"[^"]*"|\`[^\`]*\``,
    'g',
  ),
  config: /(#.*)|("[^"\n]*")|(^[ -]*[\w-]+(?=\s*[:={]))|(\b\d[\d.]*)/gm,
};
const CLASSES = ['comment', 'text', 'keyword', 'number'];
const LONGEST_COLOURED = 200_000;

export function codeBlock(code: string, language: keyof typeof SYNTAX, title: string): HTMLElement {
  const block = element('pre', '');
  block.tabIndex = 0;
  block.setAttribute('aria-label', title);
  let at = 0;
  for (const match of code.length > LONGEST_COLOURED ? [] : code.matchAll(SYNTAX[language])) {
    block.append(
      code.slice(at, match.index),
      element('span', CLASSES[match.slice(1).findIndex(Boolean)] ?? '', match[0]),
    );
    at = match.index + match[0].length;
  }
  block.append(code.slice(at));
  return block;
}
