import { Problem } from '../../compiler/entry/errors.ts';

import { CellReaders } from './cell-reader.ts';
import type { FileReader, FileRequest } from './file-reader.ts';
import { isVeryLong, LONGEST_ROW } from './limits.ts';

/** Text needs a copy for its encoding, or for a lone carriage return, which DuckDB misreads. */
export function lineReader({ file }: FileRequest): FileReader {
  return {
    cells: new CellReaders({}),
    begin(sink) {
      let rest = '';
      return (chunk, isLast) => {
        const text = rest + chunk;
        const cut = isLast
          ? text.length
          : Math.max(text.lastIndexOf('\n'), text.lastIndexOf('\r', text.length - 2)) + 1;
        const lines = text.slice(0, cut);
        rest = text.slice(cut);
        // Only its first line can have begun in an earlier chunk.
        if (Math.max(rest.length, lines.length > LONGEST_ROW ? `${lines}\n`.search(/[\r\n]/) : 0) > LONGEST_ROW)
          throw new Problem(
            'badValue',
            `${file.name}: a line is longer than the limit of ${LONGEST_ROW.toLocaleString('en-US')} characters.`,
            'Check that it is a text file.',
          );
        if (/\r(?!\n)/.test(lines) || isVeryLong(text)) sink.needsCopy();
        if (sink.writes && lines !== '') sink.row(lines.replace(/\r\n?/g, '\n').replace(/\n$/, ''));
      };
    },
  };
}
