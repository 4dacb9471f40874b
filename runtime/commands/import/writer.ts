// Writes the modules of the new project, each node after those that it reads.
import { readFileSync } from 'node:fs';
import { Problem } from '../../../compiler/entry/errors.ts';
import { withNullable } from '../../../compiler/entry/plans.ts';
import type { NamedField } from '../../../dsl/data-type.ts';
import { EngineError } from '../../ground/engine.ts';
import { actualColumn } from '../../ground/parse-type.ts';
import { fieldCode, keyCode, quoted, recordCode, sourceCode } from '../pull/field-code.ts';
import { ADAPTERS } from './adapters.ts';
import { type Audit, auditOf, columnNamed, requiredBy, warning } from './audits.ts';
import { braced, chain, comment, Identifiers, jobCode, listCode, Module } from './code.ts';
import { type Dataset, type Datasets, type Rows, readable, readCode } from './datasets.ts';
import { loadOf } from './loads.ts';
import type { ModelNode, Node, Origin, SeedNode, SourceNode, TestNode } from './nodes.ts';
import { ADOPT_FILE, asSnapshot, withoutOwn, writeAdoption } from './snapshots.ts';
import type { Column } from './sql/translate.ts';

/** What earlier tries have shown, by the node's id. */
export interface Findings {
  /** Why its first form will not do: a query then stays SQL, and a seed is left to dbt. */
  readonly setbacks: ReadonlyMap<string, string>;
  /** Why no form will do, so that it is left to dbt. */
  readonly failures: ReadonlyMap<string, string>;
  /** Its key repeats in dbt's table. */
  readonly repeatedKeys: ReadonlySet<string>;
}

export interface Written {
  readonly node: Node;
  readonly file: string;
  /** What is left to dbt is a `source`. A test is an `audit` in its model's job, or has a job of its own. */
  readonly form: 'steps' | 'sql' | 'source' | 'audit';
  readonly reason?: string | undefined;
  /** The ids of what it reads. */
  readonly reads: readonly string[];
}

/** It gives each ephemeral model a job, so that it can be checked and compared. It is no part of the project. */
export const PROBES_FILE = 'ephemeral.probes.ts';

export class ProjectWriter {
  readonly written = new Map<string, Written>();
  readonly #modules = new Map<string, Module>();
  readonly #data = new Map<string, Buffer>();
  readonly #names = new Identifiers();
  readonly #byId = new Map<string, Node>();
  /** The rows of each source that has required columns, as its tests must read them. */
  readonly #unchecked = new Map<Dataset, (module: Module) => string>();

  constructor(
    private readonly origin: Origin,
    private readonly datasets: Datasets,
    private readonly findings: Findings,
  ) {
    for (const node of origin.nodes) this.#byId.set(node.id, node);
  }

