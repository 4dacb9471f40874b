// What the report's page is given. It is plain JSON, and has types alone so that the page can share it.

export interface ReportModel {
  readonly title: string;
  readonly jobs: readonly JobModel[];
  readonly datasets: readonly DatasetModel[];
  /** The text of each file of jobs, by its path. */
  readonly files: Readonly<Record<string, string>>;
}

export interface DatasetModel {
  readonly name: string;
  readonly format: string;
  /** That of the job which writes it. */
  readonly description?: string | undefined;
  /** Such as its mode and its partitions. */
  readonly notes: readonly string[];
  readonly columns: readonly ColumnModel[];
}

export interface ColumnModel {
  readonly name: string;
  readonly type: string;
  readonly nullable: boolean;
  readonly description?: string | undefined;
  /** The columns that it is computed from: the positions of a dataset, and of a column in it. */
  readonly from: readonly (readonly [dataset: number, column: number])[];
}

export interface JobModel {
  readonly name: string;
  readonly description?: string | undefined;
  readonly file: string;
  readonly line: number;
  /** The positions of datasets. */
  readonly reads: readonly number[];
  readonly writes: readonly number[];
  /** By the engine's label. Where one cannot run the job, it has the reason. */
  readonly sql: Readonly<Record<string, { readonly text: string; readonly isError: boolean }>>;
  readonly audits: readonly {
    readonly name: string;
    readonly onFailure: string;
    readonly failures: number | undefined;
  }[];
  readonly runs: readonly RunModel[];
  readonly tags: readonly string[];
  readonly intervals?: IntervalsModel | undefined;
}

export interface IntervalsModel {
  /** Such as `Every day from 2024-01-01.` */
  readonly schedule: string;
  /** In order, as the last run from this folder left them; none if there was no run. */
  readonly spans: readonly { readonly text: string; readonly count: number; readonly isDone: boolean }[];
}

interface RunModel {
  readonly start: string;
  readonly status: string;
  /** What it did and why, such as `skipped, since …`. */
  readonly work: string;
  readonly seconds: number | undefined;
  readonly rows: number;
  readonly note: string;
}
