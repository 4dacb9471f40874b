export { EtlcError } from '../../compiler/entry/errors.ts';
export type { AgreementOptions } from './check-agreement.ts';
export { checkAgreement } from './check-agreement.ts';
export type { DryRunOptions, DryRunResult } from './dry-run.ts';
export { dryRun, sqlOf } from './dry-run.ts';
