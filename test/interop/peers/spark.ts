/** Real Spark with Delta Lake, on loopback. It is slow to start, so keep one for a whole suite. */
import { jarsPath } from './installed.ts';
import { type Python, startPython } from './python.ts';

/** `run` also has the session `spark` in scope. */
export interface Spark extends Python {
  sql(statement: string): Promise<unknown[][]>;
}

/** The default of 200 shuffle and 50 snapshot partitions would be unfair to Spark on a small machine. */
export const CORES = 2;

const SETTINGS = {
  'spark.master': `local[${CORES}]`,
  'spark.driver.memory': '6g',
  'spark.driver.host': '127.0.0.1',
  'spark.driver.bindAddress': '127.0.0.1',
  'spark.ui.enabled': 'false',
  'spark.ui.showConsoleProgress': 'false',
  'spark.sql.extensions': 'io.delta.sql.DeltaSparkSessionExtension',
  'spark.sql.catalog.spark_catalog': 'org.apache.spark.sql.delta.catalog.DeltaCatalog',
  'spark.sql.session.timeZone': 'UTC',
  'spark.sql.ansi.enabled': 'false',
  'spark.sql.shuffle.partitions': `${CORES}`,
  'spark.databricks.delta.snapshotPartitions': `${CORES}`,
};

/** A test's session is too short to repay Java's optimising compiler. A benchmark's has it. */
export const JAVA_IN_TESTS = '-XX:TieredStopAtLevel=1 -XX:+UseSerialGC -XX:ReservedCodeCacheSize=256m';

/** Most of Spark's time on tiny tables goes to compiling code and to checksum files. */
export const FOR_TINY_TABLES = {
  'spark.sql.codegen.wholeStage': 'false',
  'spark.databricks.delta.writeChecksumFile.enabled': 'false',
};

const START_SESSION = `
  import os, sys
  from pyspark.sql import SparkSession

  os.environ.pop("SPARK_HOME", None)
  os.environ.update(SPARK_LOCAL_IP="127.0.0.1", SPARK_LOCAL_DIRS=os.getcwd(), PYSPARK_PYTHON=sys.executable)
  spark = SparkSession.builder.config(map=args).getOrCreate()
  spark.sparkContext.setLogLevel("ERROR")
`;

export async function startSpark(settings: Readonly<Record<string, string>> = {}): Promise<Spark> {
  const classPath = `${jarsPath()}/*`;
  const python = await startPython();
  try {
    await python.run(START_SESSION, {
      ...SETTINGS,
      ...(process.env.VITEST && { 'spark.driver.extraJavaOptions': JAVA_IN_TESTS }),
      'spark.driver.extraClassPath': classPath,
      ...settings,
    });
  } catch (error) {
    await python.stop();
    throw error;
  }
  return { ...python, sql: (statement) => python.run('result = spark.sql(args).collect()', statement) };
}
