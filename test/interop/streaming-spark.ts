/** Feeds streaming cases to real Spark Structured Streaming. */
import { CORES, JAVA_IN_TESTS, startSpark } from './peers/spark.ts';
import { columnList, jsonLines, type StreamingCase } from './streaming-case.ts';

/** These queries are tiny, so compiling them, and guarding their checkpoints, would take most of the time. */
const SETTINGS = {
  'spark.driver.extraJavaOptions': `${JAVA_IN_TESTS} -Xms1g -Djdk.lang.Process.launchMechanism=VFORK`,
  'spark.sql.extensions': '',
  'spark.sql.catalog.spark_catalog': 'builtin',
  'spark.sql.shuffle.partitions': '1',
  'spark.sql.leafNodeDefaultParallelism': '1',
  'spark.sql.codegen.wholeStage': 'false',
  'spark.sql.adaptive.enabled': 'false',
  'spark.sql.artifact.isolation.enabled': 'false',
  'spark.sql.streaming.checkpoint.fileChecksum.enabled': 'false',
  'spark.sql.streaming.checkpointFileManagerClass':
    'org.apache.spark.sql.execution.streaming.checkpointing.FileSystemBasedCheckpointFileManager',
  'spark.hadoop.fs.file.impl': 'org.apache.hadoop.fs.RawLocalFileSystem',
};

/** The rows of all a case's tables come in one file, each line after its table's name, so that they make one batch. */
const ANSWER = `
  import logging, os
  from concurrent.futures import ThreadPoolExecutor
  from pyspark.errors import PySparkException

  logging.disable(logging.ERROR)
  spark.sparkContext.setLogLevel("OFF")

  def frame_of(session, case, folder):
      streams = case["mode"] != "batch"
      lines = session.readStream.option("maxFilesPerTrigger", 1).text(folder) if streams else session.read.text(folder)
      scope = {"sql": session.sql}
      for table in case["tables"]:
          name = table["name"]
          if "lines" in table:
              own = session.sql("SELECT explode(CAST(? AS ARRAY<STRING>)) AS json", [table["lines"]])
          else:
              own = lines.where(f"value LIKE '{name} %'").selectExpr(f"substr(value, {len(name) + 2}) AS json")
          rows = own.selectExpr(f"from_json(json, '{table['columns']}') AS r").select("r.*")
          if "watermark" in table:
              column, seconds = table["watermark"]
              rows = rows.withWatermark(column, f"{seconds} seconds")
          rows.createOrReplaceTempView(name)
          scope[name] = rows
      return eval(case["spark"], scope) if "spark" in case else session.sql(case["query"])

  def outputs_of(session, case, folder):
      def write(number):
          draft = f"{folder}/.draft"
          with open(draft, "w") as file:
              file.write(case["files"][number])
          os.utime(draft, (1e9 + number, 1e9 + number))
          os.rename(draft, f"{folder}/{number}")

      numbers = range(len(case["files"]))
      for number in numbers if case["atOnce"] else []:
          write(number)
      frame = frame_of(session, case, folder)
      names = frame.columns
      text = frame.toDF(*(f"c{i}" for i in range(len(names)))).selectExpr(*(f"string(c{i})" for i in range(len(names))))
      if case["mode"] == "batch":
          return {"names": names, "outputs": [text.collect()]}
      name = os.path.basename(folder)
      writer = text.writeStream.format("memory").queryName(name).outputMode(case["mode"])
      query = writer.option("checkpointLocation", folder + "-checkpoint").start()
      try:
          outputs = []
          for number in [None] if case["atOnce"] else numbers:
              if number is not None:
                  write(number)
              # A listing that began before the file came may end the first wait.
              query.processAllAvailable()
              query.processAllAvailable()
              outputs.append(session.table(name).collect())
          return {"names": names, "outputs": outputs}
      finally:
          query.stop()

  def answer(numbered):
      folder = os.path.abspath(f"case{numbered[0]}")
      os.mkdir(folder)
      try:
          return outputs_of(spark.newSession(), numbered[1], folder)
      except PySparkException as error:
          return {"refusal": str(error)[:600]}

  with ThreadPoolExecutor(${CORES + 1}) as pool:
      result = list(pool.map(answer, enumerate(args)))
`;

/** `outputs` has all that the sink has been given, as text, after each batch. */
export type SparkAnswer = { names: string[]; outputs: (string | null)[][][] } | { refusal: string };

function request({ tables, query, spark, mode = 'append', batches, backlog }: StreamingCase) {
  const linesOf = ([name, rows]) => jsonLines(tables[name], rows).map((line) => `${name} ${line}\n`);
  return {
    query,
    spark,
    mode,
    atOnce: backlog || mode === 'batch',
    files: batches.map((batch) => Object.entries(batch).flatMap(linesOf).join('')),
    tables: Object.entries(tables).map(([name, table]) => ({
      name,
      columns: columnList(table),
      watermark: table.watermark,
      lines: table.rows && jsonLines(table, table.rows),
    })),
  };
}

export async function askSpark(cases: StreamingCase[]): Promise<SparkAnswer[]> {
  const spark = await startSpark(SETTINGS);
  return spark.run<SparkAnswer[]>(ANSWER, cases.map(request)).finally(() => spark.stop());
}
