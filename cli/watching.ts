import { paint, printError } from './output.ts';

/** Shows round after round, until Ctrl-C. A failed round is printed, and the watching goes on. */
export async function watching<Round extends { readonly error?: unknown }>(
  start: (signal: AbortSignal) => AsyncIterable<Round>,
  show: (round: Round) => unknown,
  asJson = false,
): Promise<void> {
  const controller = new AbortController();
  for (const name of ['SIGINT', 'SIGTERM']) process.once(name, () => controller.abort());
  let isFirst = true;
  for await (const round of start(controller.signal)) {
    if (!isFirst)
      console.error(`\n${paint.dim(`Checked after a change, at ${new Date().toTimeString().slice(0, 8)}.`)}`);
    isFirst = false;
    try {
      if (round.error) throw round.error;
      await show(round);
    } catch (error) {
      await printError(error, asJson);
    }
    console.error(paint.dim('Watching for changes. Press Ctrl-C to stop.'));
  }
}
