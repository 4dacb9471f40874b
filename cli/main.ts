#!/usr/bin/env node
import { takeProjectZones } from '../dsl/local-zone.ts';
import { optimizeLess } from './optimizer.ts';
import { runProgram } from './program.ts';

const args = process.argv.slice(2);

if (/^(build|check|run)$/.test(args[0] ?? '')) optimizeLess();

takeProjectZones();

await runProgram(args);
