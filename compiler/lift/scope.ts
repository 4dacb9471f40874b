import type { Captured } from '../capture/captured.ts';
import type { Keyword, ModuleSyntax, Pattern } from '../capture/syntax.ts';
import { namesIn } from '../capture/syntax.ts';
import type { Value } from './value.ts';

/** A variable. It is an object so that the heap can undo and merge it like any other. */
export interface Cell {
  value: Value;
}

/** The variables of one block, above those of the blocks around it and then the function's free ones. */
export class Scope {
  readonly #cells = new Map<string, Cell>();
  /** What `let` and `const` declare here. Until that has run, the name hides an outer one and cannot be used. */
  readonly #reserved = new Map<string, Keyword>();

  private constructor(
    readonly module: ModuleSyntax,
    private readonly outer: Scope | Captured,
    private readonly onFree?: (read: () => Value, value: Value) => unknown,
  ) {}

  /** `onFree` hears of each free variable that is read. */
  static around(captured: Captured, onFree?: Scope['onFree']): Scope {
    return new Scope(captured.module, captured, onFree);
  }

  child(): Scope {
    return new Scope(this.module, this);
  }

  /** A scope like this one, whose variables are `copy` of its own. */
  cloned(copy: (cell: Cell) => Cell): Scope {
    const scope = new Scope(this.module, this.outer);
    for (const [name, cell] of this.#cells) scope.declare(name, copy(cell));
    for (const [name, keyword] of this.#reserved) scope.#reserved.set(name, keyword);
    return scope;
  }

  reserve(pattern: Pattern, keyword: Keyword): void {
    if (keyword !== 'var') for (const name of namesIn(pattern)) this.#reserved.set(name, keyword);
  }

  get own(): ReadonlyMap<string, Cell> {
    return this.#cells;
  }

  declare(name: string, cell: Cell): void {
    this.#cells.set(name, cell);
  }

  /** Throws as JavaScript does if the variable cannot be used yet, or with `isWritten` is a constant. */
  find(name: string, isWritten = false): Cell | undefined {
    const [cell, keyword] = [this.#cells.get(name), this.#reserved.get(name)];
    if (keyword && !cell) throw new ReferenceError(`Cannot access '${name}' before initialization`);
    if (isWritten && keyword === 'const') throw new TypeError('Assignment to constant variable.');
    return cell ?? (this.outer instanceof Scope ? this.outer.find(name, isWritten) : undefined);
  }

  readFree(name: string): Value {
    if (this.outer instanceof Scope) return this.outer.readFree(name);
    const read = this.outer.free[this.outer.syntax.free.indexOf(name)];
    if (!read) throw new ReferenceError(`${name} is used before it is declared`);
    const value = read();
    this.onFree?.(read, value);
    return value;
  }
}
