// The reference queries are in DuckDB's spelling. These changes let a server parse them, and alter no step.

const CHANGES = {
  trino: [
    // It takes no text for a date.
    [/(?<!cast\s*\(\s*|date\s*)('\d{4}-\d\d?-\d\d?')/gi, 'date $1'],
    [/(d_date \+) (\d+)/g, "$1 interval '$2' day"],
    // It cannot group by an alias, or sort by grouping() where an output has the name of its key.
    [/(ORDER BY lochierarchy DESC[^;]*?WHEN) grouping\(\w+\)\+grouping\(\w+\)/i, '$1 lochierarchy'],
    [/GROUP BY\s+supplier_no/i, 'GROUP BY l_suppkey'],
  ],
  spark: [[/"([^"]+)"/g, '`$1`']],
};

export const referencesOn = (server, references) =>
  references.map(({ name, sql }) => ({
    name,
    sql: CHANGES[server].reduce((text, [from, to]) => text.replace(from, to), sql),
  }));