  /** Gives the files by their paths. */
  async write(): Promise<Map<string, string | Buffer>> {
    const { nodes } = this.origin;
    const { setbacks } = this.findings;
    const constants = new Map(
      nodes.flatMap((node) => (node.kind === 'model' ? [[node.id, this.#names.take(node.name)] as const] : [])),
    );
    // A source may be the table of a seed.
    for (const node of nodes) if (node.kind === 'seed') this.#seed(node, setbacks.get(node.id));
    for (const node of nodes) if (node.kind === 'source' && !this.datasets.find(node.relation)) this.#source(node);
    for (const node of nodes) {
      if (node.kind === 'test' && !this.written.has(node.id)) await this.#test(node);
      if (node.kind === 'model') await this.#model(node, constants.get(node.id) as string);
    }
    return new Map<string, string | Buffer>([
      ...[...this.#modules].map(([file, { text }]) => [file, text] as const),
      ...this.#data,
    ]);
  }

  #module(file: string): Module {
    if (!this.#modules.has(file)) this.#modules.set(file, new Module(file));
    return this.#modules.get(file) as Module;
  }

  #testsOf({ id }: Node): TestNode[] {
    return this.origin.nodes.filter(
      (node): node is TestNode => node.kind === 'test' && node.subject === id && !this.findings.setbacks.has(node.id),
    );
  }

  #datasetOf(id: string | undefined): Dataset | undefined {
    const node = this.#byId.get(id ?? '');
    return node && node.kind !== 'test' ? this.datasets.find(node.relation) : undefined;
  }

  #source(node: SourceNode): void {
    const { id, columns: actual = [], reason } = node;
    const file = `sources/${node.group}.ts`;
    const found = readable(actual);
    if (reason) this.written.set(id, { node, file, form: 'source', reason, reads: [] });
    if (found.length === 0) return;
    const required = requiredBy(this.#testsOf(node), found);
    const columns = withoutNulls(found, required);
    const [module, name, record] = [this.#module(file), this.#names.take(node.name), this.#names.take(node.name, true)];
    const about = [node.description, reason && `dbt must go on building it, since ${reason}.`].filter(Boolean);
    module.use('fromTable', 'record', 't');
    module.add(
      `export const ${record} = ${recordCode(described(columns, node))};`,
      [
        ...about.map((text) => comment(text as string)),
        `export const ${name} = ${sourceCode('fromTable', node.table, record, {})};`,
      ].join('\n'),
    );
    const dataset = { id, name, file, isJob: false, columns, isPartial: found.length < actual.length };
    this.datasets.add(node.relation, dataset);
    // A field that is not nullable is checked only where it is read.
    const nullable = braced(
      found.flatMap((column) =>
        required.includes(column.name) ? `${keyCode(column.name)}: ${fieldCode(column)}` : [],
      ),
    );
    if (required.length > 0)
      this.#unchecked.set(
        dataset,
        (test) => `${test.use('fromTable', 'record', 't')}(${quoted(node.table)}, record(${nullable}))`,
      );
  }

  #seed(node: SeedNode, setback: string | undefined): void {
    const columns = readable(node.columns ?? []);
    if (setback || columns.length === 0 || columns.length !== node.columns?.length) {
      const reason = setback ?? 'catalog.json has no type that etlc knows for some of its columns';
      this.#source({ ...node, kind: 'source', group: 'dbt', reason });
      return;
    }
    const path = `${node.folder}/${node.name}`;
    const [module, record] = [this.#module(`${path}.etl.ts`), this.#names.take(node.name, true)];
    this.#data.set(`${path}.csv`, readFileSync(node.file));
    const options = {
      ...(node.delimiter !== ',' && { delimiter: node.delimiter, decimalMark: '.' }),
      nullValues: ADAPTERS[this.origin.adapter].seedNulls,
      // dbt takes every row for data.
      skipFooter: 0,
      strayRows: 'keep',
      ...(columns.some(({ type }) => type.kind === 'timestamp') && { timeZone: 'UTC' }),
    };
    module.use('fromCsv', 'record', 't', 'toTable');
    module.add(`const ${record} = ${recordCode(described(columns, node))};`);
    const rows = { statements: [], code: sourceCode('fromCsv', `${path}.csv`, record, options), columns };
    const dataset = this.#job(
      node,
      module,
      this.#names.take(node.name),
      rows,
      [],
      `toTable(${quoted(node.table)})`,
      true,
    );
    this.datasets.add(node.relation, dataset);
    this.written.set(node.id, { node, file: module.file, form: 'steps', reads: [] });
  }

  async #model(node: ModelNode, name: string): Promise<void> {
    const { id, storage, table } = node;
    const module = new Module(`${node.folder}/${node.name}${storage.as === 'ephemeral' ? '' : '.etl'}.ts`);
    const stored = node.columns && (storage.as === 'history' ? withoutOwn(storage, node.columns) : node.columns);
    const leave = (reason: string): void =>
      this.#source({
        ...node,
        kind: 'source',
        group: 'dbt',
        reason,
        table: storage.as === 'history' ? storage.adopts : table,
      });
    const failure = this.findings.failures.get(id);
    if (failure) return leave(failure);
    this.#declareOwnTable(node, module);
    const sql = this.datasets.queryOf(node);
    const reads = this.datasets.readBy(sql).flatMap((dataset) => (dataset.id === id ? [] : dataset.id));
    const steps =
      this.findings.setbacks.get(id) ??
      (await this.datasets.steps(sql, module, storage.as === 'ephemeral' ? [name] : [], stored));
    const reason = typeof steps === 'string' ? steps : undefined;
    let rows = steps as Rows;
    try {
      if (reason !== undefined) {
        const [constant, record] = [this.#names.take(`${node.name} query`), this.#names.take(node.name, true)];
        const columns = stored ?? (await this.datasets.describe(sql));
        rows = this.datasets.asSql(sql, module, { name: node.name, constant, record, reason, columns });
      }
    } catch (error) {
      if (!(error instanceof Problem || error instanceof EngineError)) throw error;
      const why =
        error instanceof Problem ? error.message : `its columns are not known: ${error.message.split('\n')[0]}`;
      return leave(why);
    }
    this.#modules.set(module.file, module);
    this.written.set(id, { node, file: module.file, form: reason === undefined ? 'steps' : 'sql', reason, reads });

    const texts = described(rows.columns, node).flatMap((field) =>
      field.description ? `${keyCode(field.name)}: ${quoted(field.description)}` : [],
    );
    const calls = texts.length > 0 ? [`describe(${braced(texts)})`] : [];
    if (storage.as === 'ephemeral') {
      const about = node.description ? `${comment(node.description)}\n` : '';
      module.add(...rows.statements, `${about}export const ${name} = ${chain(rows.code, calls)};`);
      this.datasets.add(node.relation, { id, name, file: module.file, isJob: false, columns: rows.columns });
      const probes = this.#module(PROBES_FILE);
      const load = `${probes.import({ name, file: module.file })}.into(${probes.use('toTable')}(${quoted(table)}))`;
      probes.add(jobCode(probes, this.#names.take(`${node.name} probe`), { ...node, description: '' }, [], load));
      return;
    }

    const load = loadOf(node, module, rows.columns, readable(stored ?? []), this.findings.repeatedKeys.has(id));
    const dataset = this.#job(
      node,
      module,
      name,
      { ...rows, columns: load.columns },
      [...load.calls, ...calls],
      load.code,
      load.isWhole,
    );
    if (storage.as !== 'history') {
      this.datasets.add(node.relation, dataset);
      return;
    }
    const states = {
      ...asSnapshot(storage, module, name, dataset.columns),
      name: this.#names.take(`${node.name} states`),
    };
    module.add(
      `${comment('The history, with the columns of dbt’s snapshot.')}\nexport const ${states.name} = ${states.code};`,
    );
    this.datasets.add(node.relation, { ...dataset, name: states.name, isJob: false, columns: states.columns });
    const names = {
      constant: this.#names.take(`adopt ${node.name}`),
      record: this.#names.take(`${node.name} state`, true),
    };
    if (stored) writeAdoption(node, storage, this.#module(ADOPT_FILE), names, readable(stored));
  }

  /** Declares the model's own table as `stored`, if it must read that. */
  #declareOwnTable(node: ModelNode, module: Module): void {
    const columns = readable(node.columns ?? []);
    if (columns.length === 0 || !(node.readsItself || this.findings.repeatedKeys.has(node.id))) return;
    module.use('fromTable', 'record', 't');
    module.add(`const stored = fromTable(${quoted(node.table)}, ${recordCode(columns)});`);
    this.datasets.add(node.relation, { id: node.id, name: 'stored', file: module.file, isJob: false, columns });
  }

  /** Its tests become audits, unless they are about more rows than the job computes. */
  #job(
    node: ModelNode | SeedNode,
    module: Module,
    name: string,
    rows: Rows,
    before: readonly string[],
    load: string,
    canNarrow: boolean,
  ): Dataset {
    const isWhole = node.kind === 'seed' || !(node.storage.as === 'history' || node.readsItself);
    const tests = isWhole ? this.#testsOf(node) : [];
    const required = requiredBy(tests, rows.columns);
    const upstream = new Set(this.written.get(node.id)?.reads);
    for (const id of upstream) for (const next of this.written.get(id)?.reads ?? []) upstream.add(next);
    const audits = tests.flatMap((test): Audit[] => {
      // Reading any other job could make a cycle.
      const audit = auditOf(test, rows.columns, required, (id) => {
        const other = this.#datasetOf(id);
        return other && upstream.has(other.id) ? { ...other, code: () => readCode(other, module) } : undefined;
      });
      if (audit) this.written.set(test.id, { node: test, file: module.file, form: 'audit', reads: [] });
      return audit ? [audit] : [];
    });
    const narrowed = canNarrow ? required.filter((key) => columnNamed(rows.columns, key)?.type.nullable) : [];
    const calls = [...before, ...audits.flatMap(({ calls, isBranch }) => (isBranch ? [] : calls))];
    const last = [...(narrowed.length > 0 ? [`dropNulls(${narrowed.map(quoted).join(', ')})`] : []), `into(${load})`];
    const branches = audits.flatMap(({ calls, isBranch }) => (isBranch ? chain('model', calls) : []));
    module.add(
      branches.length === 0
        ? jobCode(module, name, node, rows.statements, chain(rows.code, [...calls, ...last]))
        : jobCode(
            module,
            name,
            node,
            [...rows.statements, `const model = ${chain(rows.code, calls)};`],
            listCode([chain('model', last), ...branches]),
          ),
    );
    return { id: node.id, name, file: module.file, isJob: true, columns: withoutNulls(rows.columns, narrowed) };
  }

