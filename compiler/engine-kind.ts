export const ENGINE_KINDS = ['duckdb', 'trino', 'spark'] as const;

export type EngineKind = (typeof ENGINE_KINDS)[number];
