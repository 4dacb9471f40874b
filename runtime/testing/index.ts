export { EtlcError } from '../../compiler/diagnostics/etlc-error.ts';
export type { DryRunOptions, DryRunResult } from './dry-run.ts';
export { dryRun } from './dry-run.ts';
