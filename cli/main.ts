#!/usr/bin/env node
import { runProgram } from './program.ts';

const args = process.argv.slice(2);

// The compiler is much code with no hot loop, and Node 20 spends a third of a large build on optimizing it. Later
// versions have other flags, and would drop their cache of bytecode for any.
if (/^(build|check)$/.test(args[0] ?? '') && process.versions.node.startsWith('20.'))
  for (const flag of ['--no-turbo-inlining', '--interrupt-budget=500000'])
    process.getBuiltinModule('node:v8').setFlagsFromString(flag);

await runProgram(args);
