/** Headrace and Spark Structured Streaming, each set up to run a Nexmark query into a new Delta table. */
import { join } from 'node:path';
import { startDev } from '../test/cli/command.ts';
import { CORES, startSpark } from '../test/interop/peers/spark.ts';
import { quoted } from './dataset.ts';
import { secondsOf } from './measurement.ts';
import { DELAY_SECONDS, EVENT_COLUMNS, FILES_PER_BATCH } from './nexmark-events.ts';
import type { NexmarkQuery } from './nexmark-queries.ts';

export interface Contender {
  /** The seconds from starting the stream until all its output is committed at `sink`. */
  time(query: NexmarkQuery, sink: string): Promise<number>;
  stop(): Promise<unknown>;
}

export type StartContender = (folder: string, events: string) => Promise<Contender>;

export const headrace: StartContender = async (folder, events) => {
  const { sql, stop } = await startDev(folder, ['--workers', `${CORES}`]);
  try {
    for (const [kind, columns] of Object.entries(EVENT_COLUMNS)) {
      await sql(`CREATE TABLE ${kind} (${columns}, WATERMARK FOR ts AS ts - INTERVAL '${DELAY_SECONDS}' SECOND)
        TBLPROPERTIES ('format'='parquet', 'path'=${quoted(join(events, kind))}, 'maxFilesPerTrigger'='${FILES_PER_BATCH}')`);
    }
    await sql('CREATE TABLE catalogue AS SELECT * FROM auction');
  } catch (error) {
    await stop();
    throw error;
  }
  let runs = 0;
  return {
    async time(query, sink) {
      const name = `run${runs++}`;
      await sql(`CREATE TABLE ${name} (${query.columns}) LOCATION ${quoted(sink)} TBLPROPERTIES ('streaming'='true')`);
      return secondsOf(async () => {
        await sql(`START STREAM ${name} ON TABLE ${name} STMPROPERTIES ('trigger'='AvailableNow') AS ${query.sql}`);
        await sql(`AWAIT STREAM ${name} TIMEOUT '600 seconds'`);
      });
    },
    stop,
  };
};

const SPARK_TABLES = `
  for kind, columns in args["columns"].items():
      files = spark.readStream.schema(columns).option("maxFilesPerTrigger", ${FILES_PER_BATCH})
      events = files.parquet(f"{args['events']}/{kind}").withWatermark("ts", "${DELAY_SECONDS} seconds")
      events.createOrReplaceTempView(kind)
  spark.read.parquet(f"{args['events']}/auction").write.format("delta").save(args["catalogue"])
  spark.read.format("delta").load(args["catalogue"]).createOrReplaceTempView("catalogue")
`;

const SPARK_STREAM = `
  frame = eval(args["spark"]) if "spark" in args else spark.sql(args["sql"])
  writer = frame.writeStream.format("delta").option("checkpointLocation", args["sink"] + "-checkpoint")
  writer.trigger(availableNow=True).start(args["sink"]).awaitTermination()
`;

export const spark: StartContender = async (folder, events) => {
  const { run, stop } = await startSpark();
  await run(SPARK_TABLES, { events, columns: EVENT_COLUMNS, catalogue: join(folder, 'catalogue') });
  return { time: (query, sink) => secondsOf(() => run(SPARK_STREAM, { ...query, sink })), stop };
};
