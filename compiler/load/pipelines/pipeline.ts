// A pipeline as configuration: a list of components, each taking the rows of the one before.
import { basename, dirname } from 'node:path';
import type { NamedField } from '../../../dsl/data-type.ts';
import { job } from '../../../dsl/job.ts';
import type { Output } from '../../../dsl/loads.ts';
import type { RecordType } from '../../../dsl/record.ts';
import { suggest } from '../../diagnostics/suggest.ts';
import { nestedUnder, normalizeKey, type Params, Section, type Setting } from '../../params/setting.ts';
import { type AssembledJob, type Assembly, asStruct, findPart, recordIn } from './assemble.ts';
import type { Exports } from './exports.ts';
import type { Part, PartCall } from './parts.ts';
import { registryFor } from './registry.ts';
import { callingAt } from './sites.ts';

export const COMPONENT_KEYS = ['instance-type', 'instance-name', 'instance-config', 'instance-input'];
const SCHEDULE_KEYS = [
  'schedule',
  'start-date',
  'catchup',
  'retries',
  'retry-delay',
  'date-parameter',
  'engine',
  'environment',
  'tables',
];
export const PIPELINE_KEYS = [
  'name',
  'description',
  'registry',
  'pipeline-components',
  'components',
  'params',
  'parameters',
  '$schema',
  ...SCHEDULE_KEYS,
];

interface Component {
  readonly name: string;
  readonly part: Part;
  readonly fields: readonly NamedField[] | undefined;
  /** The name of the component whose rows it takes. */
  readonly input: string | undefined;
  readonly call: PartCall['call'];
  readonly defaults: readonly Setting[];
}

/** The keys may stand at the top, or under `pipeline`; then the others there are the user's own, for substitutions. */
export function pipelineSection(document: Setting): Section {
  if (document.kind === 'list') return new Section(nestedUnder('components', document), 'A pipeline');
  const inner = new Section(document, 'A pipeline').get('pipeline');
  return new Section(inner ?? document, 'A pipeline', PIPELINE_KEYS);
}

export function nameOfDocument(file: string): string {
  const stem = basename(file)
    .replace(/\.\w+$/, '')
    .replace(/\.(pipeline|odcs|contract)$/, '');
  return stem === 'pipeline' ? basename(dirname(file)) : stem;
}

/** Gives nothing for a file that only schedules the jobs beside it. */
export async function assemblePipeline(
  file: string,
  document: Setting,
  exports: Exports,
): Promise<AssembledJob | undefined> {
  const pipeline = pipelineSection(document);
  const key = pipeline.get('components') ? 'components' : 'pipeline-components';
  if (!pipeline.get(key) && /^pipeline\./.test(basename(file))) return undefined;
  const assembly = { file, exports, registry: registryFor(file, pipeline.text('registry')) };
  const components: Component[] = [];
  for (const item of pipeline.list(key))
    components.push(await readComponent(assembly, new Section(item, 'A component', COMPONENT_KEYS), components));
  if (!components.some(({ part }) => part.record === 'optional'))
    throw pipeline.refuse(
      'This pipeline writes nothing.',
      `List its steps under ${key}, and end with toParquet, toCsv, toJson or toTable.`,
      pipeline.spanOf(key),
    );
  const unused = components.find(
    ({ name, part }) => part.record !== 'optional' && !components.some(({ input }) => input === name),
  );
  if (unused)
    throw pipeline.refuse(
      `Nothing takes the rows of "${unused.name}".`,
      'Follow it with a component that has an input, or name it in an instance-input.',
      unused.defaults.at(-1)?.span,
    );

  const plan = (params: Params, context: PartCall['context']): Output[] => {
    const made = new Map<string | undefined, ReturnType<Part['run']>>();
    for (const { name, part, fields, input, call } of components)
      made.set(name, part.run({ params: params[name] as Params, input: made.get(input)?.rows, fields, context, call }));
    return [...made.values()].flatMap(({ output }) => output ?? []);
  };
  const params = { fields: components.map(({ name, part }) => asStruct(name, part.params)) } as unknown as RecordType;
  return {
    job: callingAt(pipeline.spanOf('name'))('job', () =>
      job(pipeline.text('name') ?? nameOfDocument(file), { params, plan }),
    ),
    defaults: components.flatMap(({ name, defaults }) => defaults.map((setting) => nestedUnder(name, setting))),
  };
}

async function readComponent(
  assembly: Assembly,
  component: Section,
  earlier: readonly Component[],
): Promise<Component> {
  const type = component.required('instance-type');
  const span = component.spanOf('instance-type');
  const name = component.text('instance-name') ?? type;
  if (earlier.some((other) => normalizeKey(other.name) === normalizeKey(name)))
    throw component.refuse(
      `Two components are named "${name}".`,
      'Give each an instance-name of its own.',
      component.spanOf('instance-name'),
    );
  const { part, config: registered } = await findPart(assembly, type, span);
  const config = new Section(component.get('instance-config'), 'instance-config');
  const fields = part.record ? await recordIn(assembly, config) : undefined;
  if (part.record === 'required' && !fields)
    throw component.refuse(
      `"${name}" needs the columns that it reads.`,
      'Add record: ./file.ts#Name, or columns: with a type for each, to its instance-config.',
      span,
    );

  const named = component.text('instance-input');
  const names = earlier.map((other) => other.name);
  if (named !== undefined && (part.input === 'none' || !names.includes(named)))
    throw component.refuse(
      part.input === 'none' ? `"${type}" takes no input.` : `No component before this one is named "${named}".`,
      part.input === 'none' ? 'Remove instance-input.' : suggest(named, names, 'components'),
      component.spanOf('instance-input'),
    );
  const input = part.input === 'none' ? undefined : (named ?? names.at(-1));
  if (part.input === 'required' && input === undefined)
    throw component.refuse(
      `"${name}" needs rows, and nothing comes before it.`,
      'Begin with fromCsv, fromTable or another source.',
      span,
    );

  const own = { ...config.without(...(part.record ? ['record', 'columns'] : [])), span };
  return { name, part, fields, input, call: callingAt(span, own), defaults: registered ? [registered, own] : [own] };
}
