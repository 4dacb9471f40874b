// The digest of a function that runs in Node: its code, and all that it closes over.
import { types } from 'node:util';
import { libraryName } from '../../../dsl/functions/marks.ts';
import { capturedOf, isBinding } from '../../capture/captured.ts';
import { capturedClassOf } from '../../capture/captured-class.ts';
import { scopesOf } from '../../capture/closure-variables.ts';
import { isCapturable, isFunction, type Node, parse } from '../../capture/syntax-tree.ts';
import { contentsOf, variablesOf } from '../../lift/native/contents.ts';
import { isStandard } from '../../lift/native/standard.ts';
import { isObject } from '../../lift/value.ts';
import { digest, valueText } from './digest.ts';

/** A function of a package counts by its own text alone: its variables may hold caches, which fill as it is used. */
export function codeDigest(body: object, follows = (_: object): boolean => true): string {
  const numbers = new Map<object, number>([[body, 0]]);
  const textOf = (given: unknown): string => {
    const value = typeof given === 'function' && isBinding(given) ? given() : given;
    if (!isObject(value)) return valueText(value);
    if (!follows(value)) return '#';
    if (!numbers.has(value)) numbers.set(value, numbers.size);
    return `#${numbers.get(value)}`;
  };
  const objects: string[] = [];
  for (const object of numbers.keys()) objects.push(digest(partsOf(object).map(textOf).join()));
  return digest(objects.join());
}

const MOST_SETTINGS = 100;

/** Code, or what could be a job's parameters. A client, a pool or a long list of rows is neither. */
export function isSetting(value: object): boolean {
  if (Array.isArray(value)) return value.length <= MOST_SETTINGS;
  if (typeof value === 'function') return true;
  return Object.getPrototypeOf(value) === Object.prototype && Object.keys(value).length <= MOST_SETTINGS;
}

