#!/usr/bin/env node
import { CommanderError } from 'commander';
import { printError } from './output.ts';
import { createProgram } from './program.ts';

let asJson = false;
const program = createProgram().hook('preAction', (_, command) => {
  asJson = command.opts().json === true;
});

try {
  await program.parseAsync();
} catch (error) {
  process.exitCode = error instanceof CommanderError ? (error.exitCode === 0 ? 0 : 2) : await printError(error, asJson);
}
