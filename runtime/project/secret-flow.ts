// Finds where a job's secrets flow, by planning it again with other values in their place. What then differs was made
// from one, whatever the plan has done to it on the way.

import { hash } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import type { Params } from '../../compiler/entry/loading.ts';
import type { CompiledPlan, Fingerprint, LoadStep } from '../../compiler/entry/plans.ts';
import type { NamedField } from '../../dsl/data-type.ts';
import { mapSecrets, type Secrets, withUrlSecrets } from '../observe/secrets.ts';
import { slowDigest } from '../state/slow-digest.ts';

/** A plan may test how a key begins, so each further try keeps more of its start. */
const KEPT_LENGTHS = [0, 4, 8, 16];
const ALPHABETS = ['0123456789', 'abcdef', 'ghijklmnopqrstuvwxyz'].flatMap((each) => [each, each.toUpperCase()]);

/** Each character gives way to another of its kind, so that digits stay digits, and hexadecimal ones too. */
function otherText(text: string, kept: number): string {
  if (text.length <= kept) return kept === Infinity || kept === 0 ? text : otherText(text, 0);
  const rest = text.slice(kept).replace(/[\p{L}\p{N}]/gu, (character) => {
    const alphabet = ALPHABETS.find((each) => each.includes(character));
    return alphabet?.[(alphabet.indexOf(character) + 1) % alphabet.length] ?? 'x';
  });
  return rest === text.slice(kept) ? `x${text}` : text.slice(0, kept) + rest;
}

/** With `kept` as `Infinity`, the parameters stay as they are. */
export function withStandIns(fields: readonly NamedField[], params: Params, kept: number): Params {
  const other = (value: unknown): unknown => {
    if (typeof value === 'string') return otherText(value, kept);
    if (typeof value === 'number') return Number(String(value).replace(/\d+/, (digits) => otherText(digits, kept)));
    if (typeof value === 'bigint') return BigInt(otherText(String(value), kept));
    if (Array.isArray(value) || value instanceof Uint8Array) return value.map(other as never);
    if (typeof value !== 'object' || value === null) return value;
    return Object.fromEntries(Object.entries(value).map(([name, part]) => [name, other(part)]));
  };
  return mapSecrets(
    fields,
    params,
    (value, isSure) => (isSure ? other(value) : value),
    (text) => withUrlSecrets(text, (secret) => otherText(secret, kept)),
  );
}

/** Whether a part of the plans was made from a secret. Gives nothing if that cannot be told. */
export type SecretFlow = (part: (plans: readonly CompiledPlan[]) => unknown) => boolean | undefined;

/** What a `nodeFunction` closes over, be it a secret or the log, is in the fingerprint alone. */
export const withoutFingerprints = (plans: readonly CompiledPlan[] | undefined): unknown =>
  plans?.map(({ fingerprint: _, ...plan }) => plan);

/** `secrets` gains the words that the plan has made of them. */
export function traceSecrets(
  plans: readonly CompiledPlan[],
  planWith: (kept: number) => readonly CompiledPlan[] | undefined,
  secrets: Secrets,
): SecretFlow {
  let other: readonly CompiledPlan[] | undefined;
  for (const kept of KEPT_LENGTHS) other ??= planWith(kept);
  if (isDeepStrictEqual(plans, other)) return () => false;
  // A plan that takes no stand-in, or that is never twice the same, leaves only the text to go by.
  if (!other || !isDeepStrictEqual(withoutFingerprints(plans), withoutFingerprints(planWith(Infinity))))
    return (part) => textsIn(part(plans)).some((text) => secrets.redact(text) !== text) || undefined;
  const wordsIn = (value: unknown): string[] =>
    textsIn(value).flatMap((text) => secrets.redact(text).match(/[\p{L}\p{N}]+/gu) ?? []);
  const open = new Set(wordsIn(other));
  secrets.add(wordsIn(plans).filter((word) => !open.has(word)));
  return (part) => !isDeepStrictEqual(part(plans), part(other));
}

/** The fingerprint of one of the plans, with a slow digest for each part that may be made from a secret. */
export function sealedFingerprint(plans: readonly CompiledPlan[], at: number, flows: SecretFlow): Fingerprint {
  const { job, fingerprint } = plans[at] as CompiledPlan & { fingerprint: Fingerprint };
  // Digests that share a `key` share one slow hash.
  const seal = (part: (own?: Fingerprint) => string | undefined, key?: string): string => {
    const fast = part(fingerprint) as string;
    if (flows((all) => part(all[at]?.fingerprint)) === false) return fast;
    return fast.replace(/\w+$/, (own) => hash('sha256', slowDigest(key ?? fast, job) + own).slice(0, own.length));
  };
  return {
    ...fingerprint,
    job: seal((own) => own?.job),
    loads: fingerprint.loads.map(({ formula, columns }, load) => ({
      whole: seal((own) => own?.loads[load]?.whole),
      formula: seal((own) => own?.loads[load]?.formula),
      rows: seal((own) => own?.loads[load]?.rows, formula),
      columns: Object.fromEntries(
        Object.keys(columns).map((name) => [name, seal((own) => own?.loads[load]?.columns[name], formula)]),
      ),
    })),
  };
}

function textsIn(value: unknown): string[] {
  return typeof value === 'object' && value !== null ? Object.values(value).flatMap(textsIn) : [String(value ?? '')];
}

/** What an engine or a store keeps of a load, beside its rows. */
export function definitionOf({ target, schema, sql }: LoadStep): unknown {
  const { properties, location } = target.table ?? {};
  return [
    target.view && sql,
    target.version,
    target.description,
    properties,
    location,
    schema.map((field) => [field.name, field.description]),
  ];
}
