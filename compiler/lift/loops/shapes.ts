import type { DataType } from '../../../dsl/data-type.ts';
import { MAX_PRECISION } from '../../../dsl/data-type.ts';
import { bare } from '../../expression/call.ts';
import { choose } from '../../expression/choose.ts';
import { convert } from '../../expression/convert.ts';
import { constant } from '../../expression/literals.ts';
import { compare, isNotNull } from '../../expression/logic.ts';
import { BOX_GAP, isBox } from '../../terms/boxes.ts';
import type { Expr } from '../../terms/expr.ts';
import { isLiteral, literal, variable } from '../../terms/expr.ts';
import {
  DOUBLE,
  doubleType,
  INT_LIMIT,
  isNested,
  isWhole,
  LONG_LIMIT,
  maxOf,
  plainType,
  STRING,
  unify,
  wholeType,
  withNullable,
} from '../../terms/types.ts';
import { merge } from '../merge.ts';
import type { Value } from '../value.ts';
import { asSym, Choice, isScalar, leavesOf, Sym, symbolic, UNSET } from '../value.ts';

// What a variable can hold between two turns of a loop that the engine makes, and how that is kept in SQL.

/** The values of one type. */
interface Payload {
  type: DataType;
  widenings: number;
  /** How far one turn may take a whole number beyond its type, which has room for all the turns. */
  slack: number;
}

export type Parts = readonly (readonly [suffix: string, value: Expr])[];

/** Each value is a constant, such as null or an object from before the loop, or a payload. A tag says which. */
export class Shape {
  #constants: Value[] = [];
  readonly #payloads: Payload[] = [];

  constructor(private readonly mostTurns: number) {}

