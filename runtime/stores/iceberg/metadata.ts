// What a REST catalog says of a table.

import { stringify } from 'lossless-json';
import { type DataVersion, versionFrom } from '../../ground/data-version.ts';

/** A number that a double cannot hold is read as a bigint. */
export type Long = number | bigint;

export interface IcebergSchema {
  readonly 'schema-id': number;
  readonly fields: readonly {
    readonly id: number;
    readonly name: string;
    readonly type: unknown;
    readonly required: boolean;
    readonly doc?: string;
  }[];
  readonly 'identifier-field-ids'?: readonly number[];
}

export interface Snapshot {
  readonly 'snapshot-id': Long;
  readonly 'parent-snapshot-id'?: Long | undefined;
  readonly 'sequence-number'?: number;
  readonly 'timestamp-ms': number;
  readonly 'schema-id'?: number;
  readonly 'manifest-list': string;
  readonly 'first-row-id'?: number;
  readonly 'added-rows'?: number;
  readonly summary: Readonly<Record<string, string>>;
}

interface Term {
  readonly 'source-id': number;
  readonly transform: string;
}

export interface TableMetadata {
  readonly 'format-version': number;
  readonly 'table-uuid': string;
  readonly location: string;
  readonly 'last-updated-ms': number;
  readonly 'last-sequence-number'?: number;
  readonly 'next-row-id'?: number;
  readonly 'current-snapshot-id'?: Long | null | undefined;
  readonly snapshots?: readonly Snapshot[];
  readonly 'snapshot-log'?: readonly Pick<Snapshot, 'snapshot-id' | 'timestamp-ms'>[];
  readonly 'current-schema-id': number;
  readonly schemas: readonly IcebergSchema[];
  readonly 'default-spec-id': number;
  readonly 'partition-specs': readonly {
    readonly 'spec-id': number;
    readonly fields: readonly (Term & { readonly name: string })[];
  }[];
  readonly 'sort-orders': readonly { readonly fields: readonly Term[] }[];
  readonly properties?: Readonly<Record<string, string>>;
}

type Config = Readonly<Record<string, string>>;

export interface LoadedTable {
  readonly metadata: TableMetadata;
  readonly config?: Config;
  readonly 'storage-credentials'?: readonly { readonly config: Config }[];
}

export const schemaOf = (table: TableMetadata): IcebergSchema =>
  table.schemas.find((schema) => schema['schema-id'] === table['current-schema-id']) as IcebergSchema;

export const snapshotOf = (table: TableMetadata): Snapshot | undefined =>
  table.snapshots?.find((snapshot) => snapshot['snapshot-id'] === table['current-snapshot-id']);

/** A column that is dropped and added again is null under the same snapshot, and has another id. */
export function versionOfTable(table: TableMetadata): DataVersion {
  const fields = stringify(schemaOf(table).fields.map((field) => ({ ...field, doc: undefined })));
  const mapping = table.properties?.['schema.name-mapping.default'];
  return versionFrom(table['table-uuid'], String(snapshotOf(table)?.['snapshot-id']), fields, mapping);
}

/** Those that new files are partitioned by. */
export const partitioningOf = (table: TableMetadata): readonly Term[] =>
  table['partition-specs'].find((spec) => spec['spec-id'] === table['default-spec-id'])?.fields ?? [];

/** Whether the catalog has handed out credentials for the table's files. */
export const hasCredentials = ({ config = {}, 'storage-credentials': given = [] }: LoadedTable): boolean =>
  given.length > 0 || Object.keys(config).some((key) => /^(s3\.access-key-id|gcs\.oauth2\.token)$/.test(key));
