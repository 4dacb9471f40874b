// A program or a script that follows a release's manual keeps working.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { globSync } from 'tinyglobby';
import { describe, expect, test } from 'vitest';
import { project, ROOT } from '../support/project.ts';
import { releases } from '../support/released.ts';

const manifestOf = (home) => JSON.parse(readFileSync(join(home, 'package.json'), 'utf8'));
const missingFrom = (now, before) => before.filter((each) => !now.includes(each));

/** Each entry point's values, and the members of its classes and objects, a line each. */
async function valuesOf(home) {
  const lines = [];
  for (const [entry, { default: file }] of Object.entries(manifestOf(home).exports)) {
    if (!file || entry === './register') continue;
    for (const [name, value] of Object.entries(await import(join(home, file)))) {
      const members = Object.getOwnPropertyNames(typeof value === 'function' ? (value.prototype ?? {}) : value);
      lines.push(`${entry} ${name}: ${typeof value}`, ...members.map((member) => `${entry} ${name}.${member}`));
    }
  }
  return lines;
}

/** Each command, argument, flag, choice and default, a line each. What must be given is listed apart. */
async function usageOf(home) {
  const [accepted, required] = [[], []];
  const visit = (command, path) => {
    accepted.push(path);
    for (const [at, argument] of command.registeredArguments.entries()) {
      accepted.push(`${path} argument ${at}`, ...(argument.variadic ? [`${path} argument ${at}...`] : []));
      if (argument.required) required.push([path, `argument ${at}`]);
    }
    for (const option of command.options) {
      const flag = `${path} ${option.long}${option.required ? ' <value>' : ''}`;
      const details = [option.short, ...(option.argChoices ?? []), JSON.stringify(option.defaultValue)];
      accepted.push(flag, ...details.filter(Boolean).map((detail) => `${flag} ${detail}`));
      if (option.mandatory) required.push([path, option.long]);
    }
    for (const inner of command.commands) visit(inner, `${path} ${inner.name()}`);
  };
  visit((await import(join(home, 'dist/cli/program.js'))).createProgram(), 'etlc');
  return { accepted, required };
}

/** The names of the types that an entry point exports. */
function typesIn(declarations) {
  return [...declarations.matchAll(/export (type )?\{([^}]*)\}/g)].flatMap(([, onlyTypes, names]) =>
    names
      .split(',')
      .map((name) => name.trim())
      .filter((name) => name && (onlyTypes || name.startsWith('type ')))
      .map((name) => name.split(' ').at(-1)),
  );
}

/** The pages that a user reads. */
const manualOf = (home) =>
  globSync('{README,docs/*}.md', { cwd: home, ignore: ['docs/{architecture,contributing}.md'] })
    .map((page) => readFileSync(join(home, page), 'utf8'))
    .join('\n');

/** The names and flags in a manual's code. Nothing else was promised. */
const shownIn = (manual) =>
  new Set([...manual.matchAll(/```.*?```|`[^`\n]+`/gs)].flatMap(([code]) => code.match(/--[\w-]+|\w+/g) ?? []));

async function expectTypeChecks(files) {
  const compilerOptions = { strict: true, noEmit: true, module: 'preserve', skipLibCheck: true, types: [] };
  const { node } = project({ ...files, 'tsconfig.json': JSON.stringify({ compilerOptions }) });
  expect(await node(join(ROOT, 'node_modules/typescript/bin/tsc'))).toEqual({ code: 0, stdout: '', stderr: '' });
}

describe.each(releases)('release $commit', ({ home }) => {
  const manual = manualOf(home);
  const shown = shownIn(manual);

  test('its entry points, values and schemas are there', async () => {
    const [before, now] = [manifestOf(home), manifestOf(ROOT)];
    expect(
      missingFrom(Object.keys({ ...now.exports, ...now.bin }), Object.keys({ ...before.exports, ...before.bin })),
    ).toEqual([]);
    const values = (await valuesOf(home)).filter((line) =>
      line
        .split(/[ :]/)[1]
        .split('.')
        .every((name) => shown.has(name)),
    );
    expect(values).toContain('. t.decimal');
    expect(missingFrom(await valuesOf(ROOT), values)).toEqual([]);
    // Generated DAGs name the command by its path.
    expect(missingFrom(Object.values(now.bin), Object.values(before.bin))).toEqual([]);
    expect(readdirSync(join(home, 'schemas')).filter((name) => !existsSync(join(ROOT, 'schemas', name)))).toEqual([]);
  });

  test('its commands and flags are there, and need nothing more', async () => {
    const [before, now] = [await usageOf(home), await usageOf(ROOT)];
    expect(before.accepted).toContain('etlc rollback --to <value>');
    expect(
      missingFrom(
        now.accepted,
        before.accepted.filter((line) => (line.match(/--[\w-]+/) ?? []).every((flag) => shown.has(flag))),
      ),
    ).toEqual([]);
    const needed = now.required.filter(([command]) => before.accepted.includes(command));
    expect(missingFrom(before.required.map(String), needed.map(String))).toEqual([]);
  });

  test('the types and the options that its manual names are there', async () => {
    const lines = [
      'type Keys<F, At extends number> = F extends (...args: infer Args) => unknown ? ([NonNullable<Args[At]>] extends [never] ? never : keyof NonNullable<Args[At]>) : never;',
      'type Lost<Before, Now> = { [At in 0 | 1 | 2 | 3]: Exclude<Keys<Before, At>, Keys<Now, At>> }[0 | 1 | 2 | 3];',
      `type Shown = ${[...shown].map((name) => `'${name}'`).join(' | ')};`,
      'declare function none<_ extends never>(): void;',
    ];
    const declarations = Object.fromEntries(
      globSync('dist/**/*.d.ts', { cwd: home }).map((path) => [
        `before/${path}`,
        readFileSync(join(home, path), 'utf8'),
      ]),
    );
    for (const [at, [entry, { types, default: file }]] of Object.entries(manifestOf(home).exports).entries()) {
      if (!types || entry === './register') continue;
      const path = entry.slice(1);
      const names = typesIn(readFileSync(join(home, types), 'utf8')).filter((name) => shown.has(name));
      // By its path: TypeScript takes two packages of one name and version for the same.
      lines.push(
        `import * as before${at} from './${join('before', types).replace(/d\.ts$/, 'js')}';`,
        `import * as now${at} from 'etlc${path}';`,
      );
      lines.push(...names.map((name) => `export type { ${name} as ${name}${at} } from 'etlc${path}';`));
      for (const name of Object.keys(await import(join(home, file))).filter((each) => shown.has(each)))
        lines.push(`none<Shown & Lost<typeof before${at}.${name}, typeof now${at}.${name}>>();`);
    }
    for (const type of ['Dataset<{}>', 'Group<{}>', 'Window<{}>', 'EngineConfig', 'Hooks'])
      lines.push(`none<Shown & Exclude<keyof before0.${type}, keyof now0.${type}>>();`);
    expect(lines.length).toBeGreaterThan(60);
    await expectTypeChecks({ ...declarations, 'fits.ts': lines.join('\n') });
  });

  test('the programs of its manual still type-check', async () => {
    const programs = [...manual.matchAll(/^```ts\n(.*?)^```/gms)]
      .map(([, code]) => code)
      .filter((code) => !/from '(?!etlc)/.test(code));
    expect(programs.length).toBeGreaterThan(10);
    await expectTypeChecks(Object.fromEntries(programs.map((code, at) => [`program${at}.ts`, code])));
  });
});
