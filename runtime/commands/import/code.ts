// The TypeScript of one module of the new project.
import { posix } from 'node:path';
import * as library from '../../../dsl/index.ts';
import { keyCode, quoted, valueCode } from '../pull/field-code.ts';

/** An exported constant, and the file that has it. */
export interface Export {
  readonly name: string;
  readonly file: string;
}

const WIDTH = 120;

/** JavaScript's own, and the names that the written code gives to its variables. */
const RESERVED = `arguments await break case catch class const continue debugger default delete do else enum eval export
  extends false finally for function if implements import in instanceof interface let new null package private protected
  public return static super switch this throw true try typeof undefined var void while with yield
  Array BigInt Boolean Date Error Infinity JSON Map Math NaN Number Object RegExp Set String model stored row g`.split(
  /\s+/,
);

/** Safe as the name of a job, a file or a folder. */
export const fileName = (name: string): string => name.replace(/[^\p{L}\p{N}_-]/gu, '_').replace(/^-|^$/, '_');

/** Hands out the names of exports, each once in a project. */
export class Identifiers {
  readonly #taken = new Set([...RESERVED, ...Object.keys(library)]);

  /** `stg_orders` is `stgOrders`, and its record `StgOrders`. */
  take(words: string, isRecord = false): string {
    const joined = words.replace(/[^\p{L}\p{Nd}]+(\p{L}|\p{Nd})?/gu, (_, first = '') => first.toUpperCase());
    const base = joined
      .replace(/^\p{L}/u, (first) => (isRecord ? first.toUpperCase() : first.toLowerCase()))
      .replace(/^(?!\p{L})/u, '_');
    let name = base;
    for (let count = 1; this.#taken.has(name); count++) name = `${base}Rows${count > 1 ? count : ''}`;
    this.#taken.add(name);
    return name;
  }
}

export class Module {
  readonly #imports = new Map<string, Set<string>>([['etlc', new Set()]]);
  readonly #blocks: string[] = [];

  constructor(readonly file: string) {}

  /** Imports from etlc, and gives the first name. */
  use(...names: readonly string[]): string {
    for (const name of names) this.#imports.get('etlc')?.add(name);
    return names[0] as string;
  }

  import({ name, file }: Export): string {
    const path = posix.relative(posix.dirname(this.file), file).replace(/^(?!\.\.\/)/, './');
    if (file !== this.file) this.#imports.set(path, (this.#imports.get(path) ?? new Set<string>()).add(name));
    return name;
  }

  add(...blocks: readonly string[]): void {
    this.#blocks.push(...blocks);
  }

  get text(): string {
    const imports = [...this.#imports]
      .filter(([, names]) => names.size > 0)
      .map(([path, names]) => `import ${braced([...names].sort(), path.length + 16)} from ${quoted(path)};`);
    return `${[imports.join('\n'), ...this.#blocks].join('\n\n')}\n`;
  }
}

export const indent = (code: string): string => code.replace(/^(?=.)/gm, '  ');

export const comment = (text: string): string => `// ${text.replace(/\s+/g, ' ')}`;

export const member = (row: string, name: string): string =>
  keyCode(name) === name ? `${row}.${name}` : `${row}[${quoted(name)}]`;

/** On one line, if that leaves room for `beside` characters more. */
export function braced(items: readonly string[], beside = 24): string {
  const line = `{ ${items.join(', ')} }`;
  return line.length + beside <= WIDTH ? line : `{\n${indent(items.map((item) => `${item},`).join('\n'))}\n}`;
}

/** `calls` are written without their dots. */
export function chain(start: string, calls: readonly string[]): string {
  const line = [start, ...calls].join('.');
  if (line.length + 16 <= WIDTH && !line.includes('\n')) return line;
  return [start, ...calls.map((call) => indent(`.${call}`))].join('\n');
}

export function jobCode(
  module: Module,
  constant: string,
  {
    name,
    description,
    tags,
  }: { readonly name: string; readonly description: string; readonly tags: readonly string[] },
  statements: readonly string[],
  result: string,
): string {
  const body = [...statements, `return ${result};`].join(
    statements.some((each) => each.includes('\n')) ? '\n\n' : '\n',
  );
  const plan =
    statements.length > 0
      ? ` {\n${indent(body)}\n}`
      : /\n|.{100}/.test(result) && !result.startsWith('[')
        ? `\n${indent(result)}`
        : ` ${result}`;
  const settings = [
    ...(description ? [`description: ${quoted(description)},`] : []),
    ...(tags.length > 0 ? [`tags: ${valueCode(tags)},`] : []),
    `plan: () =>${plan},`,
  ];
  return `export const ${constant} = ${module.use('job')}(${quoted(name)}, {\n${indent(settings.join('\n'))}\n});`;
}

export const listCode = (items: readonly string[]): string =>
  `[\n${indent(items.map((item) => `${item},`).join('\n'))}\n]`;
