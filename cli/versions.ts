import { Command } from 'commander';
import type { VersionInfo } from '../runtime/index.ts';
import { type CommonFlags, ENGINE_HELP, onlyParams, wholeNumber, withCommonFlags, withParams } from './arguments.ts';
import { plural, printJson, printTable } from './output.ts';

type Flags = CommonFlags & { engine?: string; target?: string; json?: boolean; to?: string; keep: number };
type Api = typeof import('../runtime/index.ts');

function versionCommand(name: 'versions' | 'rollback' | 'prune', show: (found: VersionInfo[]) => unknown): Command {
  return withCommonFlags(new Command(name).option('--engine <engine>', ENGINE_HELP))
    .argument('<file>', 'a .etl.ts file')
    .argument('[key=value...]', 'parameters')
    .option('--target <name>', 'only the load into this path or table')
    .option('--json', 'print JSON')
    .action(async (file: string, words: string[], flags: Flags, command: Command) => {
      const params = onlyParams(words, command);
      const api: Api = await import('../runtime/index.ts');
      const found = await api[name](file, withParams(flags, params));
      await (flags.json ? printJson(found) : show(found));
    });
}

const SHOWN_PARTITIONS = 3;

export function versionsCommand(): Command {
  const partitionsOf = ({ partitions }: VersionInfo): string =>
    partitions.slice(0, SHOWN_PARTITIONS).join(', ') +
    (partitions.length > SHOWN_PARTITIONS ? ` and ${partitions.length - SHOWN_PARTITIONS} more` : '');
  return versionCommand('versions', (found) =>
    found.length === 0
      ? console.error('There are no versions yet.')
      : printTable(
          found.map((each) => ({
            target: each.target,
            version: each.version,
            current: each.isCurrent ? '*' : '',
            time: each.time.slice(0, 19),
            rows: each.rows,
            'partitions written': partitionsOf(each),
          })),
        ),
  )
    .summary('list the versions of a file’s loads')
    .description(
      'Lists the versions of each versioned load, oldest first, with their time in UTC, rows and partitions.',
    );
}

export function rollbackCommand(): Command {
  return versionCommand('rollback', (found) => {
    for (const { target, version, rows } of found)
      console.log(`${target} is now at version ${version}, with ${plural(rows, 'row')}`);
  })
    .summary('go back to an earlier version')
    .description('Points each versioned load at the version that its current one followed. No version is deleted.')
    .option('--to <version>', 'the version to point at');
}

export function pruneCommand(): Command {
  return versionCommand('prune', (found) => {
    for (const { target, version } of found) console.log(`${target}: deleted version ${version}`);
    if (found.length === 0) console.error('There was nothing to delete.');
  })
    .summary('delete old versions')
    .description('Deletes all but the newest versions and the current one, and the data that only they use.')
    .requiredOption('--keep <count>', 'how many versions to keep', wholeNumber('Give a whole number, 1 or more.'));
}
