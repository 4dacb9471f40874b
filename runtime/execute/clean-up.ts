/** What a session must undo at its end, the latest first. */
export class CleanUp {
  readonly #tasks: (() => Promise<unknown>)[] = [];

  add(task: () => Promise<unknown>): void {
    this.#tasks.push(task);
  }

  /** Never rejects: a failure to tidy up must not hide how the job went. */
  async run(): Promise<void> {
    for (const task of this.#tasks.splice(0).reverse()) await task().catch(() => undefined);
  }
}
