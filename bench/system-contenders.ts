/** Headrace and Spark Structured Streaming behind one interface, so that the system benchmarks time both alike. */
import { mkdir, mkdtemp, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { startDev } from '../test/cli/command.ts';
import { type Python, startPython } from '../test/interop/peers/python.ts';
import { CORES, startSpark } from '../test/interop/peers/spark.ts';
import { CACHE, COLUMNS, duckdbScan, fingerprint, quoted } from './dataset.ts';

/** The example's stream: the odd ids of the CSV files in `source`, into a new Delta table at `sink`. */
export interface Job {
  readonly name: string;
  readonly source: string;
  readonly sink: string;
}

export interface Contender {
  /** Makes the tables, where the system needs that done beforehand. */
  define(job: Job): Promise<void>;
  /** Returns once all that is in the source is committed. */
  drain(job: Job): Promise<void>;
  /** Leaves the stream running, with no pause between batches. */
  follow(job: Job): Promise<void>;
  stop(): Promise<void>;
}

export type StartContender = (folder: string) => Promise<Contender>;

export const headraceWith =
  (workers: number): StartContender =>
  (folder) =>
    headrace(folder, workers);

async function headrace(folder: string, workers: number): Promise<Contender> {
  const { sql, stop } = await startDev(folder, ['--workers', `${workers}`]);
  const start = (name: string, properties: string) =>
    sql(`START STREAM ${name} ON TABLE ${name}_sink STMPROPERTIES (${properties})
      AS SELECT * FROM ${name}_source WHERE id % 2 = 1`);
  return {
    async define({ name, source, sink }) {
      await sql(`CREATE TABLE ${name}_source (${COLUMNS}) TBLPROPERTIES ('format'='csv', 'path'=${quoted(source)})`);
      await sql(`CREATE TABLE ${name}_sink (${COLUMNS}) LOCATION ${quoted(sink)} TBLPROPERTIES ('streaming'='true')`);
    },
    async drain({ name }) {
      await start(name, "'trigger'='AvailableNow'");
      await sql(`AWAIT STREAM ${name} TIMEOUT '600 seconds'`);
    },
    follow: async ({ name }) => void (await start(name, "'trigger'='ProcessingTime', 'interval'='0 seconds'")),
    stop: async () => void (await stop()),
  };
}

const SPARK_WRITER = `(
  spark.readStream.schema("${COLUMNS}").csv(args["source"]).where("id % 2 = 1")
  .writeStream.format("delta").option("checkpointLocation", args["sink"] + "-checkpoint"))`;

/** Its first batch makes the table, which is quicker than a CREATE TABLE and a batch. */
async function spark(): Promise<Contender> {
  const { run, stop } = await startSpark();
  return {
    define: async () => {},
    drain: (job) => run(`${SPARK_WRITER}.trigger(availableNow=True).start(args["sink"]).awaitTermination()`, job),
    follow: (job) => run(`${SPARK_WRITER}.trigger(processingTime="0 seconds").start(args["sink"])`, job),
    stop,
  };
}

export interface Trial {
  readonly start: StartContender;
  /** Empty, and removed afterwards. */
  readonly folder: string;
  readonly python: Python;
}

/** One after the other, so that each has the whole machine. */
export async function onEach<Figure>(
  starts: readonly StartContender[],
  run: (trial: Trial) => Promise<Figure>,
): Promise<Figure[]> {
  await mkdir(CACHE, { recursive: true });
  const python = await startPython();
  const on = async (start: StartContender) => {
    const folder = await mkdtemp(join(CACHE, 'trial-'));
    return run({ start, folder, python }).finally(() => rm(folder, { recursive: true, force: true }));
  };
  try {
    const figures = [];
    for (const start of starts) figures.push(await on(start));
    return figures;
  } finally {
    await python.stop();
  }
}

export async function onBoth<Figure>(run: (trial: Trial) => Promise<Figure>): Promise<{ ours: Figure; spark: Figure }> {
  const figures = await onEach([headraceWith(CORES), spark], run);
  return { ours: figures[0], spark: figures[1] };
}

/** DuckDB runs the same query over `files`, and must find the same rows in each sink. */
export async function checkSinks(python: Python, files: readonly string[], sinks: readonly string[]): Promise<void> {
  const expected = await fingerprint(python, `${duckdbScan('csv', files)} WHERE id % 2 = 1`);
  for (const sink of sinks) {
    const found = await fingerprint(python, `delta_scan(${quoted(sink)})`);
    if (found !== expected) throw new Error(`${sink} holds ${found}, but DuckDB computes ${expected}.`);
  }
}
