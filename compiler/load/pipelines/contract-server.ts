import type { Span } from '../../diagnostics/place.ts';
import type { Setting } from '../../params/setting.ts';
import { type Section, settingOf } from '../../params/setting.ts';
import { isGlob } from '../../sql/locations.ts';

// Where a contract's rows go, if it does not say.

/** One that holds no files holds a table. */
export function serverOutput(contract: Section, object: Section, environment: string | undefined): Setting {
  const server = serverFor(contract, environment);
  const name = object.text('physicalName') ?? object.required('name');
  const stated = server?.text('path') ?? server?.text('location');
  const at = (): { span: Span | undefined } => ({ span: server?.span ?? object.span });
  if (!server || stated === undefined)
    return settingOf({ table: [...(server ? placeIn(server) : []), name].join('.') }, at);

  const path = stated.replace(/\{(model|object)\}/, () => name).replace(/\/\*[^/]*$/, '');
  if (isGlob(path))
    throw server.refuse(
      `The path ${stated} stands for many folders, so it cannot be written.`,
      'Name one folder, or give the custom property output, with partitionBy if need be.',
      server.spanOf(server.text('path') === undefined ? 'location' : 'path'),
    );
  return settingOf({ path, format: server.text('format') }, at);
}

/** With no environment it is the first. A lone server that names no environment serves them all. */
function serverFor(contract: Section, environment: string | undefined): Section | undefined {
  const servers = contract.sections('servers', 'A server');
  if (environment === undefined || servers.length === 0) return servers[0];
  const nameOf = (server: Section): string => server.text('environment') ?? server.text('server') ?? '';
  const own = servers.find((server) => nameOf(server) === environment);
  if (own || (servers.length === 1 && servers[0]?.text('environment') === undefined)) return own ?? servers[0];
  throw contract.refuse(
    `The contract has no server for the environment "${environment}", only for ${servers.map((server) => `"${nameOf(server)}"`).join(', ')}.`,
    `Give one of its servers environment: ${environment}.`,
    contract.spanOf('servers'),
  );
}

/** The parts of a table's name before the last. The standard calls them differently for each kind of server. */
function placeIn(server: Section): string[] {
  // DuckDB's `database` is the path of its file.
  const database = server.text('type') === 'duckdb' ? undefined : server.text('database');
  const parts = [
    server.text('catalog') ?? server.text('project'),
    database,
    server.text('schema') ?? server.text('dataset'),
  ];
  const [outer, middle, inner] = parts;
  return (outer && middle && inner ? [outer, inner] : parts).filter((part) => part !== undefined);
}
