/** Every error that etlc reports. A code keeps its meaning for good. */
export const CODES = {
  usage: ['ETL001', 'The command or call is wrong: an unknown engine, job, file or environment.'],
  config: ['ETL002', '`etlc.config.ts` or `tsconfig.json` cannot be used.'],

  typeScript: ['ETL101', 'TypeScript rejects the code.'],
  loadFailed: ['ETL102', 'A module or a plan threw while it was being built.'],
  declaration: ['ETL103', 'A record, source, component, load or job is declared wrongly.'],
  parameter: ['ETL104', 'A parameter is unknown, missing or of the wrong type.'],
  noJob: ['ETL105', 'No job was found, or two share a name.'],

  document: ['ETL106', 'A pipeline, contract, registry or file of parameters cannot be used.'],
  acrossJobs: ['ETL107', 'Jobs do not fit together: a column, two writers of one target, or a cycle.'],
  unknownColumn: ['ETL201', 'A column is misspelt, or was dropped by an earlier step.'],
  wrongType: ['ETL202', 'A value has the wrong type.'],
  nullable: ['ETL203', 'A value that may be null goes where null cannot.'],
  missingField: ['ETL204', 'A field of the output record is not given.'],
  surplusField: ['ETL205', 'A field is given that the output record lacks.'],
  joinKeys: ['ETL206', 'Join keys have unlike types.'],
  narrowing: ['ETL207', 'A number would lose digits.'],
  duplicateColumn: ['ETL208', 'Two columns have one name, or names that differ only in case.'],
  badArgument: ['ETL209', 'An operation or a function has an argument it cannot take.'],

  unsupported: ['ETL301', 'This JavaScript has no translation to SQL.'],
  rowLoop: ['ETL302', 'A loop or a recursion depends on the row.'],
  notCaptured: ['ETL303', 'A row’s value is passed to a function whose source etlc cannot see.'],
  impure: ['ETL304', 'A function changes outside state, or gives another result each time.'],
  alwaysThrows: ['ETL305', 'A function throws for every row.'],
  engineLimit: ['ETL306', 'The chosen engine cannot do this safely.'],

  source: ['ETL401', 'A source is missing, or its columns do not match its record.'],
  badValue: ['ETL402', 'A source holds a value that its record does not allow.'],
  thrown: ['ETL403', 'A function threw for a row.'],
  engine: ['ETL404', 'The engine failed a statement.'],
  publish: ['ETL405', 'The result cannot be published at the target.'],
  inexact: ['ETL406', 'A value cannot be read out as a JavaScript number without rounding.'],
  fixture: ['ETL407', 'A test’s inputs are missing or do not match their records.'],
  cancelled: ['ETL408', 'The run was cancelled, or ran out of time.'],
  connection: ['ETL409', 'The engine cannot be reached, or refuses the login.'],
  outcomeUnknown: ['ETL410', 'The connection was lost during a write, which may or may not have happened.'],
  audit: ['ETL411', 'Rows fail an audit, or repeat the key of a load.'],
  schemaChange: ['ETL412', 'The rows do not have the columns of the target that they are to join.'],
  conflict: ['ETL413', 'Another run is writing the same target.'],
  version: ['ETL414', 'There is no such version, or the target keeps none.'],
  hook: ['ETL415', 'A hook that runs before the work threw.'],
  unconverged: ['ETL416', 'An iteration reached its limit while its rows still changed.'],
} as const satisfies Record<string, readonly [code: string, meaning: string]>;

export type ProblemKind = keyof typeof CODES;
