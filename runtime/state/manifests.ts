// What each target was made from. A manifest is written after its commit, and may be missing or old: it counts only
// while the target has the version that it names.

import { tableName } from '../../compiler/entry/plans.ts';
import type { AuditResult, MetricValue } from '../../dsl/observe.ts';
import type { TimestampString } from '../../dsl/row-types.ts';
import { formulaRow, type ManifestRows } from '../ground/state-store.ts';
import type { Stores, TargetPlace } from '../ground/stores.ts';
import { lastPart, type TableName } from '../ground/table-name.ts';

/** It has digests, and no name or value that a parameter gave. */
export interface Manifest {
  /** Of the job's plan. */
  readonly fingerprint: string;
  /** Of the engine's settings that can alter rows. */
  readonly settings: string;
  /** That of the run, if the plan reads it. */
  readonly time?: string | undefined;
  /** Of each source's place and its version as it was read, in any order. */
  readonly sources: readonly string[];
  /** The target's own, after that commit. */
  readonly version: string;
  /** Of each check that a source passed, with that source's version. */
  readonly checks: readonly string[];
  readonly audits: readonly AuditResult[];
  readonly metrics: Readonly<Record<string, MetricValue>>;
}

/** How the rows were computed that a target keeps from earlier runs. */
export interface FormulaNote {
  readonly job: string;
  /** The digest of the load, in the plan for this time and these parameters. */
  readonly id: string;
  readonly runTime: TimestampString;
  /** Their digest. */
  readonly params: string;
}

const FORMAT_VERSION = 1;

/** Of the text beside a file or a folder. */
const NAME = 'manifest';
const FORMULA = 'formula';

interface Schema {
  readonly name: TableName;
  rows?: Promise<ManifestRows> | undefined;
  /** This run's, by table. */
  readonly noted: Map<string, string>;
  readonly unwritten: Set<string>;
}

/** The manifests that one run reads and writes. Those of tables wait for `flush`. */
export class Manifests {
  readonly #schemas = new Map<string, Schema>();

  /** `onFailure` gets what could not be written, which fails nothing. */
  constructor(private readonly onFailure: (where: string, error: Error) => void) {}

  /** Gives nothing for one that cannot be read, whatever the cause. */
  async read(stores: Stores, place: TargetPlace): Promise<Manifest | undefined> {
    try {
      const { formatVersion, ...manifest } = JSON.parse((await this.#text(stores, place)) ?? '{}');
      return formatVersion === FORMAT_VERSION && isWhole(manifest) ? manifest : undefined;
    } catch {
      return undefined;
    }
  }

  /** The target's lock, if it takes one, is still held. */
  note(stores: Stores, place: TargetPlace, manifest: Manifest): Promise<void> {
    return this.#note(stores, place, NAME, manifest);
  }

  /** Gives nothing for one that cannot be read. */
  async formulaOf(stores: Stores, place: TargetPlace): Promise<FormulaNote | undefined> {
    try {
      const { formatVersion, ...formula } = JSON.parse((await this.#text(stores, place, FORMULA)) ?? '{}');
      return formatVersion === FORMAT_VERSION && typeof formula.id === 'string' ? formula : undefined;
    } catch {
      return undefined;
    }
  }

  noteFormula(stores: Stores, place: TargetPlace, formula: FormulaNote): Promise<void> {
    return this.#note(stores, place, FORMULA, formula);
  }

  async #note(stores: Stores, place: TargetPlace, kind: string, body: object): Promise<void> {
    const text = JSON.stringify({ formatVersion: FORMAT_VERSION, ...body });
    if (place.layout === 'table') {
      const [{ noted, unwritten }, table] = this.#schemaOf(place, kind);
      noted.set(table, text);
      unwritten.add(table);
      return;
    }
    try {
      const { state } = await stores.destination(place);
      // A server keeps a text as a table, which cannot be written over.
      if (!stores.folders) await state.remove(kind);
      await state.write(kind, text);
    } catch (error) {
      this.onFailure(place.name, error as Error);
    }
  }

  get hasUnwritten(): boolean {
    return [...this.#schemas.values()].some(({ unwritten }) => unwritten.size > 0);
  }

  async flush(stores: Stores): Promise<void> {
    for (const schema of this.#schemas.values()) {
      const texts = new Map([...schema.noted].filter(([table]) => schema.unwritten.delete(table)));
      if (texts.size === 0) continue;
      try {
        const { hasRoom } = await this.#rowsOf(stores, schema);
        await (await stores.schemas.manifestsOf(schema.name)).write(texts, hasRoom);
        if (!hasRoom) schema.rows = undefined;
      } catch (error) {
        this.onFailure([...schema.name, ...[...texts.keys()].slice(0, 1)].join('.'), error as Error);
      }
    }
  }

  async #text(stores: Stores, place: TargetPlace, kind = NAME): Promise<string | undefined> {
    if (place.layout !== 'table') return (await stores.destination(place)).state.read(kind);
    const [schema, table] = this.#schemaOf(place, kind);
    return schema.noted.get(table) ?? (await this.#rowsOf(stores, schema)).of(table);
  }

  #rowsOf(stores: Stores, schema: Schema): Promise<ManifestRows> {
    schema.rows ??= stores.schemas.manifestsOf(schema.name).then((table) => table.read());
    return schema.rows;
  }

  #schemaOf({ name: given }: TargetPlace, kind: string): [Schema, table: string] {
    const full = tableName(given);
    const name = full.slice(0, -1);
    const schema = this.#schemas.get(name.join('.')) ?? { name, noted: new Map(), unwritten: new Set() };
    this.#schemas.set(name.join('.'), schema);
    return [schema, kind === FORMULA ? formulaRow(lastPart(full)) : lastPart(full)];
  }
}

const isWhole = ({ sources, checks, audits, metrics }: Manifest): boolean =>
  [sources, checks].every(Array.isArray) &&
  audits.every(({ name, failures }) => typeof name === 'string' && typeof failures === 'number') &&
  Object.getPrototypeOf(metrics) === Object.prototype;
