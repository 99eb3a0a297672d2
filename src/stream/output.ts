/** Writes a task's rows to the sink in as many files as `parallelism` and `rebalance` allow or ask for. */
import { type Batch, takeRows } from '../columns/batch.ts';
import type { OpenSink, SinkWriter, WriteOptions } from '../connectors/connector.ts';
import { HeadraceError } from '../errors.ts';

export interface FileCount {
  /** The most files for each partition. */
  readonly parallelism?: number;
  /** Exactly that many, about equal. */
  readonly rebalance?: boolean;
}

/** A file that may not be closed early is held in memory, so the input must be small enough for that. */
const INPUT_BYTES_PER_FILE = 32 << 20;
const REBALANCED_INPUT_BYTES = 64 << 20;

export function mostInputFor({ parallelism, rebalance }: FileCount): number | undefined {
  const bytes = parallelism && parallelism * INPUT_BYTES_PER_FILE;
  return bytes && rebalance ? Math.min(bytes, REBALANCED_INPUT_BYTES) : bytes;
}

export function checkFileCount({ rebalance }: FileCount, sink: OpenSink, table: string): void {
  if (!rebalance || (sink.join && !sink.merges)) return;
  const message = `Table "${table}" has a primary key or buckets, which decide its files, so it cannot be rebalanced.`;
  throw new HeadraceError('INVALID_ARGUMENT', `${message} Remove 'rebalance'.`);
}

export function outputWriter<Staged>(
  sink: Pick<OpenSink<Staged>, 'join' | 'writer'>,
  label: string,
  warn: (message: string) => void,
  { parallelism, rebalance, overwrite, partitionsOnly }: FileCount & Omit<WriteOptions, 'mostFiles'>,
): SinkWriter<Staged> {
  const { join } = sink;
  if (!rebalance || !parallelism || !join)
    return sink.writer(label, warn, { overwrite, partitionsOnly, mostFiles: parallelism });
  const writers = Array.from({ length: parallelism }, (_, i) =>
    sink.writer(`${label}-${i}`, warn, { overwrite, partitionsOnly, mostFiles: 1 }),
  );
  return dealingTo(writers, join);
}

/** Deals rows like cards, so that the files of each partition come out alike. */
function dealingTo<Staged>(
  writers: readonly SinkWriter<Staged>[],
  join: (outputs: readonly Staged[]) => Staged,
): SinkWriter<Staged> {
  const count = writers.length;
  let dealt = 0;
  return {
    async write(batch: Batch) {
      for (let first = 0; first < Math.min(count, batch.length); first++) {
        const rows = new Int32Array(Math.ceil((batch.length - first) / count)).map((_, i) => first + i * count);
        await writers[(dealt + first) % count].write(takeRows(batch, rows));
      }
      dealt += batch.length;
    },
    async finish() {
      const outputs: (Staged | undefined)[] = [];
      for (const writer of writers) outputs.push(await writer.finish());
      const written = outputs.filter((output) => output !== undefined);
      return written.length > 0 ? join(written) : undefined;
    },
    async abort() {
      await Promise.all(writers.map((writer) => writer.abort()));
    },
  };
}
