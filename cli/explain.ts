import { relative } from 'node:path';
import { Command } from 'commander';
import type { JobAnalysis } from '../runtime/index.ts';
import { type CommonFlags, ENGINE_HELP, onlyParams, withCommonFlags, withParams } from './arguments.ts';
import { printJson, printTable } from './output.ts';
import { atTerminal } from './terminal.ts';

export function explainCommand(): Command {
  return withCommonFlags(new Command('explain').option('--engine <engine>', ENGINE_HELP))
    .summary('show a job’s plan before and after optimizing')
    .description('Shows each query of a file’s jobs before and after optimizing, with the rules that changed it.')
    .argument('<file>', 'a .etl.ts file')
    .argument('[key=value...]', 'parameters')
    .option('--live', 'look at the sources first, and show the plan of a run')
    .option('--analyze', 'compute each step, and show its rows and its time; no target is written')
    .option('--json', 'print JSON')
    .action(
      async (
        file: string,
        words: string[],
        flags: CommonFlags & { engine?: string; json?: boolean; live?: boolean; analyze?: boolean },
        command: Command,
      ) => {
        const params = onlyParams(words, command);
        const { analyze, explain } = await import('../runtime/index.ts');
        if (flags.analyze)
          return atTerminal(async ({ signal, onProgress, clear }) => {
            const jobs = await analyze(file, { ...withParams(flags, params), signal, onProgress });
            clear();
            if (flags.json) return printJson(jobs);
            for (const [at, job] of jobs.entries()) await printAnalysis(job, at === 0);
          });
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

const WIDEST_CODE = 60;

async function printAnalysis({ job, steps }: JobAnalysis, isFirst: boolean): Promise<void> {
  const total = steps.reduce((sum, { seconds }) => sum + seconds, 0);
  console.log(`${isFirst ? '' : '\n'}${job}: ${total.toFixed(2)} s\n`);
  await printTable(
    steps.map(({ step, place, code, inputs: [first], rows, seconds }) => {
      const change = first === undefined ? 0 : rows - (steps[first]?.rows ?? 0);
      return {
        line: place ? `${relative('.', place.file)}:${place.line}` : '',
        rows,
        change: change > 0 ? `+${change}` : change || '',
        ms: Math.round(seconds * 1000),
        step: code.length > WIDEST_CODE ? `${code.slice(0, WIDEST_CODE - 1)}…` : code || step,
      };
    }),
  );
}
