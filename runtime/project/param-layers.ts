// The places that parameters come from, each overriding those before it.
import { readFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { globSync } from 'tinyglobby';
import type { Diagnostic } from '../../compiler/entry/errors.ts';
import type { LoadedJob } from '../../compiler/entry/loading.ts';
import {
  normalizeKey,
  type Params,
  pipelineFileIn,
  readDocument,
  Section,
  type Setting,
  settingOf,
  unknownParams,
} from '../../compiler/entry/loading.ts';
import { pipelineSection } from '../../compiler/entry/pipelines.ts';
import type { Project } from './config.ts';

const VARIABLE = 'ETLC_PARAM_';

export interface ParamOptions {
  /** The jobs' parameters. A text is read as the field's type, as on the command line. */
  readonly params?: Params;
  /** YAML, JSON or HOCON files of parameters. */
  readonly paramFiles?: readonly string[];
}

export class ParamLayers {
  readonly #config: Setting;
  readonly #files: Setting[];
  readonly #variables: Setting;
  readonly #given: Setting;
  readonly #ofFolder = new Map<string, Setting>();

  constructor(
    private readonly project: Project,
    { params = {}, paramFiles = [], cwd = process.cwd() }: ParamOptions & { readonly cwd?: string },
    environment: NodeJS.ProcessEnv = process.env,
  ) {
    this.#config = configLayer(project);
    this.#files = paramFiles.map((file) =>
      new Section(readDocument(resolve(cwd, file)), 'A file of parameters').without('$schema'),
    );
    const entries = Object.entries(environment).flatMap(([name, text]) => {
      const origin = `the variable ${name}`;
      return name.startsWith(VARIABLE) && text !== undefined
        ? {
            key: name.slice(VARIABLE.length).replaceAll('__', '.').toLowerCase(),
            origin,
            value: { kind: 'text', text, origin } as const,
          }
        : [];
    });
    this.#variables = { kind: 'map', entries };
    this.#given = settingOf(params);
  }

  of({ file, defaults }: Pick<LoadedJob, 'defaults'> & { readonly file?: string }): Setting[] {
    return [
      ...defaults,
      this.#config,
      ...(file ? [this.#folderLayer(dirname(file))] : []),
      ...this.#files,
      this.#variables,
      this.#given,
    ];
  }

  /** The config, a pipeline's file and the variables serve the whole project, so a key of theirs may be another job's. */
  unknown(
    jobs: readonly (Pick<LoadedJob, 'job'> & { readonly file?: string })[],
    others: readonly Pick<LoadedJob, 'job'>[] = [],
  ): Diagnostic[] {
    const chosen = jobs.map(({ job }) => job);
    const all = [...chosen, ...others.map(({ job }) => job)];
    const shared = [
      this.#config,
      this.#variables,
      ...new Set(jobs.flatMap(({ file }) => (file ? this.#folderLayer(dirname(file)) : []))),
    ];
    let words: Set<string> | undefined;
    const isElsewhere = (key: string): boolean => {
      words ??= wordsOfProject(this.project);
      return words.has(normalizeKey(key));
    };
    const isOthers = (key: string): boolean =>
      all.some(({ params }) => params.some(({ name }) => normalizeKey(name) === normalizeKey(key)));
    return [
      ...shared.flatMap((layer) => unknownParams(chosen, layer, (key) => isOthers(key) || isElsewhere(key))),
      ...this.#files.flatMap((layer) => unknownParams(chosen, layer, isOthers)),
      ...unknownParams(chosen, this.#given),
    ];
  }

  #folderLayer(folder: string): Setting {
    const read = (): Setting => {
      const file = pipelineFileIn(folder);
      const pipeline = file ? pipelineSection(readDocument(file)) : undefined;
      return new Section(pipeline?.get('params') ?? pipeline?.get('parameters'), 'params').without();
    };
    const layer = this.#ofFolder.get(folder) ?? read();
    this.#ofFolder.set(folder, layer);
    return layer;
  }
}

/** The config is code, so a key's place is found by looking for its words in turn. */
function configLayer({ config, environment, configFile }: Project): Setting {
  const params = environment === undefined ? undefined : config.environments?.[environment]?.params;
  if (!params || !configFile) return settingOf(params ?? {});
  const source = { file: configFile, text: readFileSync(configFile, 'utf8').replace(/^\uFEFF/, '') };
  return settingOf(params, (path) => {
    let [start, end] = [0, 0];
    for (const word of ['environments', environment as string, 'params', ...path]) {
      const found = new RegExp(`(?<![\\w-])${word.replace(/\W/g, '\\$&')}(?=['"]?\\s*:)`).exec(source.text.slice(end));
      if (found) [start, end] = [end + found.index, end + found.index + word.length];
    }
    return { span: { source, start, end } };
  });
}

/** The keys of the `params` records in the project, and the names of components. Loading every job to ask would be slow. */
function wordsOfProject({ root, configFile }: Project): Set<string> {
  const files = globSync('**/*.{ts,mts,yaml,yml,conf}', { cwd: root, ignore: ['**/node_modules/**'] }).map((file) =>
    join(root, file),
  );
  const texts = files.filter((file) => file !== configFile).map((file) => readFileSync(file, 'utf8'));
  const declared = /([\w-]+)['"]?\s*:\s*t\s*\.|instance-name['"]?\s*[:=]\s*['"]?([\w-]+)/g;
  return new Set(
    texts.flatMap((text) =>
      /params|instance-name/i.test(text)
        ? [...text.matchAll(declared)].map(([, field, name]) => normalizeKey(field ?? name ?? ''))
        : [],
    ),
  );
}
