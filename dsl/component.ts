import { type CallSite, DeclarationError, takeCallSite } from './call-site.ts';
import type { NamedField } from './data-type.ts';
import type { Load } from './loads.ts';
import { runRow } from './run-row.ts';
import { isOpen, OPEN_INPUT, type Step, unwind } from './step.ts';

/** What every component that `pipe` takes has in common. */
export interface Pipeable {
  readonly kind: 'transform' | 'dataset';
  /** Appends the component's operations to a dataset's. `site` is where it is used. */
  attach(input: Step, site: CallSite | undefined): Step;
}

/** One object serves as filter, mapping and transform; they differ only in what the type checker knows. */
export function component<T extends Pipeable>(attach: Pipeable['attach']): T {
  const apply = (row: object): object | null => runRow(attach(OPEN_INPUT, undefined), row);
  const made = {
    kind: 'transform',
    attach,
    apply,
    test: (row: object) => apply(row) !== null,
    andThen: (next: unknown): unknown => composeWith(made, next),
  } as const;
  return Object.freeze(made) as Pipeable as T;
}

/** A transform and then a transform is a transform; a transform and then a load is a load. */
export function composeWith(first: Pick<Pipeable, 'attach'>, next: unknown): Pipeable | Load {
  const site = takeCallSite('andThen');
  const then = (second: Pipeable | undefined): Pipeable =>
    component((input, usedAt) => {
      const step = first.attach(input, usedAt);
      return second ? second.attach(step, site ?? usedAt) : step;
    });
  const load = next as Load | undefined;
  return load?.kind === 'load'
    ? Object.freeze({ ...load, before: then(load.before) })
    : then(requireComponent(next, site));
}

/** The record that a component begins with. Filters in a row each add their own fields. */
export function inputRecordOf(component: Pipeable): readonly NamedField[] | undefined {
  const fields = new Map<string, NamedField>();
  for (const operation of unwind(component.attach(OPEN_INPUT, undefined)).operations) {
    for (const field of operation.kind === 'accept'
      ? operation.fields
      : operation.kind === 'filter'
        ? (operation.accepts ?? [])
        : [])
      if (!fields.has(field.name)) fields.set(field.name, field);
    if (operation.kind !== 'filter') break;
  }
  return fields.size > 0 ? [...fields.values()] : undefined;
}

export function requireComponent(value: unknown, site: CallSite | undefined): Pipeable {
  if (typeof (value as Partial<Pipeable> | undefined)?.attach === 'function') return value as Pipeable;
  throw new DeclarationError(
    'A component is needed here.',
    'Wrap the function in filter(), mapping() or transform().',
    site,
  );
}

/** A filter, a mapping or a transform, by whichever copy of etlc it was made. */
export function isComponent(value: unknown): boolean {
  const { kind, step } = Object(value) as { kind?: unknown; step: Step };
  return kind === 'transform' || (kind === 'dataset' && isOpen(step));
}
