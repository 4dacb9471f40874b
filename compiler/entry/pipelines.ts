// Pipelines, contracts and registries in YAML, JSON and HOCON.

export { typeNamed } from '../load/pipelines/assemble.ts';
export { columnsOf, schemaObject } from '../load/pipelines/contract-schema.ts';
export { Exports } from '../load/pipelines/exports.ts';
export { exportedPart } from '../load/pipelines/parts.ts';
export { nameOfDocument, pipelineSection } from '../load/pipelines/pipeline.ts';
export { findRegistry, REGISTRY_FILE, readRegistry } from '../load/pipelines/registry.ts';
