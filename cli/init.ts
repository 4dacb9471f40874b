import { Command } from 'commander';

export function initCommand(): Command {
  return new Command('init')
    .summary('make a project that runs and passes its test')
    .description('Makes a project with a job, its data and a test, and installs what it needs. It overwrites nothing.')
    .argument('[folder]', 'where to make it', '.')
    .option('--no-install', 'leave npm install to you')
    .action(async (folder: string, { install }: { install: boolean }) => {
      console.error(install ? 'Writing the project, and installing what it needs…' : 'Writing the project…');
      await (await import('../runtime/commands/init/init.ts')).init(folder, { install });
      const steps = [
        ...(folder === '.' ? [] : [`cd ${/\s/.test(folder) ? JSON.stringify(folder) : folder}`]),
        ...(install ? [] : ['npm install']),
        'npm start',
        'npm test',
        'npx etlc preview jobs/sales.etl.ts',
      ];
      console.error(`Done. Next:\n${steps.map((step) => `  ${step}`).join('\n')}`);
    });
}
