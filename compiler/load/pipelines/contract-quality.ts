// The quality rules of the standard's library, as audits.

import type { Measure } from '../../../dsl/audit.ts';
import type { Operation } from '../../../dsl/step.ts';
import { Section } from '../../params/setting.ts';
import type { ContractColumn } from './contract-schema.ts';
import { ownersOf } from './contract-schema.ts';
import { siteAt } from './sites.ts';

/** Version 3.0 names a `rule`, and 3.1 a `metric`. */
const METRICS: Readonly<Record<string, Measure['counts']>> = {
  rowCount: 'rows',
  nullValues: 'missing',
  nullCount: 'missing',
  missingValues: 'missing',
  invalidValues: 'invalid',
  validValues: 'invalid',
  duplicateValues: 'duplicates',
  duplicateCount: 'duplicates',
};

const OPERATORS: Readonly<Record<string, (a: number, b: number) => Measure['bounds']>> = {
  mustBe: (a) => [[['eq', a]]],
  mustNotBe: (a) => [[['lt', a]], [['gt', a]]],
  mustBeGreaterThan: (a) => [[['gt', a]]],
  mustBeGreaterOrEqualTo: (a) => [[['ge', a]]],
  mustBeLessThan: (a) => [[['lt', a]]],
  mustBeLessOrEqualTo: (a) => [[['le', a]]],
  mustBeBetween: (a, b) => [
    [
      ['ge', a],
      ['le', b],
    ],
  ],
  mustNotBeBetween: (a, b) => [[['lt', a]], [['gt', b]]],
};

/** `unchecked` names the rules in prose, and those in SQL or another tool's that only warn. */
export function qualityAudits(
  object: Section,
  columns: readonly ContractColumn[],
): { audits: Operation[]; unchecked: string[] } {
  const [audits, unchecked]: [Operation[], string[]] = [[], []];
  for (const [owner, column] of ownersOf(object, columns))
    for (const rule of owner.sections('quality', 'A quality rule')) {
      const metric = rule.text('metric') ?? rule.text('rule') ?? '';
      if ((rule.text('type') ?? 'library') !== 'library' || !Object.hasOwn(METRICS, metric)) {
        const what = `the quality rule ${rule.text('name') ?? (metric || rule.text('type') || 'in words')} of ${owner.text('name')}`;
        const isProse = (rule.text('type') ?? (metric ? 'library' : 'text')) === 'text';
        if (!isProse && !onlyWarns(rule))
          throw rule.refuse(
            `etlc cannot check ${what}, so rows that break it would be published.`,
            'Write it as a metric of the standard’s library. To publish without it, give it severity: warning.',
          );
        unchecked.push(what);
        continue;
      }
      const measure = measureOf(rule, metric, column, columns);
      const name = rule.text('name') ?? [metric, ...measure.names].join(' ');
      const onFailure = onlyWarns(rule) ? 'warn' : 'fail';
      audits.push({
        kind: 'expect',
        about: 'measure',
        measure,
        audit: { name, onFailure },
        site: siteAt('expect', rule.span),
      });
    }
  return { audits, unchecked };
}

const onlyWarns = (rule: Section): boolean => /^(info|warn)/i.test(rule.text('severity') ?? '');

function measureOf(
  rule: Section,
  metric: string,
  column: string | undefined,
  columns: readonly ContractColumn[],
): Measure {
  const counts = METRICS[metric] as Measure['counts'];
  const given = new Section(rule.get('arguments'), 'arguments');
  const valuesIn = (section: Section, key: string): (string | null)[] | undefined =>
    section.get(key) && section.list(key).map((item) => (item.kind === 'text' ? item.text : null));
  const listed = given.get('properties')
    ? given.texts('properties')
    : counts === 'duplicates'
      ? columns.map(({ field }) => field.name)
      : [];
  const names = counts === 'rows' ? [] : column === undefined ? listed : [column];
  const pattern = given.text('pattern');
  const values =
    counts === 'invalid'
      ? (valuesIn(given, 'validValues') ?? valuesIn(rule, 'validValues'))
      : metric === 'missingValues'
        ? (valuesIn(given, 'missingValues') ?? [null, ''])
        : [null];
  if (counts !== 'rows' && counts !== 'duplicates' && names.length !== 1)
    throw rule.refuse(`The metric ${metric} is that of one property.`, 'Move the rule under that property.');
  if (counts === 'invalid' && !values && pattern === undefined)
    throw rule.refuse(
      `The metric ${metric} does not say what is valid.`,
      'Give it arguments, with validValues or a pattern.',
    );
  return { counts, names, values, pattern, isPercent: rule.text('unit') === 'percent', bounds: boundsOf(rule, counts) };
}

/** With no operator, no row may count. */
function boundsOf(rule: Section, counts: Measure['counts']): Measure['bounds'] {
  const stated = Object.entries(OPERATORS).flatMap(([key, bounds]) => {
    if (!rule.get(key)) return [];
    const limits = (key.endsWith('Between') ? rule.texts(key) : [rule.required(key)]).map(Number);
    if (limits.length !== (key.endsWith('Between') ? 2 : 1) || !limits.every(Number.isFinite))
      throw rule.refuse(
        `${key} needs ${key.endsWith('Between') ? 'two numbers' : 'a number'}.`,
        'Correct it.',
        rule.spanOf(key),
      );
    return [bounds(Math.min(...limits), Math.max(...limits))];
  });
  if (stated.length === 0 && counts === 'rows')
    throw rule.refuse(
      'This rule does not say how many rows there must be.',
      'Add mustBeGreaterThan, or another operator.',
    );
  return stated.length === 0
    ? [[['eq', 0]]]
    : stated.reduce((all, next) => all.flatMap((tests) => next.map((more) => [...tests, ...more])));
}
