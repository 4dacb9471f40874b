import type { SingleBar } from 'cli-progress';
import type { Progress } from '../runtime/index.ts';

/** A run shorter than this shows no bar. */
const QUIET_MILLISECONDS = 700;

interface Terminal {
  readonly signal: AbortSignal;
  readonly onProgress: (progress: Progress) => void;
  /** Removes the bar, before anything else is printed. */
  readonly clear: () => void;
}

/** Runs work that Ctrl-C cancels, with a progress bar if stderr is a terminal. */
export async function atTerminal(work: (terminal: Terminal) => Promise<void>): Promise<void> {
  const controller = new AbortController();
  const cancel = (): void => {
    if (controller.signal.aborted) process.exit(1);
    clear();
    console.error('Cancelling. Press Ctrl-C again to quit at once.');
    controller.abort();
  };
  const bars = process.stderr.isTTY ? (await import('cli-progress')).default : undefined;
  let bar: SingleBar | undefined;
  let quietUntil = Date.now() + QUIET_MILLISECONDS;
  const clear = (): void => {
    bar?.stop();
    [bar, quietUntil] = [undefined, Date.now() + QUIET_MILLISECONDS];
  };
  const onProgress = ({ job, step, fraction = 0 }: Progress): void => {
    if (!bars || Date.now() < quietUntil || controller.signal.aborted) return;
    const label = `${job}: ${step}`.replace(/\p{Cc}/gu, ' ');
    if (!bar) {
      bar = new bars.SingleBar(
        {
          format: '{bar} {percentage}%  {duration}s  {label}',
          barsize: 24,
          clearOnComplete: true,
          gracefulExit: false,
          linewrap: null,
        },
        bars.Presets.shades_classic,
      );
      bar.start(100, 0, { label });
    }
    bar.update(Math.min(99, fraction * 100), { label });
  };

  process.on('SIGINT', cancel).on('SIGTERM', cancel);
  try {
    await work({ signal: controller.signal, onProgress, clear });
  } finally {
    clear();
    process.off('SIGINT', cancel).off('SIGTERM', cancel);
  }
}
