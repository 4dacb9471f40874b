// What pipelines and contracts have in common.
import type { DataType, NamedField } from '../../../dsl/data-type.ts';
import type { Job } from '../../../dsl/job.ts';
import type { Span } from '../../diagnostics/place.ts';
import { Problem } from '../../diagnostics/problem.ts';
import { suggest } from '../../diagnostics/suggest.ts';
import { normalizeKey, Section, type Setting } from '../../params/setting.ts';
import { type Exports, isReference, parseReference } from './exports.ts';
import { BUILT_IN, exportedPart, type Part } from './parts.ts';
import { findEntry, REGISTRY_FILE, type RegistryEntry } from './registry.ts';

/** A job, with the settings that its document gives it. They lie under all others. */
export interface AssembledJob {
  readonly job: Job;
  readonly defaults: readonly Setting[];
}

export interface Assembly {
  readonly file: string;
  readonly exports: Exports;
  readonly registry: readonly RegistryEntry[];
}

/** A name in the registry, a built-in one, or `module#export`. `config` has the registry's defaults. */
export async function findPart(
  { file, exports, registry }: Assembly,
  name: string,
  span: Span | undefined,
): Promise<{ part: Part; config?: Setting | undefined }> {
  const entry = findEntry(registry, name, span);
  if (entry) return { part: await exportedPart(exports, entry.reference), config: entry.config };
  const [, builtIn] = Object.entries(BUILT_IN).find(([own]) => normalizeKey(own) === normalizeKey(name)) ?? [];
  if (builtIn) return { part: builtIn };
  if (isReference(name)) return { part: await exportedPart(exports, parseReference(name, file, span)) };
  const hint = suggest(name, [...registry.map((each) => each.name), ...Object.keys(BUILT_IN)], 'components');
  throw new Problem(
    'document',
    `There is no component "${name}".`,
    registry.length > 0 ? hint : `${hint} To add your own, list it in ${REGISTRY_FILE}, or write ./file.ts#name.`,
    span,
  );
}

/** From `record: ./file.ts#Name`, or from `columns: { id: string, amount: decimal(12, 2)? }`. */
export async function recordIn(
  { file, exports }: Assembly,
  config: Section,
): Promise<readonly NamedField[] | undefined> {
  const named = config.text('record');
  if (named !== undefined) return exports.record(parseReference(named, file, config.spanOf('record')));
  const columns = config.get('columns') && new Section(config.get('columns'), 'columns');
  return columns?.entries.map(({ key, value }) => {
    const written = value.kind === 'text' ? value.text.trim() : '';
    const type = typeNamed(written.replace(/\?$/, ''));
    if (!type)
      throw columns.refuse(
        `"${key}" has no type that etlc knows.`,
        `Write one of ${TYPES.join(', ')} or decimal(12, 2), with ? after it if it may be null.`,
        value.span,
      );
    return { name: key, type: { ...type, nullable: written.endsWith('?') } };
  });
}

const TYPES = ['string', 'boolean', 'int', 'long', 'bigint', 'double', 'date', 'timestamp', 'time', 'binary'] as const;

export function typeNamed(name: string): DataType | undefined {
  const [, precision, scale = 0] = /^(?:decimal|numeric|number)\s*\(\s*(\d+)\s*(?:,\s*(\d+)\s*)?\)$/i.exec(name) ?? [];
  if (precision)
    return Number(precision) >= Math.max(1, Number(scale)) && Number(precision) <= 38
      ? { kind: 'decimal', precision: Number(precision), scale: Number(scale), nullable: true }
      : undefined;
  const kind = TYPES.find((known) => known === name);
  return kind && { kind, nullable: true };
}

export function asStruct(name: string, fields: readonly NamedField[]): NamedField {
  return { name, type: { kind: 'struct', fields, nullable: false } };
}
