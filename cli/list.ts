import { Command } from 'commander';
import { printJson, printTable } from './output.ts';

export function listCommand(): Command {
  return new Command('list')
    .summary('show and search the registry of transformations')
    .description('Lists the transformations of the nearest etlc.registry.yaml, with their parameters.')
    .argument('[words...]', 'words that must be in the name, description, author or tags')
    .option('--tag <tag>', 'only those with this tag')
    .option('--registry <file>', 'another registry')
    .option('--json', 'print JSON')
    .action(async (words: string[], flags: { tag?: string; registry?: string; json?: boolean }) => {
      const found = await (await import('../runtime/index.ts')).list({ ...flags, search: words.join(' ') });
      if (flags.json) printJson(found);
      else if (found.length === 0) console.error('No transformation matches.');
      else
        await printTable(
          found.map(({ name, version = '', description = '', author = '', tags, params, error }) => ({
            name,
            version,
            author,
            tags: tags.join(', '),
            parameters:
              error ?? params?.map((param) => (param.isRequired ? param.name : `[${param.name}]`)).join(' ') ?? '',
            description: description.trim().replace(/\s+/g, ' '),
          })),
        );
    });
}
