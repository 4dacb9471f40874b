import { normalizeTimestamp } from '../../dsl/calendar.ts';
import { findMismatch } from '../../dsl/check-value.ts';
import { type DataType, describeExpected, type NamedField } from '../../dsl/data-type.ts';
import { exactNumber } from '../../dsl/decimal-text.ts';
import type { Job } from '../../dsl/job.ts';
import { spanOfCall } from '../capture/captured.ts';
import { type Diagnostic, diagnostic } from '../diagnostics/diagnostic.ts';
import { suggest } from '../diagnostics/suggest.ts';

/** A job's parameters. A text is read as the field's type, as it is from the command line. */
export type Params = Readonly<Record<string, unknown>>;

export function resolveParams(job: Job, given: Params, diagnostics: Diagnostic[]): Params {
  const resolve = (field: NamedField): unknown => {
    const { name, type } = field;
    const raw = Object.hasOwn(given, name) ? given[name] : undefined;
    const report = (message: string, hint: string): void =>
      void diagnostics.push(diagnostic('parameter', message, hint, spanOfCall(job.paramsSite ?? job.site, name)));
    if (raw === undefined) {
      if (!field.default && !type.nullable)
        report(`Job "${job.name}" needs the parameter "${name}".`, `Pass ${name}=…, or give the field a .default().`);
      return field.default?.value ?? null;
    }
    const value = typeof raw === 'string' ? parseParam(raw, type) : raw;
    // The value is left out of the message, since it could be a secret in the wrong place.
    if (findMismatch(value, type))
      report(
        `The parameter "${name}" must be ${describeExpected(type)}.`,
        typeof raw === 'string' && type.kind === 'string'
          ? suggest(raw, type.values ?? [], 'values')
          : `Pass it as ${name}=${example(type)}.`,
      );
    return value;
  };
  return Object.fromEntries(job.params.map((field) => [field.name, resolve(field)]));
}

/** A parameter is unknown only if none of the jobs being built declares it. */
export function unknownParams(jobs: readonly Job[], given: Params): Diagnostic[] {
  const known = [...new Set(jobs.flatMap((job) => job.params.map((field) => field.name)))];
  const [only] = jobs.length === 1 ? jobs : [];
  const owner = only ? `Job "${only.name}" has no` : 'No job has the';
  return Object.keys(given)
    .filter((name) => !known.includes(name))
    .map((name) =>
      diagnostic(
        'parameter',
        `${owner} parameter "${name}".`,
        suggest(name, known, 'parameters'),
        spanOfCall(only?.paramsSite ?? only?.site),
      ),
    );
}

/** Gives the text back if it does not spell a value of the type. */
function parseParam(text: string, type: DataType): unknown {
  if (type.nullable && type.kind !== 'string' && (text === '' || text === 'null')) return null;
  switch (type.kind) {
    case 'boolean':
      return text === 'true' || (text !== 'false' && text);
    case 'int':
    case 'long':
    case 'decimal':
      return (/^[+-]?(\d+\.?\d*|\.\d+)$/.test(text) ? exactNumber(text) : undefined) ?? text;
    case 'double':
      return /^[+-]?(Infinity|(\d+\.?\d*|\.\d+)(e[+-]?\d+)?)$/i.test(text) ? Number(text) : text;
    case 'bigint':
      return /^-?\d+$/.test(text) ? BigInt(text) : text;
    case 'timestamp':
      return normalizeTimestamp(text) ?? text;
    case 'array':
      if (!text.startsWith('['))
        return text === '' ? [] : text.split(',').map((item) => parseParam(item, type.element));
      return parseJson(text);
    case 'struct':
      return parseJson(text);
    default:
      return text;
  }
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

function example(type: DataType): string {
  if (type.kind === 'array') return `${example(type.element)},${example(type.element)}`;
  const examples: Partial<Record<DataType['kind'], string>> = {
    boolean: 'true',
    date: '2024-01-31',
    timestamp: '2024-01-31T10:30:00',
    double: '2.5',
    string: 'text',
    struct: '{…}',
  };
  return examples[type.kind] ?? '10';
}
