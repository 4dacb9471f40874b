import type { Captured } from '../capture/captured.ts';
import type { ModuleSyntax } from '../capture/syntax.ts';
import type { Value } from './value.ts';

/** A variable. It is an object so that the heap can undo and merge it like any other. */
export interface Cell {
  value: Value;
}

/** The variables of one block, above those of the blocks around it and then the function's free ones. */
export class Scope {
  readonly #cells = new Map<string, Cell>();

  private constructor(
    readonly module: ModuleSyntax,
    private readonly outer: Scope | Captured,
    private readonly isFunction: boolean,
  ) {}

  static around(captured: Captured): Scope {
    return new Scope(captured.module, captured, true);
  }

  child(isFunction = false): Scope {
    return new Scope(this.module, this, isFunction);
  }

  /** Where `var` declares. */
  get functionScope(): Scope {
    return this.isFunction ? this : (this.outer as Scope).functionScope;
  }

  get own(): ReadonlyMap<string, Cell> {
    return this.#cells;
  }

  declare(name: string, cell: Cell): void {
    this.#cells.set(name, cell);
  }

  find(name: string): Cell | undefined {
    return this.#cells.get(name) ?? (this.outer instanceof Scope ? this.outer.find(name) : undefined);
  }

  readFree(name: string): Value {
    if (this.outer instanceof Scope) return this.outer.readFree(name);
    const read = this.outer.free[this.outer.syntax.free.indexOf(name)];
    if (!read) throw new ReferenceError(`${name} is used before it is declared`);
    return read();
  }
}