  /** Makes room for a value, and tells whether there was none. */
  admit(value: Value): boolean {
    return leavesOf(value)
      .flatMap(possibilitiesOf)
      .map((leaf) => this.#admitLeaf(leaf))
      .includes(true);
  }

  /** `read` gives a part of the state, by the end of its name. */
  decode(read: (suffix: string, type: DataType) => Expr): Value {
    const options = [...this.#payloads.map(({ type }, at) => symbolic(read(`_${at}`, type))), ...this.#constants];
    if (options.length < 2) return options.length === 0 ? UNSET : options[0];
    const tag = read('_is', wholeType('int', options.length));
    const arms = options.slice(0, -1).map((value, at) => ({ when: compare('eq', tag, constant(at)), value }));
    return merge(arms, options.at(-1));
  }

  encode(value: Value): Parts {
    const payloads = this.#payloads.map(({ type }, at): Parts[number] => [
      `_${at}`,
      pick(value, type, (leaf) =>
        this.#placeOf(leaf) === at ? convert(bare(asSym(leaf as Sym).expr), type) : undefined,
      ),
    ]);
    const count = this.#payloads.length + this.#constants.length;
    if (count < 2) return payloads;
    const tagOf = (place: number): Expr => constant(Math.max(0, place));
    const type = wholeType('int', count);
    const tag = pick(value, type, (leaf) => {
      if (!(leaf instanceof Sym) || leaf.backing || !leaf.expr.type.nullable) return tagOf(this.#placeOf(leaf));
      const arms = [
        { when: isNotNull(leaf.expr), value: tagOf(this.#placeOf(leaf)) },
        { when: leaf.missing, value: tagOf(this.#placeOf(undefined)) },
      ];
      return choose(arms, tagOf(this.#placeOf(null)), type);
    });
    return [...payloads, ['_is', tag]];
  }

  #placeOf(leaf: Value): number {
    const known = this.#constants.findIndex((each) => isSameConstant(each, leaf));
    if (known !== -1) return this.#payloads.length + known;
    const type = typeOf(leaf);
    return type ? this.#payloads.findIndex((payload) => unify(payload.type, type)) : -1;
  }

  #admitLeaf(leaf: Value): boolean {
    if (leaf === UNSET || this.#constants.some((each) => isSameConstant(each, leaf))) return false;
    const type = typeOf(leaf);
    const payload = type && this.#payloads.find((each) => unify(each.type, type));
    if (payload) return this.#widen(payload, type);
    const alike = this.#constants.filter((each) => type && unify(typeOf(each) ?? NO_TYPE, type));
    if (!type || (alike.length === 0 && !(leaf instanceof Sym))) this.#constants.push(leaf);
    else {
      this.#constants = this.#constants.filter((each) => !alike.includes(each));
      const all = alike.reduce<DataType>((sum, each) => unify(sum, typeOf(each) as DataType) as DataType, type);
      this.#payloads.push({ type: all.kind === 'string' ? STRING : all, widenings: 0, slack: 0 });
    }
    return true;
  }

  #widen(payload: Payload, type: DataType): boolean {
    const old = payload.type;
    const both = unify(old, type) as DataType;
    const isWholeStill = isWhole(old) && isWhole(both);
    const growth = maxOf(both) - maxOf(old);
    if (isWholeStill ? growth <= payload.slack && maxOf(both) < LONG_LIMIT : isSameType(both, old)) return false;
    if (isWholeStill && growth === 0) return false;
    payload.type = payload.widenings++ === 0 ? both : widened(old, both);
    if (!isWholeStill || payload.widenings === 1 || both.kind === 'bigint') return true;
    // What grows by more and more would overflow, where JavaScript goes on in doubles.
    const max = maxOf(both) + growth * this.mostTurns;
    const isEndless = max >= (payload.slack > 0 ? Number.MAX_SAFE_INTEGER : LONG_LIMIT);
    payload.type = isEndless ? doubleType(Infinity, 0) : wholeType(max < INT_LIMIT ? 'int' : 'long', max);
    payload.slack = growth;
    return true;
  }
}

/** It unifies with nothing that a payload can be. */
const NO_TYPE: DataType = { kind: 'struct', fields: [], nullable: false };

const isSameType = (a: DataType, b: DataType): boolean => variable('', a) === variable('', b);

/** A type that the next turn is unlikely to outgrow. */
function widened(old: DataType, grown: DataType): DataType {
  if (isSameType(old, grown) || old.kind === 'null') return grown;
  const { nullable } = grown;
  if (grown.kind === 'array' && old.kind === 'array') return { ...grown, element: widened(old.element, grown.element) };
  if (grown.kind === 'struct' && old.kind === 'struct' && isBox(old) === isBox(grown)) {
    const before = (name: string): DataType | undefined => old.fields.find((field) => field.name === name)?.type;
    return {
      ...grown,
      fields: grown.fields.map(({ name, type }) => ({
        name,
        type: name === BOX_GAP ? type : widened(before(name) ?? type, type),
      })),
    };
  }
  if (grown.kind === 'decimal')
    return old.kind === 'decimal' && old.scale < grown.scale
      ? { ...DOUBLE, nullable }
      : { ...grown, precision: MAX_PRECISION };
  if (grown.kind === 'double') return { ...doubleType(Infinity, grown.places === 0 ? 0 : undefined), nullable };
  return grown.kind === 'int' ? { kind: 'long', nullable } : isNested(grown) ? grown : plainType(grown);
}

/** Nothing for what can only be a constant. */
function typeOf(leaf: Value): DataType | undefined {
  if (leaf instanceof Sym)
    return leaf.backing || leaf.expr.type.kind === 'null' ? undefined : withNullable(leaf.expr.type, false);
  return isScalar(leaf) && leaf !== null && leaf !== undefined ? constant(leaf).type : undefined;
}

function possibilitiesOf(leaf: Value): Value[] {
  if (!(leaf instanceof Sym) || leaf.backing || !leaf.expr.type.nullable) return [leaf];
  return [
    ...(leaf.expr.type.kind === 'null' ? [] : [leaf]),
    ...(isLiteral(leaf.missing, true) ? [] : [null]),
    ...(isLiteral(leaf.missing, false) ? [] : [undefined]),
  ];
}

function isSameConstant(a: Value, b: Value): boolean {
  const identity = (value: Value): Value => (value instanceof Sym ? (value.backing ?? value) : value);
  return Object.is(identity(a), identity(b));
}

/** What `make` gives of the leaf that a row has. Where it gives nothing, any value will do. */
function pick(value: Value, type: DataType, make: (leaf: Value) => Expr | undefined): Expr {
  const or = (expr: Expr | undefined): Expr => expr ?? literal(null, type);
  if (!(value instanceof Choice)) return or(make(value));
  const arms = value.arms.map(({ when, value: arm }) => ({ when, value: pick(arm, type, make) }));
  return choose(arms, pick(value.otherwise, type, make), type);
}
