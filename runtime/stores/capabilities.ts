import { type LoadMode, MODES } from '../../dsl/loads.ts';

/** What a store of tables can do. The publisher goes by nothing else, and the tests run all that it declares. */
export interface Capabilities {
  /** The modes that it takes with no versions. Behind a view, versions do every mode. */
  readonly modes: readonly LoadMode[];
  /** What a reader sees whole: several statements, or one. In `steps` a table is renamed into place, or overwritten. */
  readonly commits: 'transaction' | 'statement' | 'steps';
  /** The modes in which it keeps two runs apart by itself, so that they need no lock. */
  readonly settlesOverlaps: readonly LoadMode[];
  /** With `transforms` it also has a sort order. */
  readonly partitions: 'none' | 'columns' | 'transforms';
  /**
   * How `replace` goes: by a new table where that keeps the definition; by a new table only where the columns need
   * one; or always in the table that is there, which is altered.
   */
  readonly replaces: 'rebuild' | 'overwrite' | 'alter';
  /** A column can get a wider type of number, and its files stay. */
  readonly widens?: boolean;
  /** It has views that the engine can run, and so versions. */
  readonly hasViews: boolean;
  /** A load's query can run in the statement that commits. Otherwise its rows are always staged first. */
  readonly runsQueries: boolean;
}

export const ALL_MODES: readonly LoadMode[] = MODES;

/** The times of a history depend on those that are stored, so a clash of commits does not protect it. */
export const ALL_BUT_HISTORY = ALL_MODES.filter((mode) => mode !== 'history');
