import { columnName, type DataType, type NamedField } from '../../dsl/data-type.ts';
import type { PlanSource, SetupStep } from '../compiled-plan.ts';
import { Problem, recovering } from '../diagnostics/problem.ts';
import { typedConstant } from '../expression/literals.ts';
import { plainJson } from '../json-text.ts';
import { asRenamed, firstClash, withAliases } from '../plan/name-clashes.ts';
import { Names, shortName } from '../plan/names.ts';
import type { Scan } from '../plan/nodes.ts';
import { isVetted, sourceKey } from '../plan/source-facts.ts';
import { tableName } from '../plan/table-name.ts';
import { asStored, asTextLeaves, bindText, bindVetted } from '../sql/bind-source.ts';
import type { Reading } from '../sql/dialect.ts';
import { asInTable, type Match, matchColumn } from '../sql/match-columns.ts';
import { print } from '../sql/printer.ts';
import { fileBeyondSql, needsRun, plainText } from '../sql/read-options.ts';
import type { ScanSql } from '../sql/select-source.ts';
import { identifier, sql, verbatim } from '../sql/tree.ts';
import { type Expr, variable } from '../terms/expr.ts';
import type { BoundField } from './bind-typed.ts';
import { bindTyped, checkedInLine } from './bind-typed.ts';
import type { FilteredScan } from './checks.ts';
import type { Context } from './context.ts';
import { fileFilters } from './file-filters.ts';
import { checkViewSource } from './views.ts';

interface Opened {
  readonly scan: Scan;
  readonly fields: Map<string, NamedField>;
  /** The fields of all its records, by their columns. */
  readonly declared: Map<string, NamedField>;
  readonly bound: Map<NamedField, BoundField>;
  hasClashes?: boolean;
  readonly uses: FilteredScan[];
  reading?: Reading;
}

/** The sources of a job. Each is opened once, with all the columns that any of its queries reads. */
export class Sources {
  readonly #opened = new Map<string, Opened>();

