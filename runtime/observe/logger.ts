import { failure } from '../../compiler/entry/errors.ts';
import { LOG_LEVELS, type Logger, type LogLevel, type LogOptions } from '../../dsl/observe.ts';
import { printable } from '../ground/row-text.ts';
import type { Secrets } from './secrets.ts';

export function createLogger({ level = 'info', format = 'text' }: LogOptions, secrets: Secrets): Logger {
  if (!LOG_LEVELS.includes(level))
    throw failure('usage', `There is no log level "${level}".`, `The levels are: ${LOG_LEVELS.join(', ')}.`);
  if (format !== 'text' && format !== 'json')
    throw failure('usage', `There is no log format "${format}".`, 'Use text or json.');
  const writer =
    (at: LogLevel): Logger[LogLevel] =>
    (given, details = {}) => {
      if (LOG_LEVELS.indexOf(at) < LOG_LEVELS.indexOf(level)) return;
      const [message, fields] = [secrets.redact(String(given)), secrets.plain(details) as object];
      const pairs = Object.entries(fields).map(([name, value]) => ` ${name}=${JSON.stringify(value)}`);
      const line =
        format === 'json'
          ? JSON.stringify({ ...fields, time: new Date().toISOString(), level: at, message })
          : `${at}: ${message.split('\n').map(printable).join('\n')}${printable(pairs.join(''))}`;
      process.stderr.write(`${line}\n`);
    };
  return Object.fromEntries(LOG_LEVELS.map((at) => [at, writer(at)])) as Logger;
}
