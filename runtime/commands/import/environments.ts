import { isAbsolute, relative } from 'node:path';
import type { EngineAddress } from '../../ground/engine-address.ts';
import type { Project } from '../../project/config.ts';
import { resolveEngine } from '../../project/resolve-engine.ts';
import { keyCode, quoted, valueCode } from '../pull/field-code.ts';
import { ADAPTERS } from './adapters.ts';
import type { Environment, Origin } from './nodes.ts';

export const CONFIG = 'etlc.config.ts';

/** The engine that `--engine` names, or else the default one of the project around. */
export function environmentOf(name: string | undefined, project: Project): Environment {
  const { config, environment = '' } = project;
  const { file, kind } = resolveEngine(name, project);
  const chosen = name ?? config.environments?.[environment]?.engine ?? kind;
  const named = config.engines?.[chosen] ?? chosen;
  const engine = typeof named === 'string' ? { url: named } : named;
  return { name: 'default', engine: file ? { ...engine, url: `${kind}:${file}` } : engine };
}

export const addressOf = ({ name, engine }: Environment, project: Project): EngineAddress =>
  resolveEngine(name, { ...project, config: { engines: { [name]: engine } } });

/** A database file is named from `root`. */
export function configCode({ environments, adapter }: Origin, root: string): string {
  const all = environments.length > 0 ? environments : [{ name: 'default', engine: { url: ADAPTERS[adapter].engine } }];
  const engines = all.map(({ name, engine }: Environment) => {
    const url = engine.url.replace(/(?<=^\w+:)(?!\/\/).+/s, (file) => (isAbsolute(file) ? relative(root, file) : file));
    const settings = JSON.parse(JSON.stringify({ ...engine, url })) as object;
    return `    ${keyCode(name)}: ${valueCode(Object.keys(settings).length > 1 ? settings : url)},\n`;
  });
  const named = all.map(
    ({ name, schemas }: Environment) =>
      `    ${keyCode(name)}: ${valueCode({ engine: name, ...(schemas && { schemas }) })},\n`,
  );
  return `import { defineConfig } from 'etlc';

export default defineConfig({
  engines: {\n${engines.join('')}  },
  environments: {\n${named.join('')}  },
  defaultEnvironment: ${quoted(all[0]?.name as string)},
});
`;
}