function partsOf(object: object): unknown[] {
  const known = libraryName(object) ?? (isStandard(object) ? standardName(object) : undefined);
  if (known !== undefined) return [known];
  if (types.isRegExp(object)) return [object.source, object.flags];
  const { properties, internals } = contentsOf(object);
  const own = [...properties].map(([key, value]) => [typeof key === 'object' ? key.name : key, value]);
  if (typeof object !== 'function') {
    const isOfIntl = /^\[object Intl\./.test(Object.prototype.toString.call(object));
    const settings = isOfIntl ? valueText(Reflect.get(object, 'resolvedOptions')?.call(object) ?? `${object}`) : '';
    return [settings, ...own.flat(), ...[...internals].flat()];
  }
  const texts = sourcesOf(object);
  const forms = (texts ?? [Function.prototype.toString.call(object)]).map(formOf);
  const names = forms.flatMap((form) => form.names ?? []);
  const isWhole = forms.every(({ isCapturable }) => isCapturable) || !(texts || types.isGeneratorFunction(object));
  const hidden = isWhole ? [] : inspected(object, names);
  const variables = new Map([...hidden, ...variablesOf(object)]);
  const closed = forms.flatMap((form) => form.names ?? [...variables.keys()]);
  const isGlobal = (name: string): boolean =>
    name in globalThis && (variables.has(name) ? variables.get(name) === Reflect.get(globalThis, name) : !texts);
  return [
    ...forms.map(({ shape }) => shape),
    // A global is known by its name.
    ...closed.flatMap((name) => (isGlobal(name) ? ['global', name] : ['own', variables.get(name)])),
    ...hidden.flatMap(([name, value]) => (names.includes(name) ? [] : [value])),
    ...(texts ? [Object.getPrototypeOf(object)] : []),
    ...own.filter(([key]) => (texts ? key !== 'name' : typeof key === 'symbol')).flat(),
  ];
}

const standardName = (object: object): string =>
  typeof object === 'function' ? object.name : `${Object.prototype.toString.call(object)} ${object.constructor?.name}`;

/** As it was written, if etlc loaded it. */
function sourcesOf(fn: object): string[] | undefined {
  const [captured, Class] = [capturedOf(fn), capturedClassOf(fn)];
  const module = (Class ?? captured)?.module;
  const functions = Class ? Object.keys(Class.free).map((at) => module?.functions[Number(at)]) : [captured?.syntax];
  return module && functions.map((syntax) => module.text.slice(...(syntax?.at ?? [])));
}

/** A loader makes each import a member of a variable of its own. */
const IMPORTED = /\b(__\w+_import_\d+__)\.([\w$]+)/g;

/** The variables of code that capturing passes over, by what V8 knows. */
function inspected(fn: object, names: readonly string[]): [string, unknown][] {
  const scopes = scopesOf(fn)?.filter(({ description }) => description !== 'Global') ?? [];
  const find = (name: string): unknown[] =>
    scopes.flatMap(({ object }) => (Object.hasOwn(object, name) ? [object[name]] : [])).slice(0, 1);
  const imports = [...Function.prototype.toString.call(fn).matchAll(IMPORTED)];
  return [
    ...names
      .filter((name) => !imports.some(([, module]) => module === name))
      .flatMap((name) => find(name).map((value): [string, unknown] => [name, value])),
    ...imports.map(([whole, module = '', name = '']): [string, unknown] => [whole, Object(find(module)[0])[name]]),
  ];
}

interface Form {
  /** Its syntax without places, comments and types, and with a number for each variable. */
  readonly shape: string;
  /** The variables, in the order of their numbers. Missing if the text cannot be parsed alone. */
  readonly names?: readonly string[];
  /** Whether capturing sees every variable in it. */
  readonly isCapturable?: boolean;
}

/** A function, a method, and a method without its name. */
const WRAPPINGS = [
  ['(', '\n)'],
  ['({', '\n})'],
  ['({m', '\n})'],
] as const;

const NO_MEANING = /^(?:start|end|parent|raw|typeAnnotation|typeParameters|typeArguments|returnType)$/;
const ONLY_TYPES = /^(?:Parenthesized|TS(?:As|Satisfies|NonNull|Instantiation))Expression$|^TSTypeAssertion$/;

const isPassedOver = (node: Node): boolean =>
  isFunction(node) ? !isCapturable(node) : /^(?:Class[DE]|TaggedTemplate|TSEnum)/.test(node.type);

const forms = new Map<string, Form>();

function formOf(text: string): Form {
  let form = forms.get(text);
  for (const [before, after] of form ? [] : WRAPPINGS) {
    const { program, nodes, errors } = parse('function.ts', before + text + after);
    if (errors.length > 0) continue;
    const names: string[] = [];
    form = { shape: shapeOf(program.body, names), names, isCapturable: !nodes.some(isPassedOver) };
    break;
  }
  form ??= { shape: text };
  forms.set(text, form);
  return form;
}

function shapeOf(part: unknown, names: string[]): string {
  if (typeof part !== 'object' || part === null) return valueText(part);
  if (Array.isArray(part)) return `[${part.map((each) => shapeOf(each, names)).join()}]`;
  const node = part as Node;
  if (ONLY_TYPES.test(node.type)) return shapeOf(Reflect.get(node, 'expression'), names);
  if (node.type === 'TemplateElement') return valueText(node.value.raw);
  if (node.type === 'Identifier') {
    if (!names.includes(node.name)) names.push(node.name);
    return `$${names.indexOf(node.name)}`;
  }
  const isName = (key: string): boolean => (key === 'key' || key === 'property') && !Reflect.get(node, 'computed');
  const fields = Object.keys(node)
    .filter((key) => !NO_MEANING.test(key) && key !== 'shorthand')
    .sort()
    .flatMap((key) => {
      const value = Reflect.get(node, key);
      // A later parser may give more fields, which say nothing while they are empty.
      if (key !== 'value' && (!value || value.length === 0)) return [];
      return `${key}:${isName(key) && value.name ? valueText(value.name) : shapeOf(value, names)}`;
    });
  return `{${fields.join()}}`;
}
