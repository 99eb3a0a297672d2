/** What the engine benchmarks run: a file on disk, through the SQL engine, to Parquet files on disk, on one thread. */
import { closeSync, fstatSync, openSync, readSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { ScanRequest } from '../src/columns/batch.ts';
import type { Schema } from '../src/columns/types.ts';
import { analyze } from '../src/engine/analyze.ts';
import { execute } from '../src/engine/execute.ts';
import { type BadRecord, type ByteSource, FILE_START } from '../src/formats/format.ts';
import { ParquetWriter } from '../src/formats/parquet/writer.ts';
import { FORMATS } from '../src/formats/registry.ts';
import { Options } from '../src/options.ts';
import { parseQuery, parseStatement } from '../src/sql/parse.ts';

export const FILTER = 'id % 2 = 1';

const CHUNK_BYTES = 1 << 20;
/** A writer holds its file in memory, so a long output is cut into files, as a sink cuts it. */
const FILE_BYTES = 8 << 20;

export interface Job {
  readonly format: string;
  /** As CREATE TABLE lists them. */
  readonly columns: string;
  /** Over the table `source`. By default, all of the rows that pass `FILTER`. */
  readonly query?: string;
  readonly input: string;
  /** An empty folder. */
  readonly output: string;
}

export async function runJob(job: Job, afterBatch?: () => void): Promise<void> {
  const { format, columns, query = `SELECT * FROM source WHERE ${FILTER}`, input, output } = job;
  const schema = schemaOf(columns);
  const plan = analyze(parseQuery(query), () => schema);
  const read = FORMATS.get(format)?.(schema, new Options({}, 'the benchmark'));
  if (!read) throw new Error(`There is no format "${format}".`);
  const descriptor = openSync(input, 'r');
  const whole = { from: FILE_START, maxBytes: Number.POSITIVE_INFINITY, final: true, onBadRecord: refuse };
  const scan = (_: unknown, request: ScanRequest) => read(fileSource(descriptor), { ...request, ...whole });

  let writer = new ParquetWriter(plan.schema);
  let files = 0;
  const save = () => writeFileSync(join(output, `${files++}.parquet`), writer.finish().bytes);
  try {
    for await (const batch of execute(plan, { scan, now: Date.now() })) {
      writer.write(batch);
      afterBatch?.();
      if (writer.size < FILE_BYTES) continue;
      save();
      writer = new ParquetWriter(plan.schema);
    }
    save();
  } finally {
    closeSync(descriptor);
  }
}

export function schemaOf(columns: string): Schema {
  const statement = parseStatement(`CREATE TABLE source (${columns})`);
  if (statement.kind !== 'createTable' || !statement.columns) throw new Error(`"${columns}" is no column list.`);
  return statement.columns.map(({ name, type }) => ({ name, type }));
}

function refuse({ line, cause }: BadRecord): never {
  throw new Error(`Line ${line} of the input is bad: ${cause}.`);
}

/** Reads block, so that no other thread does a share of the work. */
function fileSource(descriptor: number): ByteSource {
  async function read(start: number, end: number): Promise<Uint8Array> {
    const bytes = new Uint8Array(Buffer.allocUnsafeSlow(end - start).buffer);
    if (readSync(descriptor, bytes, 0, bytes.length, start) < bytes.length) throw new Error('The input has shrunk.');
    return bytes;
  }
  return {
    size: fstatSync(descriptor).size,
    read,
    async *stream(start, end) {
      for (let at = start; at < end; at += CHUNK_BYTES) yield read(at, Math.min(at + CHUNK_BYTES, end));
    },
  };
}
