// Asks V8 itself for what a function closes over. So a package is loaded untouched, and costs nothing until a row
// reaches one of its functions.

import type { Runtime, Session } from 'node:inspector';
import { fileURLToPath } from 'node:url';
import { runInThisContext } from 'node:vm';
import { requireOutside } from '../diagnostics/outside.ts';
import type { SourceText } from '../diagnostics/place.ts';

interface ScopeCopy {
  readonly description: string;
  readonly object: Readonly<Record<string, unknown>>;
}

/** What goes to and from the inspector, which can be given only expressions. */
interface InspectorChannel {
  fn?: object | undefined;
  scopes?: ArrayLike<ScopeCopy> | undefined;
}

const CHANNEL = 'etlc.channel';
const objectGroup = 'etlc';

let opened: { session: Session; channel: InspectorChannel } | undefined;

function open(): { session: Session; channel: InspectorChannel } {
  if (opened) return opened;
  const session = new (requireOutside('node:inspector') as typeof import('node:inspector')).Session();
  session.connect();
  // The inspector evaluates in the main context, which under a test runner is not this one.
  const main: Record<symbol, InspectorChannel> = runInThisContext('globalThis');
  main[Symbol.for(CHANNEL)] ??= {};
  opened = { session, channel: main[Symbol.for(CHANNEL)] as InspectorChannel };
  return opened;
}

/** Within one thread the answer comes before the call returns. */
function ask<T>(method: string, params?: object): T {
  let answer: { error: Error | null; result: unknown } | undefined;
  open().session.post(method, params, (error, result) => {
    answer = { error, result };
  });
  if (!answer || answer.error) throw answer?.error ?? new Error(`The inspector did not answer ${method}.`);
  return answer.result as T;
}

function withInternal<T>(fn: object, name: string, use: (value: Runtime.RemoteObject | undefined) => T): T {
  const { channel } = open();
  channel.fn = fn;
  try {
    const { result } = ask<Runtime.EvaluateReturnType>('Runtime.evaluate', {
      expression: `globalThis[Symbol.for('${CHANNEL}')].fn`,
      objectGroup,
    });
    // Listing a function's own properties, as of a library's `_`, would take long.
    const listing = { objectId: result.objectId, ownProperties: true, nonIndexedPropertiesOnly: true };
    const { internalProperties = [] } = ask<Runtime.GetPropertiesReturnType>('Runtime.getProperties', listing);
    return use(internalProperties.find((property) => property.name === name)?.value);
  } finally {
    [channel.fn, channel.scopes] = [undefined, undefined];
    ask('Runtime.releaseObjectGroup', { objectGroup });
  }
}

/** Copies of a function's scopes as they are now, from the inside out; nothing if Node will not tell. */
export function scopesOf(fn: object): ScopeCopy[] | undefined {
  try {
    return withInternal(fn, '[[Scopes]]', (scopes) => {
      const functionDeclaration = `function (channel) { channel.scopes = this; }`;
      const { result } = ask<Runtime.EvaluateReturnType>('Runtime.evaluate', {
        expression: `globalThis[Symbol.for('${CHANNEL}')]`,
        objectGroup,
      });
      ask('Runtime.callFunctionOn', {
        objectId: scopes?.objectId,
        functionDeclaration,
        arguments: [{ objectId: result.objectId }],
      });
      return Array.from(open().channel.scopes as ArrayLike<ScopeCopy>);
    });
  } catch {
    return undefined;
  }
}

/** The file that a function is written in, and about where in it. It is slow, and so serves errors alone. */
export function sourceLocationOf(fn: object): { source: SourceText; offset: number } | undefined {
  const { session } = open();
  const place = withInternal(
    fn,
    '[[FunctionLocation]]',
    (location) => location?.value as { scriptId: string; lineNumber: number; columnNumber: number },
  );
  let url = '';
  const note = ({ params }: { params: { scriptId: string; url: string } }): void => {
    if (params.scriptId === place?.scriptId) url = params.url;
  };
  session.on('Debugger.scriptParsed', note);
  try {
    ask('Debugger.enable');
    const { scriptSource: text } = ask<{ scriptSource: string }>('Debugger.getScriptSource', {
      scriptId: place.scriptId,
    });
    const offset = text.split('\n', place.lineNumber).reduce((sum, line) => sum + line.length + 1, place.columnNumber);
    return url ? { source: { file: url.startsWith('file:') ? fileURLToPath(url) : url, text }, offset } : undefined;
  } catch {
    return undefined;
  } finally {
    session.off('Debugger.scriptParsed', note);
    ask('Debugger.disable');
  }
}
