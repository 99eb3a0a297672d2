/** A system with one of everything, and statements of every kind for it. */
import { World } from '../simulation/world.ts';

export const PASSWORD = 'hunter2-hunter2';
const BROKER = `'kafka.bootstrap.servers'='broker:9092', 'kafka.security.protocol'='SASL_SSL',
  'kafka.sasl.mechanism'='PLAIN', 'kafka.sasl.username'='u', 'kafka.sasl.password'='${PASSWORD}'`;
const ONCE = "STMPROPERTIES ('trigger'='Once')";

export async function statementsWorld(world = new World()) {
  await world.write('in/0.csv', '1,a\n2,b\nbad,c\n');
  await world.kafka.send('in', ['3,c']);
  await world.sql(`
    CREATE TABLE files (k INT, v STRING) WITH ('format'='csv', 'path'='in', 'bad_records_action'='REDIRECT');
    CREATE TABLE topic (k INT, v STRING) WITH ('format'='kafka', 'subscribe'='in', 'startingOffsets'='earliest', ${BROKER});
    CREATE TABLE export (k INT, v STRING) PARTITIONED BY (v) WITH ('format'='json', 'path'='out', 'streaming'='true');
    CREATE TABLE plain (k INT, v STRING) PARTITIONED BY (v) WITH ('streaming'='true');
    CREATE TABLE keyed (k INT, v STRING, PRIMARY KEY (k))
      WITH ('streaming'='true', 'log.system'='kafka', 'kafka.topic'='log', ${BROKER});
    CREATE TABLE spare (k INT);
    CREATE VIEW seen AS SELECT k FROM plain;
    INSERT INTO keyed VALUES (1, 'x');
    START STREAM job ON TABLE plain ${ONCE} AS SELECT * FROM files;
    AWAIT STREAM job`);
  return world;
}

/** By their kind in the syntax tree. They can run alone, or all in this order. */
export const STATEMENTS = {
  query: [
    'SELECT * FROM plain VERSION AS OF 1 JOIN topic USING (k)',
    "SET 'execution.runtime-mode' = 'streaming'; SELECT * FROM keyed /*+ OPTIONS('log.scan'='full') */ LIMIT 1",
  ],
  explain: [
    'EXPLAIN SELECT * FROM topic, keyed',
    `EXPLAIN START STREAM s ON TABLE keyed ${ONCE} AS SELECT * FROM topic`,
  ],
  set: ['SET', "SET TIME ZONE '+05:30'"],
  showTables: ['SHOW TABLES'],
  showViews: ['SHOW VIEWS'],
  showStreams: ['SHOW STREAMS ON TABLE plain'],
  showFunctions: ["SHOW FUNCTIONS LIKE 'a*'"],
  showProperties: ['SHOW TBLPROPERTIES topic', "SHOW TBLPROPERTIES keyed ('kafka.sasl.password')"],
  showBadRecords: ['SHOW BAD RECORDS FOR STREAM job LIMIT 5'],
  describeTable: ['DESCRIBE EXTENDED topic', 'DESCRIBE EXTENDED keyed', 'DESCRIBE seen'],
  describeFunction: ['DESCRIBE FUNCTION abs'],
  describeHistory: ['DESCRIBE HISTORY keyed LIMIT 9'],
  describeStream: ['DESCRIBE STREAM job'],
  createTable: [
    "CREATE TABLE a (k DECIMAL(8, 2) NOT NULL COMMENT 'c', v MAP<STRING, ARRAY<STRUCT<x: DATE>>>) LOCATION 'lake/a'",
    "CREATE TABLE b (k INT, ts TIMESTAMP, WATERMARK FOR ts AS ts - INTERVAL '5' SECOND) USING csv LOCATION 'in'",
    "CREATE TABLE IF NOT EXISTS c PARTITIONED BY (v) WITH ('snapshot.time-retained'='1 d') AS SELECT * FROM topic",
    "CREATE TABLE d (k INT, v INT, PRIMARY KEY (k) NOT ENFORCED) WITH ('bucket'='2', 'sequence.field'='v')",
  ],
  createView: ['CREATE OR REPLACE VIEW w (n) AS WITH x AS (SELECT k FROM seen) SELECT k + 1 FROM x'],
  insert: [
    "INSERT INTO keyed (k, v) VALUES (2, 'y'), (1, NULL)",
    "INSERT OVERWRITE plain PARTITION (v = 'a') SELECT k FROM keyed",
    'INSERT INTO export SELECT * FROM plain',
  ],
  update: ["UPDATE keyed SET v = upper(v) || '!' WHERE k IN (1, 2)"],
  delete: ["DELETE FROM plain WHERE k BETWEEN 1 AND 2 AND v LIKE 'a%'"],
  merge: [
    `MERGE INTO plain t USING keyed s ON t.k = s.k WHEN MATCHED AND s.v > 'a' THEN UPDATE SET k = s.k + 9
     WHEN NOT MATCHED THEN INSERT * WHEN NOT MATCHED BY SOURCE THEN DELETE`,
  ],
  truncate: ['TRUNCATE TABLE plain', 'TRUNCATE TABLE export'],
  alterTable: [
    'ALTER TABLE spare ADD COLUMNS (w ARRAY<INT>, x DOUBLE)',
    "ALTER TABLE spare SET TBLPROPERTIES ('delta.columnMapping.mode'='name'); ALTER TABLE spare RENAME COLUMN k TO j",
    `ALTER TABLE keyed SET TBLPROPERTIES ('kafka.sasl.password'='${PASSWORD}!'); DESCRIBE HISTORY keyed`,
  ],
  optimize: ['OPTIMIZE plain'],
  vacuum: ['VACUUM plain RETAIN 0 HOURS'],
  startStream: [
    `START STREAM s ON TABLE keyed ${ONCE} AS SELECT k, max(v) AS v FROM topic GROUP BY k`,
    `START STREAM e ON TABLE export STMPROPERTIES ('trigger'='Once', 'checkpointLocation'='kept') AS SELECT * FROM plain`,
  ],
  awaitStream: ["AWAIT STREAM job TIMEOUT '5 seconds'"],
  stopStream: ['STOP STREAM job'],
  dropStream: ['DROP STREAM IF EXISTS job'],
  dropView: ['DROP VIEW seen'],
  dropTable: ['DROP TABLE keyed', 'DROP TABLE IF EXISTS export PURGE'],
};