  /** As a job of audits alone. */
  async #test(node: TestNode): Promise<void> {
    const { id, threshold, onlyWarns } = node;
    const failure = this.findings.failures.get(id);
    if (failure) return void this.written.set(id, { node, file: '', form: 'source', reason: failure, reads: [] });
    const [module, sql] = [this.#module(`${node.folder}/${node.name}.etl.ts`), this.datasets.queryOf(node)];
    const finish = (statements: readonly string[], code: string, reason?: string): void => {
      module.add(jobCode(module, this.#names.take(node.name), node, statements, code));
      this.written.set(id, {
        node,
        file: module.file,
        form: reason === undefined ? 'steps' : 'sql',
        reason,
        reads: [],
      });
    };
    const setback = this.findings.setbacks.get(id);
    const subject = setback ? undefined : this.#datasetOf(node.subject);
    const parent = (other: string): (Dataset & { code(): string }) | undefined => {
      const found = this.#datasetOf(other);
      return found && { ...found, code: () => readCode(found, module) };
    };
    const audit = subject && auditOf(node, subject.columns, [], parent);
    if (audit) {
      const unchecked = node.rule?.is === 'notNull' && !onlyWarns ? this.#unchecked.get(subject) : undefined;
      finish([], chain(unchecked?.(module) ?? readCode(subject, module), audit.calls));
      return;
    }
    const steps = setback ?? (threshold ? 'it has a threshold' : await this.datasets.steps(sql, module, []));
    if (typeof steps !== 'string') {
      finish(
        steps.statements,
        chain(steps.code, [`expectAggregate(${quoted(node.name)}, (g) => g.count() === 0${warning(onlyWarns)})`]),
      );
      return;
    }
    // As dbt asks it.
    const { count = 'count(*)', fails = '!= 0', warns = '!= 0', limit } = threshold ?? {};
    const verdicts = [...(onlyWarns ? [] : [['fails', fails]]), ...(onlyWarns || threshold ? [['warns', warns]] : [])];
    const rows = this.datasets.asSql(
      `select ${[`${count} as failures`, ...verdicts.map(([name, test]) => `${count} ${test} as ${name}`)].join(', ')}\nfrom (\n${sql}\n${limit ? `limit ${Number(limit)}\n` : ''}) as failing`,
      module,
      {
        name: node.name,
        constant: this.#names.take(`${node.name} query`),
        record: this.#names.take(node.name, true),
        reason: steps,
        columns: [actualColumn('failures', 'double'), ...verdicts.map(([name = '']) => actualColumn(name, 'boolean'))],
      },
    );
    const audits = verdicts.map(
      ([name]) => `expect(${quoted(node.name)}, (row) => !row.${name}${warning(name === 'warns')})`,
    );
    finish([], chain(rows.code, audits), steps);
  }
}

const withoutNulls = (columns: readonly Column[], names: readonly string[]): Column[] =>
  columns.map((column) =>
    names.includes(column.name) ? { ...column, type: withNullable(column.type, false) } : column,
  );

const described = (columns: readonly Column[], { descriptions }: Exclude<Node, TestNode>): NamedField[] =>
  columns.map((column) => ({ ...column, description: descriptions.get(column.name.toLowerCase()) }));
