// The functions of one row's values, by name.
import { MEANINGS } from './adapters.ts';
import { atom, type Code, definite, listed, member } from './code.ts';
import { aligned, choice, coalesce, firm } from './coercion.ts';
import type { Context } from './context.ts';
import { NUMBER_FUNCTIONS } from './numbers.ts';
import { refuse } from './refusal.ts';
import { call, compound, constantOf, NULL, type Term, typeOf } from './terms.ts';
import { TEXT_FUNCTIONS } from './texts.ts';
import { TIME_FUNCTIONS } from './times.ts';

type Entry = readonly [
  least: number,
  most: number,
  translate: (args: readonly Term[], context: Context, name: string) => Term,
];

/** A key lists the names of a function. */
export type Functions = Readonly<Record<string, Entry>>;

function unnested(array: Term | undefined): Term {
  return array?.type.kind === 'array'
    ? compound('unnest', [array], array.type.element)
    : refuse('unnest of what is no array');
}

function arrayOf(args: readonly Term[]): Term {
  const { terms, type } = aligned(args);
  if (type.kind === 'null') refuse('an array with no type');
  return call(
    'array',
    terms.map(firm),
    { kind: 'array', element: { ...type, nullable: true }, nullable: true },
    (...codes) =>
      atom(
        listed(
          '[',
          codes.map((code) => definite(code).text),
          ']',
        ),
      ),
    { isNullable: () => false, isLoose: false },
  );
}

function element([array, position]: readonly Term[]): Term {
  const [{ args, type }, at] = [unnested(array), constantOf(position, 'number', 'a position in an array')];
  if (at < 1) refuse(`the position ${at} in an array`);
  const write = (list: Code): Code => ({ ...member(list, `at(${at - 1})`), isOptional: true });
  return call(`element ${at}`, args, type, write, { isNullable: () => true, isLoose: false });
}

const OTHERS: Functions = {
  'ifnull nvl': [2, 2, coalesce],
  if: [2, 3, ([test, then, otherwise = NULL]) => choice([[test as Term, then as Term]], otherwise)],
  array_extract: [2, 2, element],
  list_value: [1, Infinity, arrayOf],
  array_length: [
    1,
    1,
    (args) =>
      call('length', unnested(args[0]).args, typeOf('long'), (array) => member(array, 'length'), { passesNull: 1 }),
  ],
  unnest: [1, 1, ([array]) => unnested(array)],
};

const BY_NAME = new Map(
  [NUMBER_FUNCTIONS, TEXT_FUNCTIONS, TIME_FUNCTIONS, OTHERS]
    .flatMap((table) => Object.entries(table))
    .flatMap(([names, entry]) => names.split(' ').map((name) => [name, entry] as const)),
);

const PARTICULAR = new Set(Object.values(MEANINGS).flatMap(({ functions }) => functions));

export function requireKnown(name: string, { meaning }: Context): void {
  if (PARTICULAR.has(name) && !meaning.functions.includes(name))
    refuse(`${name}(), whose meaning in this database is not known`);
}

export function applyFunction(name: string, args: readonly Term[], context: Context): Term {
  const [least, most, translate] =
    BY_NAME.get(name) ?? refuse(/^\w/.test(name) ? `the function ${name}()` : `the operator ${name}`);
  requireKnown(name, context);
  if (args.length < least || args.length > most) refuse(`${name}() with ${args.length} arguments`);
  return translate(args, context, name);
}
