/** Headrace and Spark Structured Streaming on one broker: the odd ids of a topic of JSON, into a table or a topic. */
import { join } from 'node:path';
import { startDev } from '../test/cli/command.ts';
import { CORES, startSpark } from '../test/interop/peers/spark.ts';
import { COLUMNS, quoted } from './dataset.ts';

export interface Job {
  /** Also the topic that it writes, or the folder of its table. */
  readonly name: string;
  readonly source: string;
  readonly sink: 'delta' | 'kafka';
}

export interface Contender {
  /** Makes the tables, where the system needs that done beforehand. */
  define(job: Job): Promise<void>;
  /** Returns once all that is in the source is committed. */
  drain(job: Job): Promise<void>;
  stop(): Promise<void>;
}

export async function headrace(folder: string, servers: string): Promise<Contender> {
  const { sql, stop } = await startDev(folder, ['--workers', `${CORES}`]);
  const kafka = `'format'='kafka', 'kafka.bootstrap.servers'='${servers}', 'record_format'='json'`;
  return {
    async define({ name, source, sink }) {
      const into =
        sink === 'kafka'
          ? `TBLPROPERTIES (${kafka}, 'topic'='${name}', 'streaming'='true')`
          : `LOCATION ${quoted(join(folder, name))} TBLPROPERTIES ('streaming'='true')`;
      await sql(`CREATE TABLE ${name}_sink (${COLUMNS}) ${into}`);
      await sql(`CREATE TABLE ${name}_source (${COLUMNS})
        TBLPROPERTIES (${kafka}, 'subscribe'='${source}', 'startingOffsets'='earliest')`);
    },
    async drain({ name }) {
      await sql(`START STREAM ${name} ON TABLE ${name}_sink STMPROPERTIES ('trigger'='AvailableNow')
        AS SELECT * FROM ${name}_source WHERE id % 2 = 1`);
      await sql(`AWAIT STREAM ${name} TIMEOUT '600 seconds'`);
    },
    stop: async () => void (await stop()),
  };
}

/** Spark's Kafka sink is at least once, so it has no transaction to pay for. */
const SPARK_JOB = `
  kafka = {"kafka.bootstrap.servers": args["servers"]}
  rows = (spark.readStream.format("kafka").options(**kafka, subscribe=args["source"], startingOffsets="earliest").load()
    .selectExpr("from_json(CAST(value AS STRING), '${COLUMNS}') AS row").select("row.*").where("id % 2 = 1"))
  if args["sink"] == "kafka":
    writer = rows.selectExpr("to_json(struct(*)) AS value").writeStream.format("kafka").options(**kafka, topic=args["name"])
  else:
    writer = rows.writeStream.format("delta").option("path", args["path"])
  writer.option("checkpointLocation", args["path"] + "-checkpoint").trigger(availableNow=True).start().awaitTermination()
`;

export async function spark(folder: string, servers: string): Promise<Contender> {
  const { run, stop } = await startSpark();
  return {
    define: async () => {},
    drain: (job) => run(SPARK_JOB, { ...job, servers, path: join(folder, job.name) }),
    stop,
  };
}
