/** Each target prepares its valid input once, and gives a function that tries one mutation of it. */
import { avro, csv, debezium, json, parquetFiles, recordBatches } from './fuzz-formats.ts';
import { functions, projects, queries, statements, streams } from './fuzz-sql.ts';
import { cursors, deletionVectors, deltaLog, logCheckpoints, stateFiles } from './fuzz-stored.ts';

/** With how many seeds an ordinary run tries. */
export const TARGETS = {
  queries: [queries, 100],
  functions: [functions, 150],
  streams: [streams, 25],
  statements: [statements, 5],
  projects: [projects, 12],
  csv: [csv, 100],
  json: [json, 100],
  debezium: [debezium, 100],
  avro: [avro, 25],
  parquetFiles: [parquetFiles, 400],
  recordBatches: [recordBatches, 400],
  deltaLog: [deltaLog, 25],
  logCheckpoints: [logCheckpoints, 10],
  deletionVectors: [deletionVectors, 8],
  stateFiles: [stateFiles, 6],
  cursors: [cursors, 100],
};
