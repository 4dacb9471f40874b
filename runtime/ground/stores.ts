import type { PlanSource, SourceAccess, SourceFacts, StoredSource, Target } from '../../compiler/entry/plans.ts';
import type { NamedField } from '../../dsl/data-type.ts';
import type { DataVersion } from './data-version.ts';
import type { DeclaredTable } from './declared-table.ts';
import type { Destination } from './destination.ts';
import type { Engine } from './engine.ts';
import type { PieceStore } from './pieces.ts';
import type { ManifestTable, StateStore } from './state-store.ts';

export type TargetPlace = Pick<Target, 'name' | 'location' | 'layout'>;

/** `location` is its resolved path. A target is asked for as `sourceOf` it. */
export interface LocatedSource {
  readonly source: StoredSource;
  readonly location: string;
  /** Of a `fromSql`, for which `source` has only the name: its probe. The version covers all but its datasets. */
  readonly query?: string;
}

/** Of files, only these `pieces` are to be read. */
export type PickedSource = PlanSource & { readonly pieces?: readonly string[] | undefined };

/** Tells whether a failure came from another run replacing a source. */
export type Watch = (error: unknown) => Promise<boolean>;

/** The stores that one connection reaches. Each method finds the one that a source or a target lies in. */
export interface Stores {
  /** Looks at a source. `location` is its resolved path. With `isThorough`, no fact may be a guess. */
  inspect(source: PickedSource, location: string, isThorough?: boolean): Promise<SourceFacts>;
  /** What each holds now, in few statements. Ask before reading: a change meanwhile then shows the next time. */
  versionsOf(sources: readonly LocatedSource[]): Promise<DataVersion[]>;
  /** The facts of these sources, with the sizes of those that are tables, if their catalogs can tell. */
  measure(sources: readonly (readonly [PlanSource, SourceFacts])[]): Promise<SourceFacts[]>;
  /** Notes a source as it is now. */
  watch(source: StoredSource, location: string): Watch;
  /** Says where the first value that a field refuses is, such as `sales.csv:12`, where it can. */
  locate(source: StoredSource, field: NamedField, access: SourceAccess): Promise<string | undefined>;
  /** The tables that these read, if they are views. It may name others too. */
  tablesBehind(names: readonly string[]): Promise<(readonly string[])[]>;
  destination(target: TargetPlace): Promise<Destination>;
  readonly schemas: Schemas;
  /** Where etlc itself writes the files. */
  readonly folders?: Folders | undefined;
  readonly pieces?: PieceStore | undefined;
}

export interface Folders {
  /** The names of those that lie beside this one, which need not be there. */
  beside(location: string): Promise<string[]>;
  dropIfEmpty(location: string): Promise<void>;
}

export interface Schemas {
  /** Those of a table's catalog that have a table whose name begins with this one's. */
  holding(table: readonly string[]): Promise<string[]>;
  /** Its tables and views whose names pass the test, in the order of those. */
  declared(schema: readonly string[], isWanted: (name: string) => boolean): Promise<DeclaredTable[]>;
  dropIfEmpty(schema: readonly string[]): Promise<void>;
  /** What a schema keeps for no one table. With no name it is the session's own. */
  stateOf(schema: readonly string[]): Promise<StateStore>;
  manifestsOf(schema: readonly string[]): Promise<ManifestTable>;
}

/** An engine with its stores. Closing it closes them. */
export interface Connected extends Engine {
  readonly stores: Stores;
}
