// What the sheets of a workbook share: their names, the texts, the formats and the system of dates.

import { posix } from 'node:path';
import { Problem, suggest } from '../../../compiler/entry/errors.ts';
import type { InputFile } from '../bytes.ts';
import { Archive, type QuickReader, USUAL_TEXT, withoutEntities, type XmlHandlers } from './archive.ts';
import { formatOf, type NumberFormat } from './number-format.ts';

export interface Sheet {
  readonly archive: Archive;
  readonly name: string;
  readonly part: string;
  /** Of the sheets that are not hidden, the others. */
  readonly others: readonly string[];
  readonly strings: readonly string[];
  /** By a cell's style. */
  readonly formats: readonly NumberFormat[];
  readonly is1904: boolean;
  /** The program that wrote it asks for the formulas to be computed anew. */
  readonly isUncomputed: boolean;
}

interface Link {
  readonly id: string | undefined;
  readonly type: string;
  readonly part: string;
}

const isTrue = (flag: string | undefined): boolean => flag === '1' || flag === 'true';

/** With no name, takes the first sheet that is not hidden. */
export async function withSheet<T>(
  file: InputFile,
  wanted: string | undefined,
  work: (sheet: Sheet) => Promise<T>,
): Promise<T> {
  const archive = await Archive.open(file);
  try {
    return await work(await openSheet(archive, wanted));
  } finally {
    archive.close();
  }
}

async function openSheet(archive: Archive, wanted: string | undefined): Promise<Sheet> {
  const book = (await linksOf(archive, '')).find(({ type }) => type === 'officeDocument')?.part ?? '';
  const links = book.endsWith('.xml') ? await linksOf(archive, book) : [];
  const sheets: { name: string; part: string; isHidden: boolean }[] = [];
  let [is1904, isUncomputed] = [false, false];
  if (links.length > 0)
    await archive.parseAll(book, {
      open(tag, attributes) {
        // An extension has an element of this name too.
        if (tag === 'workbookPr') is1904 ||= isTrue(attributes.date1904);
        if (tag === 'calcPr') isUncomputed = isTrue(attributes.fullCalcOnLoad);
        if (tag !== 'sheet') return;
        const id = Object.entries(attributes).find(([name]) => name.endsWith(':id'))?.[1];
        const link = links.find((each) => each.id === id && each.type === 'worksheet');
        const isHidden = (attributes.state ?? 'visible') !== 'visible';
        if (link) sheets.push({ name: unescaped(attributes.name ?? ''), part: link.part, isHidden });
      },
    });

  const { name } = archive.file;
  if (sheets.length === 0)
    throw new Problem('source', `${name} is a ZIP archive with no sheet that etlc can read.`, 'Save it as .xlsx.');
  const shown = sheets.filter(({ isHidden }) => !isHidden);
  const sheet =
    wanted === undefined
      ? (shown[0] ?? sheets[0])
      : (sheets.find((each) => each.name === wanted) ??
        sheets.find((each) => each.name.trim().toLowerCase() === wanted.trim().toLowerCase()));
  if (!sheet)
    throw new Problem(
      'source',
      `${name} has no sheet ${JSON.stringify(wanted)}.`,
      suggest(wanted ?? '', sheets, 'sheets'),
    );
  const partOf = (type: string): string | undefined =>
    links.find((link) => link.type === type && archive.has(link.part))?.part;
  return {
    archive,
    name: sheet.name,
    part: sheet.part,
    others: shown.flatMap((each) => (each === sheet ? [] : each.name)),
    strings: await stringsIn(archive, partOf('sharedStrings')),
    formats: await formatsIn(archive, partOf('styles')),
    is1904,
    isUncomputed,
  };
}

async function linksOf(archive: Archive, owner: string): Promise<Link[]> {
  const folder = posix.dirname(owner);
  const part = posix.join(folder, '_rels', `${posix.basename(owner)}.rels`);
  const links: Link[] = [];
  if (archive.has(part))
    await archive.parseAll(part, {
      open(tag, { Id, Type = '', Target = '' }) {
        if (tag === 'Relationship')
          links.push({ id: Id, type: posix.basename(Type), part: posix.resolve('/', folder, Target).slice(1) });
      },
    });
  return links;
}

async function stringsIn(archive: Archive, part: string | undefined): Promise<string[]> {
  const strings: string[] = [];
  const readerFor = (prefix: string): QuickReader => {
    const plain = new RegExp(`\\s*<${prefix}si>${plainText(prefix)}</${prefix}si>`, 'y');
    return (text, from) => {
      let at = from;
      plain.lastIndex = at;
      for (let found = plain.exec(text); found; found = plain.exec(text)) {
        strings.push(unescaped(withoutEntities(found[1] as string)));
        at = plain.lastIndex;
      }
      return at;
    };
  };
  const handlers = richText('si', (text) => strings.push(text));
  if (part) await archive.parseAll(part, { ...handlers, quick: { element: 'si', readerFor } });
  return strings;
}

/** A pattern for a text of one run, which is its group. */
export const plainText = (prefix: string): string =>
  `<${prefix}t(?: xml:space="preserve")?>(${USUAL_TEXT})</${prefix}t>`;

/** Joins the runs of each text in an element of this name, without their phonetic readings. */
export function richText(element: string, take: (text: string) => void): Required<Omit<XmlHandlers, 'quick'>> {
  let [whole, isPhonetic] = ['', false];
  return {
    open(tag) {
      if (tag === element) whole = '';
      else if (tag === 'rPh') isPhonetic = true;
    },
    close(tag, text) {
      if (tag === 't' && !isPhonetic) whole += text;
      else if (tag === 'rPh') isPhonetic = false;
      else if (tag === element) take(unescaped(whole));
    },
  };
}

/** What XML cannot hold is written as `_x000D_`. */
export function unescaped(text: string): string {
  return text.includes('_x')
    ? text.replace(/_x([0-9A-Fa-f]{4})_/g, (_, code: string) => String.fromCharCode(Number.parseInt(code, 16)))
    : text;
}

async function formatsIn(archive: Archive, part: string | undefined): Promise<NumberFormat[]> {
  const codes = new Map<number, string>();
  const ids: number[] = [];
  let list: string | undefined;
  if (part)
    await archive.parseAll(part, {
      open(tag, { numFmtId = '0', formatCode = '' }) {
        if (tag === 'numFmts' || tag === 'cellXfs') list = tag;
        else if (tag === 'numFmt' && list === 'numFmts') codes.set(Number(numFmtId), formatCode);
        else if (tag === 'xf' && list === 'cellXfs') ids.push(Number(numFmtId));
      },
      close(tag) {
        if (tag === list) list = undefined;
      },
    });
  return ids.map((id) => formatOf(id, codes.get(id)));
}
