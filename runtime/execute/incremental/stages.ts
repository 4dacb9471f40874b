// Readies one derived plan after another on a job's session, as the job's own plan would be.

import { compilePlan, type JobPlan } from '../../../compiler/entry/compiling.ts';
import { type KeptRows, withoutRowsOf } from '../../../compiler/entry/incremental.ts';
import type { ActualColumn, CompiledPlan, SourceFacts, StoredSource } from '../../../compiler/entry/plans.ts';
import { sourceKey } from '../../../compiler/entry/plans.ts';
import { asInTable } from '../../../compiler/entry/statements.ts';
import { columnName } from '../../../dsl/data-type.ts';
import type { PieceStore } from '../../ground/pieces.ts';
import { sameName } from '../../ground/same-name.ts';
import { InspectedSources } from '../inspected-sources.ts';
import type { Session } from '../session.ts';
import { catalogOf } from './divide.ts';

/** What a plan is to read in place of the whole of some sources. Where a list is empty it reads no row. */
export interface Inputs {
  readonly kept?: readonly (readonly [KeptRows, paths: readonly string[]])[];
  readonly pieces?: readonly (readonly [StoredSource, names: readonly string[]])[];
}

/** The job must begin again, whole. */
export class FallBack extends Error {}

export class Stages {
  /** What was inferred of the sources, for the log. */
  readonly notes = new Set<string>();

  constructor(
    private readonly session: Session,
    private readonly store: PieceStore,
  ) {}

  /** The sources that a plan reads, before any is looked at. */
  sourcesOf(plan: JobPlan): Pick<CompiledPlan, 'sources' | 'queries'> {
    return this.#compile(plan, () => undefined);
  }

  /** Looks at a plan's sources, compiles it for them, and makes it the session's own. `finish` may add steps. */
  async enter(plan: JobPlan, inputs: Inputs, finish = (compiled: CompiledPlan) => compiled): Promise<CompiledPlan> {
    const kept = new Map(inputs.kept?.map(([rows, paths]) => [sourceKey(rows.source), factsOf(rows, paths)]));
    const pieces = new Map(inputs.pieces?.map(([source, names]) => [sourceKey(source), names]));
    const hasNone = (source: StoredSource): boolean => {
      const key = (source.kind === 'file' && source.rejectsOf) || sourceKey(source);
      return (pieces.get(key) ?? kept.get(key)?.access?.files)?.length === 0;
    };
    const sources = new InspectedSources();
    const facts = (source: StoredSource): SourceFacts | undefined => {
      const [found, names] = [sources.factsOf(source), pieces.get(sourceKey(source))];
      if (!found || !names || source.kind !== 'table') return kept.get(sourceKey(source)) ?? found;
      return { ...found, access: { ...found.access, query: this.store.rowsIn(source.name, names) } };
    };
    const given = withoutRowsOf(plan, hasNone);
    let compiled = this.#compile(given, facts);
    const unknown = compiled.sources.filter(({ source }) => !kept.has(sourceKey(source)));
    if (unknown.length > 0 || compiled.queries?.length) {
      const picked = unknown.map((entry) => ({ ...entry, pieces: pieces.get(sourceKey(entry.source)) }));
      await sources.take(this.session, { ...compiled, sources: picked });
      const emptied = withoutRowsOf(given, (source) => sources.isEmpty(source));
      compiled = this.#compile(emptied, facts, sources);
    }
    for (const { source } of unknown) for (const note of facts(source)?.access?.notes ?? []) this.notes.add(note);
    await this.session.adopt(finish(compiled), sources);
    return compiled;
  }

  /** As `enter`, for a plan whose rows go into files. There they must compare as they do in its sources. */
  async enterToKeep(plan: JobPlan, inputs: Inputs): Promise<void> {
    const { sources, queries = [] } = await this.enter(plan, inputs);
    const { session, store } = this;
    const check = async (
      name: string,
      query: string | undefined,
      columns: readonly ActualColumn[] = [],
    ): Promise<void> => {
      const texts = columns.flatMap((column) => (column.type?.kind === 'string' ? column.name : []));
      const ask = (): Promise<boolean> => store.isCollated(query ? { query } : { table: name }, texts);
      if (texts.length > 0 && (await session.during({ title: `open ${name}` }, ask)))
        throw new FallBack(`it reads a column of ${name} that has a collation`);
    };
    for (const { source, fields } of sources) {
      // A catalog's texts come without one.
      if (source.kind !== 'table' || catalogOf(source.name, session.request.address)) continue;
      const { schema, access } = session.sources.factsOf(source) ?? {};
      const columns = schema?.columns ?? [];
      const names = fields.map((field) => columnName(asInTable(field, columns)));
      const read = columns.filter((column) => names.some((name) => sameName(name, column.name)));
      await check(source.name, access?.query, read);
    }
    for (const { name, probe } of queries) await check(name, probe, session.sources.columnsOf(probe));
  }

  #compile(plan: JobPlan, facts: JobPlan['options']['facts'], sources?: InspectedSources): CompiledPlan {
    const columnsOf = (probe: string): ReturnType<InspectedSources['columnsOf']> => sources?.columnsOf(probe);
    return compilePlan({ ...plan, options: { ...plan.options, server: this.session.engine.server, facts, columnsOf } });
  }
}

function factsOf({ fields }: KeptRows, files: readonly string[]): SourceFacts {
  const columns = fields.map(({ name, type }) => ({ name, type, typeName: type.kind }));
  return { schema: { columns }, access: { files, partitionBy: [] } };
}
