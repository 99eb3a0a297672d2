/** Lets several functions each read some of the files of a batch. */
import type { Division } from '../connector.ts';
import { FileBatch, type FileOffset, type FilePart, type FileSourceParts } from './file-batch.ts';

export function fileDivision(parts: FileSourceParts): Division<FileOffset, FilePart> {
  return {
    open: ({ tasks, maxBytes }) => new FileBatch(parts, tasks, maxBytes, false),
    join: (offsets) => ({
      files: offsets.flatMap(({ files }) => files),
      settled: offsets.flatMap(({ settled }) => settled),
    }),
  };
}
