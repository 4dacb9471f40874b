// Runs a command line in this process, at a fifth of the cost of a new one.
import { Console } from 'node:console';
import { runProgram } from '../../dist/cli/program.js';

let last = Promise.resolve();

/** Gives the exit code and all that was printed. Calls take turns, since the folder and the streams are the process's. */
export function runInProcess(args, cwd) {
  const turn = last.then(() => runAlone(args, cwd));
  last = turn.catch(() => undefined);
  return turn;
}

async function runAlone(args, cwd) {
  const before = { cwd: process.cwd(), console, env: { ...process.env }, listeners: process.stdout.listeners('error') };
  const output = { stdout: '', stderr: '' };
  const restores = Object.keys(output).map((name) => {
    const { write } = process[name];
    process[name].write = (text, ...rest) => {
      output[name] += text;
      rest.find((each) => typeof each === 'function')?.();
      return true;
    };
    return () => Object.assign(process[name], { write });
  });
  globalThis.console = new Console({ stdout: process.stdout, stderr: process.stderr, colorMode: false });
  delete process.env.GITHUB_ACTIONS;
  process.chdir(cwd);
  try {
    await runProgram(args);
    return { code: process.exitCode ?? 0, ...output };
  } finally {
    for (const restore of restores) restore();
    for (const listener of process.stdout.listeners('error'))
      if (!before.listeners.includes(listener)) process.stdout.off('error', listener);
    [globalThis.console, process.exitCode] = [before.console, undefined];
    Object.assign(process.env, before.env);
    process.chdir(before.cwd);
  }
}
