import { type Filter, filter, fromText, identity, job, type Row, record, t, toParquet, transform } from 'etlc';

const Entry = record({ severity: t.string(), subsystem: t.string(), message: t.string() });
const Summary = record({ critical: t.long(), warnings: t.long() });

const Params = record({
  severities: t.array(t.enum(['INFO', 'WARN', 'ERROR', 'FATAL'])).nullable(),
  subsystems: t
    .union('type', { all: {}, only: { names: t.array(t.string()) }, except: { names: t.array(t.string()) } })
    .default({ type: 'all' }),
  summary: t.struct({ minCritical: t.int().default(0), minWarnings: t.int().default(0) }),
});
type Params = Row<typeof Params>;

const LINE = /^\S+ \S+ (\w+) \[(\w+)\] (.*)$/;

export const parseLines = transform(record({ line: t.string() }))
  .map(({ line }) => {
    const match = LINE.exec(line);
    return { severity: match?.[1], subsystem: match?.[2]?.toLowerCase(), message: match?.[3] };
  })
  .dropNulls();

function chosen({ severities, subsystems }: Params): Filter<Row<typeof Entry>> {
  const wanted: readonly string[] | null = severities;
  const bySeverity = wanted ? filter(Entry, (entry) => wanted.includes(entry.severity)) : identity<Row<typeof Entry>>();
  if (subsystems.type === 'all') return bySeverity;
  return bySeverity.andThen(
    filter(Entry, (entry) => subsystems.names.includes(entry.subsystem) === (subsystems.type === 'only')),
  );
}

const summarize = transform(Entry)
  .add((entry) => ({ isCritical: entry.severity === 'ERROR' || entry.severity === 'FATAL' }))
  .groupBy(['subsystem'], (g) => ({
    critical: g.where((entry) => entry.isCritical).count(),
    warnings: g.where((entry) => entry.severity === 'WARN').count(),
    topMessage: g.mode((entry) => entry.message),
  }));

const notable = ({ minCritical, minWarnings }: Params['summary']) =>
  filter(Summary, (row) => row.critical >= minCritical).andThen(filter(Summary, (row) => row.warnings >= minWarnings));

export default job('logs', {
  params: Params,
  plan: (params) =>
    fromText('data/app.log')
      .pipe(parseLines, chosen(params), summarize, notable(params.summary))
      .into(toParquet('out/summary')),
});
