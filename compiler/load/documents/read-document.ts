import { isUtf8 } from 'node:buffer';
import { readFileSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, resolve } from 'node:path';
import type { SourceText, Span } from '../../diagnostics/place.ts';
import { Problem } from '../../diagnostics/problem.ts';
import type { Setting } from '../../params/setting.ts';
import { parseHocon } from './hocon-parser.ts';
import { MOST_VALUES, resolveHocon } from './hocon-resolve.ts';

const HOCON = /\.(conf|hocon)$/i;
export const DOCUMENT = /\.(ya?ml|json|conf|hocon)$/i;

/** Reads YAML, JSON or HOCON, with the place of each value. */
export function readDocument(file: string): Setting {
  const source = readText(file);
  return HOCON.test(file)
    ? resolveHocon(
        parseHocon(source, (name, from) => readText(included(resolve(dirname(from.source.file), name)), from)),
        process.env,
      )
    : parseYaml(source);
}

/** An include may leave out its extension. */
function included(path: string): string {
  return (
    ['', '.conf', '.json', '.hocon']
      .map((extension) => path + extension)
      .find((file) => statSync(file, { throwIfNoEntry: false })?.isFile()) ?? path
  );
}

export function readText(file: string, namedAt?: Span): SourceText {
  let bytes: Buffer;
  try {
    bytes = readFileSync(file);
  } catch (error) {
    throw new Problem(
      'document',
      `${file} cannot be read: ${(error as NodeJS.ErrnoException).code === 'ENOENT' ? 'there is no such file' : (error as Error).message}.`,
      'Check its name.',
      namedAt,
    );
  }
  const text = new TextDecoder().decode(bytes).replace(/\r\n?/g, '\n');
  const source = { file, text };
  // Node runs a module whatever its bytes, and its text is only shown. UTF-16 with no mark is valid UTF-8.
  if ((isUtf8(bytes) && !text.includes('\0')) || /\.m?[jt]s$/.test(file)) return source;
  const start = text.search(/[\0\uFFFD]/);
  throw new Problem('document', 'This file is not in UTF-8.', 'Save it with that encoding.', {
    source,
    start,
    end: start + 1,
  });
}

function parseYaml(source: SourceText): Setting {
  // Loaded here because most builds have no document.
  const yaml = createRequire(import.meta.url)('yaml') as typeof import('yaml');
  const documents = yaml
    .parseAllDocuments(source.text, { prettyErrors: false })
    .filter(({ contents, errors }) => errors.length > 0 || !yaml.isScalar(contents) || contents.value !== null);
  const spanOf = ([start, end]: readonly number[] = []): Span => ({ source, start: start ?? 0, end: end ?? 0 });
  const [document, second] = documents;
  const [error] = document?.errors ?? [];
  if (error)
    throw new Problem(
      'document',
      `This is not valid ${/json$/i.test(source.file) ? 'JSON' : 'YAML'}: ${error.message}.`,
      'Check the indentation, which must be spaces, and put text with : or # in quotes.',
      spanOf(error.pos),
    );
  if (second)
    throw new Problem(
      'document',
      'This file holds a second document.',
      'Give each a file of its own.',
      spanOf(second.range),
    );

  let values = 0;
  const convert = (node: unknown, above: readonly unknown[]): Setting => {
    const span = spanOf(yaml.isNode(node) ? (node.range ?? undefined) : undefined);
    if (above.includes(node) || ++values > MOST_VALUES)
      throw new Problem('document', 'These aliases have no end.', 'Write the values out.', span);
    const inner = (part: unknown): Setting => convert(part, [...above, node]);
    if (yaml.isAlias(node)) {
      const target = document && node.resolve(document);
      if (!target)
        throw new Problem(
          'document',
          `There is no anchor "${node.source}".`,
          'Put text that begins with * in quotes.',
          span,
        );
      return inner(target);
    }
    if (yaml.isSeq(node)) return { kind: 'list', items: node.items.map(inner), span };
    if (yaml.isMap(node)) {
      const pairs = node.items
        .map(({ key, value }) => ({ name: inner(key), value: inner(value) }))
        .map(({ name, value }) => ({ key: name.kind === 'text' ? name.text : 'null', span: name.span, value }));
      const merged = pairs
        .filter(({ key }) => key === '<<')
        .flatMap(({ value }) => (value.kind === 'list' ? value.items.toReversed() : value));
      const own = pairs.filter(({ key }) => key !== '<<');
      return {
        kind: 'map',
        span,
        entries: [
          ...merged
            .flatMap((map) => (map.kind === 'map' ? map.entries : []))
            .filter(({ key }) => !own.some((pair) => pair.key === key)),
          ...own,
        ],
      };
    }
    if (!yaml.isScalar(node) || node.value === null) return { kind: 'value', value: null, span };
    return {
      kind: 'text',
      text:
        typeof node.value === 'string' || typeof node.value === 'boolean'
          ? String(node.value)
          : (node.source ?? String(node.value)),
      span,
    };
  };
  return convert(document?.contents, []);
}
