import { relative, sep } from 'node:path';
import type { Fault } from '../compiled-plan.ts';
import type { Diagnostic } from '../diagnostics/diagnostic.ts';
import { type Place, placeOf, type Span } from '../diagnostics/place.ts';
import { recovering } from '../diagnostics/problem.ts';
import { plainJson } from '../json-text.ts';
import { tableName } from '../plan/table-name.ts';
import type { Dialect, Server } from '../sql/dialect.ts';
import { DIALECTS } from '../sql/dialects.ts';
import type { PlannedLoad } from './job-plan.ts';
import type { Settings } from './options.ts';

/** What the parts of one job's plan share while they are turned into SQL. */
export class Context {
  readonly dialect: Dialect;
  readonly server: Server;
  readonly diagnostics: Diagnostic[] = [];
  readonly #files = new Map<string, string>();
  readonly #faults = new Map<string, Fault>();

  constructor(
    readonly options: Settings,
    planned: readonly PlannedLoad[],
  ) {
    const server = options.server ?? { runId: 'etlc' };
    this.dialect = DIALECTS[options.engine].forServer?.(server) ?? DIALECTS[options.engine];
    const table =
      options.rowsGoTo === 'targets' ? planned.find(({ load }) => load?.format === 'table')?.load : undefined;
    // A bad name is reported at its load.
    const own =
      options.rowsGoTo === 'node' && server.catalog && server.schema ? [server.catalog, server.schema, ''] : undefined;
    const name = table ? recovering([], undefined, () => tableName(table.target)) : own;
    this.server = { ...server, staging: server.staging ?? (name && this.dialect.stagingFor?.(name, server)) };
  }

  get faults(): Fault[] {
    return [...this.#faults.values()];
  }

  /** Notes an error that the SQL can raise, and gives the start of its message. */
  fault(fault: Fault): string {
    if (!this.#faults.has(fault.prefix)) this.#faults.set(fault.prefix, plainJson(fault));
    return fault.prefix;
  }

  place(span: Span | undefined): Place | undefined {
    if (!span) return undefined;
    const { file } = span.source;
    if (!this.#files.has(file)) this.#files.set(file, relative(this.options.root, file).replaceAll(sep, '/'));
    return { ...placeOf(span), file: this.#files.get(file) as string };
  }

  locate(path: string): string {
    return this.options.locate?.(path) ?? path;
  }
}
