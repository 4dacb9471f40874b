import { mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { type Diagnostic, failure, ownFolder } from '../../../compiler/entry/errors.ts';
import { lastingTypeChecker } from '../../../compiler/entry/loading.ts';
import { withEngine } from '../../connect/connect.ts';
import type { EngineOptions } from '../../execute/request.ts';
import type { Engine } from '../../ground/engine.ts';
import type { EngineAddress } from '../../ground/engine-address.ts';
import type { Project } from '../../project/config.ts';
import { checkFiles } from '../../project/load-project.ts';
import { ADAPTERS } from './adapters.ts';
import { Datasets } from './datasets.ts';
import { CONFIG, configCode } from './environments.ts';
import type { Frozen, Origin } from './nodes.ts';
import { Proof, type Verdict } from './proof.ts';
import { ADOPT_FILE } from './snapshots.ts';
import { Warehouse } from './warehouse.ts';
import { PROBES_FILE, ProjectWriter, type Written } from './writer.ts';

/** A seed, a model or a test. */
export interface ImportedNode extends Frozen, Pick<Written, 'file' | 'form' | 'reason'> {
  readonly name: string;
  readonly kind: 'seed' | 'model' | 'test';
  /** Against dbt's, if they were compared. */
  readonly rows?: Verdict['rows'] | undefined;
  readonly difference?: string | undefined;
  readonly notes: readonly string[];
}

export interface Imported {
  readonly nodes: readonly ImportedNode[];
  /** What did not come over, and what is left to do. */
  readonly notes: readonly string[];
  /** What `etlc check` still finds. The files' paths start at the new project. */
  readonly errors: readonly Diagnostic[];
}

export type Files = Map<string, string | Buffer>;

const IN_MEMORY: EngineAddress = { kind: 'duckdb', path: [] };

/** Writes, checks and compares the project in a scratch folder, until no model changes its form. */
export async function settle(
  origin: Origin,
  project: Project,
  options: EngineOptions & { readonly compare?: boolean },
  refuseClashes: (files: Files) => void,
): Promise<Imported & { files: Files }> {
  const { signal } = options;
  const notes = [...origin.notes];
  const reached = await Warehouse.reach(origin, project, options);
  const warehouse = typeof reached === 'string' ? void notes.push(reached) : reached;
  const reading = <T>(work: (engine?: Engine) => Promise<T>): Promise<T> => warehouse?.reading(work) ?? work();
  const compares = warehouse !== undefined && options.compare !== false;
  const proof = new Proof(origin, options);
  const findings = {
    setbacks: proof.setbacks,
    failures: new Map<string, string>(),
    repeatedKeys: (await warehouse?.repeatedKeys(origin)) ?? new Set<string>(),
  };
  const scratch = realpathSync(mkdtempSync(join(tmpdir(), 'etlc-import-')));
  const types = lastingTypeChecker();
  try {
    mkdirSync(join(scratch, 'node_modules'));
    symlinkSync(ownFolder(), join(scratch, 'node_modules/etlc'), 'junction');
    for (let round = 0, isAdopted = false; ; round++) {
      options.onProgress?.({ job: 'import', step: 'write and check the jobs', fraction: undefined });
      const { files, written } = await withEngine(IN_MEMORY, { readOnly: false, signal }, (parser) =>
        reading(async (engine) => {
          const writer = new ProjectWriter(origin, new Datasets(origin.adapter, parser, engine), findings);
          return { files: await writer.write(), written: writer.written };
        }),
      );
      const cwd = join(scratch, String(round));
      refuseClashes(files.set(CONFIG, configCode(origin, cwd)));
      writeFiles(cwd, files);
      const modules = [...files.keys()].filter((file) => file.endsWith('.etl.ts') || file === PROBES_FILE);
      if (modules.length === 0)
        throw failure(
          'noJob',
          'There is no model that etlc can build.',
          [...written.values()].map(({ node, reason }) => `${node.name}: ${reason}.`).join(' ') || 'Check the path.',
        );
      const quiet = { cwd, env: origin.environments[0]?.name, logLevel: 'error', checkTypes: types.check } as const;
      const { loaded, errors } = await checkFiles(
        modules.map((file) => join(cwd, file)),
        [undefined],
        quiet,
        false,
      );
      if (setBack(errors, cwd, written, findings)) continue;

      if (!isAdopted && errors.length === 0 && warehouse) {
        isAdopted = true;
        for (const { node } of written.values())
          if (node.kind === 'model' && node.storage.as === 'history' && node.columns)
            notes.push(await warehouse.adopt(node, quiet));
      }
      if (compares && errors.length === 0 && (await reading(() => proof.judge(loaded, written)))) continue;
      if (!isAdopted && files.has(ADOPT_FILE))
        notes.push(`Before the first run, copy the snapshots’ rows into their histories: etlc run ${ADOPT_FILE}`);
      if (!ADAPTERS[origin.adapter].isNative && [...written.values()].some(({ form }) => form === 'sql'))
        notes.push(
          'What is kept as SQL runs on DuckDB, with // for /. Only a comparison shows that it means the same there.',
        );
      return { files, nodes: [...written.values()].map((entry) => summaryOf(entry, proof)), notes, errors };
    }
  } finally {
    await types.close();
    rmSync(scratch, { recursive: true, force: true });
  }
}

/** Gives up the present form of the nodes whose modules have errors. Says whether there were any. */
function setBack(
  errors: readonly Diagnostic[],
  root: string,
  written: ReadonlyMap<string, Written>,
  { setbacks, failures }: Record<'setbacks' | 'failures', Map<string, string>>,
): boolean {
  const giveUp = (form: Written['form'], reasons: Map<string, string>, why: string): boolean => {
    const before = reasons.size;
    for (const entry of written.values()) {
      const error = errors.find(({ place }) => place && join(root, entry.file) === resolve(root, place.file));
      if (error && entry.form === form && !reasons.has(entry.node.id))
        reasons.set(entry.node.id, `${why}: ${error.message.replace(/\.$/, '')}`);
    }
    return reasons.size > before;
  };
  // One error may cause others in its readers, so the least loss is tried first.
  return (
    giveUp('steps', setbacks, 'its steps do not compile') ||
    giveUp('audit', setbacks, 'its audit does not compile') ||
    giveUp('sql', failures, 'its job does not compile')
  );
}

export function writeFiles(folder: string, files: Files): void {
  for (const [file, content] of files) {
    mkdirSync(dirname(join(folder, file)), { recursive: true });
    writeFileSync(join(folder, file), content, { flag: 'wx' });
  }
}

function summaryOf({ node, file, form, reason }: Written, { verdicts }: Proof): ImportedNode {
  const verdict = form === 'source' ? undefined : verdicts.get(node.id);
  return {
    name: node.name,
    kind: node.kind === 'test' ? 'test' : node.id.startsWith('seed.') ? 'seed' : 'model',
    file,
    form,
    reason,
    rows: verdict?.rows,
    difference: verdict?.text,
    ...('frozen' in node ? node.frozen : { vars: [], macros: [] }),
    notes: node.notes,
  };
}
