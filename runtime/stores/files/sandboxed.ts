import { SANDBOX_MARKER } from '../../ground/state-store.ts';

/** Whether a file that a folder or a glob takes in is a sandbox's. Both paths are those below the source's. */
export function isSandboxed(inner: string, isThere: (marker: string) => boolean): boolean {
  const parts = inner.split('/');
  const markerOf = (part: string, at: number): string =>
    [...parts.slice(0, at), `.${part}.etlc-${SANDBOX_MARKER}`].join('/');
  // No sandbox has the name of a partition, which spares most sources of many files the look.
  return !parts[0]?.includes('=') && parts.map(markerOf).some(isThere);
}