  constructor(
    private readonly context: Context,
    scans: readonly FilteredScan[],
  ) {
    for (const use of scans) {
      const { scan } = use;
      const opened = this.#opened.get(sourceKey(scan.source)) ?? {
        scan,
        fields: new Map(),
        declared: new Map(),
        bound: new Map(),
        uses: [] as FilteredScan[],
      };
      opened.uses.push(use);
      this.#opened.set(sourceKey(scan.source), opened);
      const keyOf = (field: NamedField): string =>
        scan.source.kind === 'table' ? columnName(field).toLowerCase() : columnName(field);
      for (const { field } of scan.bindings) opened.fields.set(keyOf(field), field);
      for (const field of scan.fields) if (!opened.declared.has(keyOf(field))) opened.declared.set(keyOf(field), field);
    }
    const names = new Names();
    for (const opened of this.#opened.values())
      opened.reading = recovering(context.diagnostics, opened.scan.span, () => this.#open(opened, names));
  }

  get list(): PlanSource[] {
    return [...this.#opened.values()].map(({ scan, fields, declared, uses }) => ({
      source: scan.source,
      fields: plainJson([...fields.values()]),
      declared: scan.fields.map(columnName),
      ...(this.context.options.detailsSources
        ? {
            record: plainJson([
              ...new Map([...declared, ...[...fields].filter(([key]) => declared.has(key))]).values(),
            ]),
            ...(scan.source.kind === 'file'
              ? { filters: uses.map((use) => fileFilters(use, this.context.dialect)) }
              : {}),
          }
        : {}),
      place: this.context.place(scan.span),
    }));
  }

  get setup(): SetupStep[] {
    const { dialect } = this.context;
    return [...this.#opened.values()].flatMap(({ scan, reading }) =>
      (reading?.setup ?? []).map(({ sql, undo }): SetupStep => {
        const step = {
          kind: 'setup',
          title: `open ${scan.source.name}`,
          sql: print(sql, dialect),
          place: this.context.place(scan.span),
        } as const;
        return undo ? { ...step, undo: print(undo, dialect) } : step;
      }),
    );
  }

  read(scan: Scan): ScanSql {
    return { from: this.#reading(scan).from, columns: scan.bindings.map(({ field }) => this.bind(scan, field).value) };
  }

  bind(scan: Scan, declared: NamedField): BoundField {
    const { bound } = this.#opened.get(sourceKey(scan.source)) as Opened;
    const field = bound.get(declared) ?? this.#bind(scan, declared);
    bound.set(declared, field);
    return field;
  }

  #bind(scan: Scan, declared: NamedField): BoundField {
    const field = this.#asFound(scan, declared);
    const match = this.#match(scan, field);
    if (match?.how === 'absent') return { value: typedConstant(field.default?.value, field.type), faults: [] };
    const { source } = scan;
    const prefix = (): string =>
      this.context.fault({
        kind: 'badValue',
        prefix: `${source.name}, column ${columnName(field)}: `,
        source,
        field,
        place: this.context.place(scan.span),
      });
    const rawAs = (type: DataType): Expr =>
      this.#reading(scan).column?.(columnName(field), type) ?? variable(columnName(field), type);
    if (source.kind === 'file' && source.format !== 'parquet') {
      const access = this.context.options.facts?.(source)?.access ?? {};
      if (isVetted(access, columnName(field)))
        return { value: bindVetted(rawAs(asTextLeaves(field.type)), field), faults: [] };
      const { isPlain } = access;
      const reading = isPlain || needsRun(source) ? undefined : source.reading;
      const rewrite = reading && ((text: Expr, type: DataType) => plainText(text, type, field.name, reading));
      return {
        value: bindText(rawAs(asTextLeaves(field.type)), field, prefix(), { rewrite, isQuick: isPlain }),
        faults: [],
      };
    }

    const bound = bindTyped(field, match, rawAs, prefix());
    return this.context.options.facts?.(source)?.access?.isReadOnce
      ? { value: checkedInLine(bound, field), faults: [] }
      : bound;
  }

  #open(opened: Opened, names: Names): Reading {
    const { context } = this;
    const { scan, fields, declared } = opened;
    const { source } = scan;
    if (context.options.makesViews) checkViewSource(context, scan);
    const schema =
      context.options.makesViews &&
      source.kind === 'table' &&
      tableName(source.name).length === 1 &&
      context.dialect.schemaInViews;
    const clash = source.kind === 'file' ? firstClash([...declared.values()]) : undefined;
    opened.hasClashes = clash !== undefined;
    if (clash !== undefined && !context.dialect.changesFiles)
      throw new Problem(
        'engineLimit',
        `${context.dialect.engine} cannot read the column "${clash}" of ${source.name}: it has no name, or one that differs from another only in case.`,
        'Copy the file into a table with etlc load, and read that with fromTable().',
      );
    const found = [...fields.values()]
      .map((field) => this.#asFound(scan, field))
      .filter(
        (field) =>
          recovering(context.diagnostics, scan.span, () => this.#match(scan, field)?.how ?? 'same') !== 'absent',
      );
    const facts = context.options.facts?.(source);
    if (facts?.access?.query)
      return { from: sql`(${verbatim(facts.access.query)})`, column: context.dialect.catalogColumn };
    const beyond = fileBeyondSql(source);
    if (beyond && !context.dialect.changesFiles)
      throw new Problem(
        'engineLimit',
        `${context.dialect.engine} cannot read ${beyond}.`,
        'Copy the file into a table with etlc load, and read that with fromTable().',
      );
    // Until a run has looked at it, it gets a name that nothing has.
    if (!facts && (needsRun(source) || clash !== undefined))
      return { from: identifier(`${source.name}, which only etlc run can read`) };
    return context.dialect.read({
      source: schema ? { ...source, name: `${schema}.${source.name}` } : source,
      location: source.kind === 'file' ? context.locate(source.name) : source.name,
      columns: found.map((field) => ({ name: columnName(field), type: asStored(field.type) })),
      facts: facts?.access ?? {},
      schema: facts?.schema,
      helperName: `${context.server.runId}_${names.take(shortName(source.name, false))}`,
      server: context.server,
      fault: context.fault({ kind: 'badValue', prefix: `${source.name}: `, source, place: context.place(scan.span) }),
    });
  }

  #asFound({ source }: Scan, field: NamedField): NamedField {
    const facts = this.context.options.facts?.(source);
    if (source.kind === 'table') return facts?.schema ? asInTable(field, facts.schema.columns) : field;
    if (facts?.schema?.hasRenamed) return asRenamed(field, facts.schema.columns);
    const { hasClashes, declared } = this.#opened.get(sourceKey(source)) as Opened;
    return hasClashes && (source.format !== 'parquet' || !facts) ? withAliases([...declared.values()], field) : field;
  }

  #match({ source }: Scan, field: NamedField): Match | undefined {
    const { facts, isOwnTarget } = this.context.options;
    const columns = facts?.(source)?.schema?.columns;
    // This very run may be the one that adds the column.
    const mayBeNew = field.type.nullable && !field.default && isOwnTarget?.(source);
    return columns && matchColumn(source.name, mayBeNew ? { ...field, default: { value: null } } : field, columns);
  }

  #reading({ source }: Scan): Reading {
    return this.#opened.get(sourceKey(source))?.reading as Reading;
  }
}
