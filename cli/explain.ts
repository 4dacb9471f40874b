import { Command } from 'commander';
import { type CommonFlags, ENGINE_HELP, onlyParams, withCommonFlags, withParams } from './arguments.ts';

import { printJson } from './output.ts';

export function explainCommand(): Command {
  return withCommonFlags(new Command('explain').option('--engine <engine>', ENGINE_HELP))
    .summary('show a job’s plan before and after optimizing')
    .description('Shows each query of a file’s jobs before and after optimizing, with the rules that changed it.')
    .argument('<file>', 'a .etl.ts file')
    .argument('[key=value...]', 'parameters')
    .option('--live', 'look at the sources first, and show the plan of a run')
    .option('--json', 'print JSON')
    .action(
      async (
        file: string,
        words: string[],
        flags: CommonFlags & { engine?: string; json?: boolean; live?: boolean },
        command: Command,
      ) => {
        const params = onlyParams(words, command);
        const { explain } = await import('../runtime/index.ts');
        const indent = (text: string): string => text.replace(/^/gm, '  ');
        const found = await explain(file, withParams(flags, params));
        if (flags.json) return printJson(found);
        const sections = found.map(
          ({ job, title, before, after, rules }) =>
            `${job}: ${title}\n\nBefore:\n${indent(before)}\n\nRules that fired: ${rules.join(', ') || 'none'}\n\nAfter:\n${indent(after)}`,
        );
        const changes = found.flatMap(({ job, onChange }) =>
          onChange ? `${job}: what a change computes\n\n${indent(onChange)}` : [],
        );
        console.log([...sections, ...new Set(changes)].join('\n\n'));
      },
    );
}
