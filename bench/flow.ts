/** The ingest benchmark as a YAML project against the same as SQL: each is one run of the command, on one warm system. */
import { mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { launch, startDev } from '../test/cli/command.ts';
import { startPython } from '../test/interop/peers/python.ts';
import { CORES } from '../test/interop/peers/spark.ts';
import { CACHE, COLUMNS, dataset, quoted } from './dataset.ts';
import { type Benchmark, measurement, median, secondsOf } from './measurement.ts';
import { checkSinks } from './system-contenders.ts';

const FIELDS = COLUMNS.split(', ').map((column) => column.split(' '));

const PROJECT = `
relations:
  source:
    kind: file
    location: $source
    schema: { kind: inline, fields: ${JSON.stringify(FIELDS.map(([name, type]) => ({ name, type })))} }
mappings:
  odd: { kind: readStream, relation: source, filter: id % 2 = 1 }
targets:
  ingest: { kind: stream, mapping: odd, trigger: once, relation: { kind: deltaFile, location: $sink } }
`;

const script = (source: string, name: string) => `
  CREATE TABLE ${name}_source (${COLUMNS}) TBLPROPERTIES ('format'='csv', 'path'=${quoted(source)});
  CREATE TABLE ${name}_sink (${COLUMNS}) LOCATION '${name}' TBLPROPERTIES ('streaming'='true');
  START STREAM ${name} ON TABLE ${name}_sink STMPROPERTIES ('trigger'='AvailableNow')
  AS SELECT * FROM ${name}_source WHERE id % 2 = 1;
  AWAIT STREAM ${name} TIMEOUT '600 seconds'`;

const flow: Benchmark = async ({ quick }) => {
  const { rows, files, runs } = quick ? { rows: 200_000, files: 4, runs: 1 } : { rows: 5_000_000, files: 50, runs: 5 };
  await mkdir(CACHE, { recursive: true });
  const cwd = await mkdtemp(join(CACHE, 'trial-'));
  const python = await startPython();
  const seconds = { project: [] as number[], sql: [] as number[] };
  const time = (...args: string[]) =>
    secondsOf(async () => {
      const { status, stderr } = await launch(args, { cwd }).ended;
      if (status !== 0) throw new Error(stderr);
    });
  try {
    const input = await dataset(python, { format: 'csv', rows, files });
    await writeFile(join(cwd, 'project.yml'), PROJECT);
    const dev = await startDev(cwd, ['--workers', `${CORES}`]);
    const sinks: string[] = [];
    try {
      // The first pair only warms the system up.
      for (let run = 0; run <= runs; run++) {
        seconds.sql.push(await time('sql', '-e', script(input.folder, `sql${run}`)));
        seconds.project.push(await time('flow', 'project', 'build', `-Dsource=${input.folder}`, `-Dsink=flow${run}`));
        sinks.push(join(cwd, `sql${run}`), join(cwd, `flow${run}`));
      }
    } finally {
      await dev.stop();
    }
    await checkSinks(python, input.files, sinks);
  } finally {
    await python.stop();
    await rm(cwd, { recursive: true, force: true });
  }
  const work = `Ingest ${rows.toLocaleString('en')} rows as a YAML project, the whole command, median of ${runs}`;
  const peer = { name: 'As SQL', value: median(seconds.sql.slice(1)) };
  return [measurement({ work, unit: 's', ours: median(seconds.project.slice(1)), peer, target: { atMost: 1.1 } })];
};

export default flow;
