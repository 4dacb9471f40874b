import { Command } from 'commander';
import { formatDiagnostics } from '../compiler/entry/errors.ts';
import type { ImportOptions } from '../runtime/commands/import/import.ts';
import type { Imported, ImportedNode } from '../runtime/commands/import/settle.ts';
import { printable } from '../runtime/ground/row-text.ts';
import { plural, printJson, printTable } from './output.ts';
import { atTerminal } from './terminal.ts';

const FORMS = { steps: 'translated', audit: 'translated', sql: 'kept as SQL', source: 'left to dbt' };

export function importCommand(): Command {
  return new Command('import')
    .summary('make a project from a dbt project or a query')
    .description(
      'Writes a job for each model of a compiled dbt project, or for the query of one .sql file, and compares its rows with theirs. It overwrites nothing, and fails if any rows differ.',
    )
    .argument('<path>', 'a dbt project, its target folder, or a .sql file')
    .requiredOption('--out <folder>', 'where to write the project')
    .option('--engine <engine>', 'a URL or a name from the config (default: the target of dbt’s profile)')
    .option('--no-compare', 'compare no rows')
    .option('--no-install', 'leave npm install to you')
    .option('--json', 'print JSON')
    .addHelpText(
      'after',
      '\nExamples:\n  etlc import ../shop --out pipelines\n  etlc import revenue.sql --out . --engine duckdb:shop.db',
    )
    .action((path: string, flags: ImportOptions & { json?: boolean }) =>
      atTerminal(async ({ signal, onProgress, clear }) => {
        const { importProject } = await import('../runtime/commands/import/import.ts');
        const imported = await importProject(path, { ...flags, signal, onProgress });
        clear();
        if (flags.json) printJson(imported);
        else await printImported(imported);
        if (imported.errors.length > 0) console.error(formatDiagnostics(imported.errors));
        if (imported.errors.length > 0 || imported.nodes.some(({ rows }) => rows === 'differing')) process.exitCode = 1;
      }),
    );
}

async function printImported({ nodes, notes }: Imported): Promise<void> {
  const lines = nodes.flatMap(({ name, form, reason, rows, difference, notes: own }) => [
    ...(reason ? [`${name} is ${FORMS[form]}: ${reason}`] : []),
    ...(difference ? [`${name} differs: ${difference}`] : []),
    ...(rows === 'sameNow' ? [`${name} reads the clock, so it is compared with what dbt’s SQL gives now`] : []),
    ...(rows === 'close' ? [`${name} has doubles that agree only in their first seven digits`] : []),
    ...own.map((note) => `${name}: ${note}`),
  ]);
  for (const kind of ['vars', 'macros'] as const) {
    const uses = nodes.flatMap((node) => (node.kind === 'test' ? [] : node[kind]));
    const counted = [...new Set(uses)].sort().map((name) => `${name} (${uses.filter((each) => each === name).length})`);
    if (counted.length > 0) lines.push(`Frozen ${kind}, and in how many models: ${counted.join(', ')}`);
  }
  for (const line of [...lines, ...notes]) console.log(printable(line));
  if (lines.length + notes.length > 0) console.log();
  const rows = (['model', 'seed', 'test'] as const).flatMap((kind) => {
    const all = nodes.filter((node) => node.kind === kind);
    const count = (test: (node: ImportedNode) => boolean): number => all.filter(test).length;
    const forms = [...new Set(Object.values(FORMS))].map((label) => [
      label,
      count(({ form }) => FORMS[form] === label),
    ]);
    const compared = {
      'same rows': count(({ rows }) => rows !== undefined && rows !== 'differing'),
      differing: count(({ rows }) => rows === 'differing'),
      'not compared': count(({ rows }) => !rows),
    };
    return all.length > 0 ? [{ imported: plural(all.length, kind), ...Object.fromEntries(forms), ...compared }] : [];
  });
  await printTable(rows);
}
