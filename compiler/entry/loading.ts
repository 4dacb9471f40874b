// From files to jobs: finding, type-checking and importing them, and binding their parameters.

export { capturedOf, spanOfCall } from '../capture/captured.ts';
export { capture } from '../load/capture.ts';
export { isCaptured, readManifest } from '../load/captured-files.ts';
export { DOCUMENT, readDocument, readText } from '../load/documents/read-document.ts';
export { yieldToEventLoop } from '../load/event-loop.ts';
export { findFiles, pipelineFileIn } from '../load/find-files.ts';
export { Imports } from '../load/imports.ts';
export { describeThrown, type JobOutput, jobOutputs } from '../load/job-outputs.ts';
export { type LoadedJob, type LoadedJobs, loadJobs, startOf } from '../load/load-jobs.ts';
export { createModuleLoader, type ModuleLoader } from '../load/module-loader.ts';
export { thrownPlace } from '../load/thrown-place.ts';
export { transformModule, withoutBom } from '../load/transform.ts';
export { lastingTypeChecker, type TypeChecker, typeCheck } from '../load/type-check.ts';
export { resolveParams, unknownParams } from '../params/bind.ts';
export { normalizeKey, type Params, Section, type Setting, settingOf } from '../params/setting.ts';
