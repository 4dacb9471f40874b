import { CAPTURE, parseModule } from './captured.ts';
import type { ClassSyntax, ModuleSyntax, PrivateSyntax } from './syntax.ts';

export const CLASS_KEY = 'etlc.class';

export const CLASS = Symbol.for(CLASS_KEY);

/** Only code inside a class can touch a private member, so the source transform puts these there. */
type Access = readonly [
  has: (object: object) => boolean,
  get: (object: object) => unknown,
  set: (object: object, value: unknown) => void,
];

type Metadata = readonly [
  module: () => unknown,
  index: number,
  free: Readonly<Record<number, readonly (() => unknown)[]>>,
  access: readonly Access[],
];

export interface PrivateMember extends Pick<PrivateSyntax, 'name' | 'isStatic'> {
  readonly access: Access;
  /** Of a method or an accessor. Its functions are captured, and run the real ones. */
  readonly descriptor: PropertyDescriptor | undefined;
}

export interface CapturedClass {
  readonly module: ModuleSyntax;
  readonly syntax: ClassSyntax;
  readonly free: Metadata[2];
  readonly privates: readonly PrivateMember[];
}

const classes = new WeakMap<object, CapturedClass>();

export function capturedClassOf(Class: unknown): CapturedClass | undefined {
  if (typeof Class !== 'function' || !Object.hasOwn(Class, CLASS)) return undefined;
  const captured = classes.get(Class) ?? read(Reflect.get(Class, CLASS));
  classes.set(Class, captured);
  return captured;
}

function read([json, index, free, accesses]: Metadata): CapturedClass {
  const module = parseModule(json);
  const syntax = module.classes[index] as ClassSyntax;
  const privates = syntax.privates.map((member, at): PrivateMember => {
    const access = accesses[at] as Access;
    const [, get, set] = access;
    const real = {
      value(this: object, ...args: unknown[]): unknown {
        return Reflect.apply(get(this) as () => unknown, this, args);
      },
      get(this: object): unknown {
        return get(this);
      },
      set(this: object, value: unknown): void {
        set(this, value);
      },
    };
    const functions = (['value', 'get', 'set'] as const).flatMap((part) => {
      const own = member[part];
      return own === undefined
        ? []
        : [[part, Object.defineProperty(real[part], CAPTURE, { value: [json, own, free[own]] })]];
    });
    return { ...member, access, descriptor: functions.length > 0 ? Object.fromEntries(functions) : undefined };
  });
  return { module, syntax, free, privates };
}
