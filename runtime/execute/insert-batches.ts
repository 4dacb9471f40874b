import type { RowInserts } from '../../compiler/entry/statements.ts';
import { newExpressionPool } from '../../compiler/entry/statements.ts';

/** Trino takes a statement of a million characters at most. */
const BATCH_CHARACTERS = 800_000;

/** Packs rows into as few `insert` statements as a server takes. */
export class InsertBatches {
  #rows: string[] = [];
  #size = 0;

  constructor(
    private readonly inserts: RowInserts,
    private readonly send: (statement: string, rows: number) => Promise<unknown>,
  ) {}

  async add(row: readonly unknown[]): Promise<void> {
    const { text, size } = this.inserts.encode(row);
    if (this.#size + size > BATCH_CHARACTERS) await this.flush();
    this.#rows.push(text);
    this.#size += size;
  }

  async flush(): Promise<void> {
    if (this.#rows.length > 0) await this.send(this.inserts.statement(this.#rows), this.#rows.length);
    [this.#rows, this.#size] = [[], 0];
    newExpressionPool();
  }
}
