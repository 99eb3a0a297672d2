/** Headrace, Spark and delta-rs behind one interface for upserts. Each writes its own table, with the change feed on. */
import { startDev } from '../test/cli/command.ts';
import type { Python } from '../test/interop/peers/python.ts';
import { CORES, startSpark } from '../test/interop/peers/spark.ts';
import { COLUMNS, type Dataset, quoted } from './dataset.ts';

export interface KeyedTable {
  readonly name: string;
  readonly location: string;
  readonly vectors: boolean;
}

export interface Merger {
  load(table: KeyedTable, rows: Dataset): Promise<unknown>;
  /** Returns the work to be timed: from a Parquet file to its commit. */
  prepare(table: KeyedTable, upserts: Dataset): Promise<() => Promise<unknown>>;
  stop(): Promise<unknown>;
}

const propertiesOf = ({ vectors }: KeyedTable) =>
  `TBLPROPERTIES ('delta.enableChangeDataFeed'='true', 'delta.enableDeletionVectors'='${vectors}')`;

export async function headrace(folder: string): Promise<Merger> {
  const { sql, stop } = await startDev(folder, ['--workers', `${CORES}`]);
  let sources = 0;
  const prepare = async ({ name }: KeyedTable, rows: Dataset) => {
    const source = `source${sources++}`;
    await sql(`CREATE TABLE ${source} (${COLUMNS}) TBLPROPERTIES ('format'='parquet', 'path'=${quoted(rows.folder)})`);
    return () => sql(`INSERT INTO ${name} SELECT * FROM ${source}`);
  };
  return {
    async load(table, rows) {
      const place = `LOCATION ${quoted(table.location)}`;
      await sql(`CREATE TABLE ${table.name} (${COLUMNS}, PRIMARY KEY (id)) ${place} ${propertiesOf(table)}`);
      await (await prepare(table, rows))();
    },
    prepare,
    stop,
  };
}

export async function spark(): Promise<Merger> {
  const { sql, stop } = await startSpark();
  const target = ({ location }: KeyedTable) => `delta.\`${location}\``;
  const source = ({ folder }: Dataset) => `parquet.\`${folder}\``;
  return {
    load: (table, rows) =>
      sql(`CREATE TABLE ${target(table)} USING delta ${propertiesOf(table)} AS SELECT * FROM ${source(rows)}`),
    prepare: async (table, upserts) => () =>
      sql(`MERGE INTO ${target(table)} AS t USING ${source(upserts)} AS s ON t.id = s.id
        WHEN MATCHED THEN UPDATE SET * WHEN NOT MATCHED THEN INSERT *`),
    stop,
  };
}

const DELTA_RS_LOAD = `
  import pyarrow.dataset
  from deltalake import write_deltalake
  rows = pyarrow.dataset.dataset(args["folder"]).scanner().to_reader()
  write_deltalake(args["location"], rows, configuration={"delta.enableChangeDataFeed": "true"})
`;

const DELTA_RS_MERGE = `
  import pyarrow.parquet
  from deltalake import DeltaTable
  upserts = pyarrow.parquet.read_table(args["folder"])
  merge = DeltaTable(args["location"]).merge(upserts, "t.id = s.id", source_alias="s", target_alias="t")
  merge.when_matched_update_all().when_not_matched_insert_all().execute()
`;

/** It writes no deletion vectors. */
export function deltaRs(python: Python): Merger {
  return {
    load: (table, rows) => python.run(DELTA_RS_LOAD, { ...table, ...rows }),
    prepare: async (table, upserts) => () => python.run(DELTA_RS_MERGE, { ...table, ...upserts }),
    stop: async () => {},
  };
}
