// Tables as their owners make them, with all that each format can be told.
import { onTestFinished } from 'vitest';
import { isSpark3, kind, workspace } from './engine.ts';
import { MODES } from './targets.ts';

const DELTA = {
  label: 'Delta',
  prefix: '',
  modes: MODES,
  lost: /NOT NULL of "id".*CHECK \(note <> 'bad'\)/,
  create: (name, { history }) => [
    `create table ${name} (id bigint not null comment 'the key', note string, seen timestamp, part string${history}) using delta
      partitioned by (part) comment 'the owner\\'s'
      tblproperties ('delta.enableChangeDataFeed' = 'true', 'delta.logRetentionDuration' = 'interval 9 days', 'team' = 'sales', 'delta.constraints.good' = "note <> 'bad'")`,
  ],
  show: (name) => [`describe table extended ${name}`],
};

/**
 * `create` gets the table's name and the workspace. Each table has the columns id, note, seen and part.
 * `lost` is what cannot be carried over when the column note is gone.
 */
export const EXISTING_TABLES = {
  spark3: [DELTA],
  duckdb: [
    {
      label: 'DuckDB',
      prefix: '',
      modes: MODES,
      lost: /CHECK.*note.*the index/,
      create: (name, { history }) => [
        `create table ${name} (id bigint not null, note varchar default 'none' check (note <> 'bad'), twice bigint generated always as (id * 2),
          seen timestamptz, part varchar${history}, primary key (id${history && ', validFrom'}))`,
        `create index by_note on ${name} (note)`,
        `comment on table ${name} is 'the owner''s'`,
        `comment on column ${name}.id is 'the key'`,
      ],
      show: (name) => [
        `select sql, comment from duckdb_tables() union all select sql, comment from duckdb_indexes()
          union all select column_name, comment from duckdb_columns() where table_name = '${name}' order by all`,
      ],
    },
  ],
  trino: [
    {
      label: 'Iceberg',
      prefix: 'iceberg.default.',
      modes: MODES,
      lost: /NOT NULL of "id".*sorted_by/,
      create: (name, { history }) => [
        `create table ${name} (id bigint not null comment 'the key', note varchar, seen timestamp(6) with time zone, part varchar${history})
          comment 'the owner''s,\nWITH (' with (format = 'ORC', partitioning = array['day(seen)', 'bucket(id, 2)'], sorted_by = array['note'], max_commit_retry = 7)`,
      ],
    },
    {
      label: 'Iceberg with plain columns, through a Hive catalog that redirects',
      prefix: 'redirecting.default.',
      modes: ['replace', 'merge'],
      lost: /sorted_by/,
      create: (name) => [
        `create table ${name.replace('redirecting', 'iceberg')} (id bigint, note varchar, seen timestamp(6) with time zone, part varchar)
          comment 'the owner''s' with (format = 'ORC', partitioning = array['day(seen)'], sorted_by = array['note'])`,
      ],
    },
    {
      label: 'Hive, with grants',
      prefix: 'guarded.default.',
      modes: ['replace'],
      lost: /its grants/,
      // Here only an administrator may set the precision of times.
      hasTextTime: true,
      create: (name) => [
        `create table ${name} (id bigint comment 'the key', note varchar(9), seen varchar, part varchar)
          comment 'the owner''s' with (format = 'PARQUET', partitioned_by = array['part'])`,
        `grant select on ${name} to user reader`,
      ],
      show: (name) => [`show create table ${name}`, `show grants on ${name}`],
    },
    {
      label: 'Hive, at a location',
      prefix: 'hive.default.',
      modes: ['replace'],
      lost: /external_location/,
      cannotBeEmptied: true,
      create: (name, { id }) => [
        `create table ${name} (id bigint, note varchar, seen timestamp, part varchar) with (external_location = 'local:///${id}/own')`,
      ],
    },
    {
      label: 'Hive, with comments on columns',
      prefix: 'hive.default.',
      modes: ['replace'],
      lost: /the type varchar\(3\) of "part"/,
      create: (name) => [
        `create table ${name} (id bigint comment 'the key', note varchar, seen timestamp, part varchar(3)) with (partitioned_by = array['part'])`,
      ],
    },
    {
      label: 'Hive, in buckets',
      prefix: 'hive.default.',
      modes: ['replace'],
      lost: /bucketed_by/,
      create: (name) => [
        `create table ${name} (id bigint, note varchar, seen timestamp, part varchar) comment 'the owner''s'
          with (format = 'PARQUET', partitioned_by = array['part'], bucketed_by = array['note'], bucket_count = 2)`,
      ],
    },
  ],
  spark: [
    {
      label: 'Iceberg',
      prefix: 'iceberg.default.',
      modes: MODES,
      lost: /NOT NULL of "id".*the order note/,
      create: (name, { history }) => [
        `create table ${name} (id bigint not null comment 'the key', note string, seen timestamp, part string${history}) using iceberg
          partitioned by (days(seen), bucket(2, id)) comment 'the owner\\'s' tblproperties ('write.format.default' = 'orc', 'team' = 'sales')`,
        `alter table ${name} write ordered by note`,
      ],
    },
    // Delta takes seconds for each statement, so the other modes run on Spark 3.5 alone.
    // Delta 4.1.0 itself fails every `alter table` on this Spark, for want of a class.
    { ...DELTA, modes: ['merge'], cannotBeAltered: true },
    {
      label: 'ORC, at a location',
      prefix: '',
      modes: ['replace'],
      lost: /LOCATION/,
      create: (name, { folder }) => [
        `create table ${name} (id bigint comment 'the key', note varchar(9), seen timestamp, part string) using orc
          partitioned by (part) location '${folder}/own' comment 'the owner\\'s' tblproperties ('team' = 'sales')`,
      ],
    },
    {
      label: 'Parquet, in buckets',
      prefix: '',
      modes: ['replace'],
      lost: /CLUSTERED BY/,
      create: (name) => [
        `create table ${name} (id bigint, note string, seen timestamp, part string) using parquet
          partitioned by (part) clustered by (note) into 2 buckets comment 'the owner\\'s' tblproperties ('team' = 'sales')`,
      ],
    },
  ],
}[isSpark3 ? 'spark3' : kind];

const TIME = { duckdb: 'timestamp', trino: 'timestamp(6)', spark: 'timestamp_ntz' }[kind];

export async function openExistingTable({ prefix, create, show = (name) => [`show create table ${name}`] }, mode) {
  const space = workspace({ 'own/.keep': '' });
  const name = prefix + space.id;
  await space.sql(
    ...create(name, { ...space, history: mode === 'history' ? `, validFrom ${TIME}, validTo ${TIME}` : '' }),
  );
  onTestFinished(() => space.sql(`drop table if exists ${name}`));
  const definition = async () => {
    const shown = [];
    for (const query of show(name)) shown.push(...(await space.sql(query)).map(String).sort());
    return shown.join('\n').replace(/'(current-snapshot-id|transient_lastDdlTime)' = '\w+'/g, '');
  };
  return { ...space, name, definition };
}
