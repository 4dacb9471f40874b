// Writes a folder chunk by chunk, each into files of its own, so that a later run can keep them.

import { mkdirSync, renameSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { globSync } from 'tinyglobby';
import type { LoadStep } from '../../../compiler/entry/plans.ts';
import { Overtaken } from '../../ground/destination.ts';
import type { Part } from '../../ground/pieces.ts';
import type { FileEngine } from '../../stores/files/file-engine.ts';
import type { StoredFile } from '../../stores/files/file-store.ts';
import { uniqueStem } from '../../stores/files/output-files.ts';
import { remove } from '../../stores/local/place.ts';
import { countBy } from '../history.ts';
import { listingOfOutput } from './stored.ts';
import type { WrittenFiles } from './write.ts';

export class PartWriter {
  readonly #written: Part[] = [];

  /** `folder` is where the files are staged. */
  constructor(
    private readonly engine: FileEngine,
    private readonly folder: string,
  ) {}

  /** A chunk with no rows leaves no file. */
  async write({ sql, target }: LoadStep): Promise<Part> {
    // A partitioned copy first empties its folder.
    const [apart, stem] = [join(this.folder, '_part'), uniqueStem()];
    mkdirSync(apart, { recursive: true });
    const path = target.partitionBy.length > 0 ? apart : join(apart, this.engine.onlyFileName(target, stem));
    const rows = await this.engine.write(sql, target, path, stem);
    const files = rows > 0 ? globSync('**', { cwd: apart, dot: true }) : [];
    let bytes = 0;
    for (const inner of files) {
      mkdirSync(dirname(join(this.folder, inner)), { recursive: true });
      bytes += statSync(join(apart, inner)).size;
      renameSync(join(apart, inner), join(this.folder, inner));
    }
    remove(apart);
    return this.#written[this.#written.push({ files, rows, bytes }) - 1] as Part;
  }

  /** `stored` are the files that the target holds. */
  async finish(load: LoadStep, parts: readonly Part[], stored: readonly StoredFile[]): Promise<WrittenFiles> {
    const { engine, folder } = this;
    const { target, schema: fields } = load;
    const wanted = new Set(parts.flatMap(({ files }) => files));
    const kept = stored.filter(({ inner }) => wanted.has(inner));
    if (kept.length < wanted.size) throw new Overtaken(target.name);
    const fresh = this.#written.flatMap(({ files }) => files.map((inner) => ({ inner, path: join(folder, inner) })));
    const rows = [...parts, ...this.#written].reduce((sum, part) => sum + part.rows, 0);
    mkdirSync(folder, { recursive: true });
    // One file tells a reader the columns.
    if (rows === 0)
      await engine.write(
        engine.noRows(fields),
        { ...target, partitionBy: [] },
        join(folder, engine.onlyFileName(target, uniqueStem())),
      );
    const keys = fields.filter(({ name }) => target.partitionBy.includes(name));
    const partitions =
      target.versioned && keys.length > 0
        ? rows > 0
          ? await countBy(
              engine,
              target.partitionBy,
              engine.read(target, listingOfOutput(target, [...fresh, ...kept]), keys),
            )
          : []
        : [{ values: [], rows }];
    return {
      rows,
      partitions,
      isPartial: false,
      kept,
      files: fresh.map(({ path }) => path),
      fields,
      isUnchanged: false,
    };
  }
}
