/** Freezes a function at each of its requests in turn. */
import { expect } from 'vitest';
import type { Interceptor, World } from './world.ts';

export type Victim } from './sweeps.ts';

import { type Interceptor, World } from './world.ts';

const RUN = { kind: 'run', stream: 'job' } as const;
const LEASE_SECONDS = 31;
const LONG_ENOUGH = 130;

const start = (tag: string, name = 'job') => `START STREAM ${name} ON TABLE sink
  STMPROPERTIES (${CONTINUOUS}, 'bad_records_action'='REDIRECT') AS SELECT n, '${tag}' AS tag FROM source`;
const tagged = (world: World, tag: string) => world.column(`SELECT n FROM sink WHERE tag = '${tag}' ORDER BY n`);
const logOf = (world: World) => world.urls('file:///state/warehouse/sink/_delta_log/');

/** Two batches are waiting, the first with a bad record, and no function has run. */
export async function twoFilesWaiting() {
  const world = new World();
  await world.write('in/a.csv', lines([0, 1, 'bad', 2]), { event: false });
  await world.write('in/b.csv', lines([3, 4, 5]), { event: false });
  await world.sql(`
    CREATE TABLE source (n INT) TBLPROPERTIES ('format'='csv', 'path'='in', 'maxFilesPerTrigger'='1');
    CREATE TABLE sink (n INT, tag STRING) TBLPROPERTIES ('streaming'='true');
    ${start('first')}`);
  world.messages = [];
  return world;
}

/** A batch is committed, and its function died before it could publish. */
export async function unpublishedBatch() {
  const world = await twoFilesWaiting();
  let committed = false;
  const diesAfterCommit: Interceptor = async ({ name, args }, send) => {
    if (committed) throw new Error('dead');
    committed = name === 'objects.put' && String(args[0]).endsWith('checkpoint.json');
    return send();
  };
  await expect(world.handle(RUN, diesAfterCommit)).rejects.toThrow('dead');
  return world;
}

export async function expectEachRowOnce(world: World, rows: number, tag = 'first') {
  await world.pass(LONG_ENOUGH);
  expect(await tagged(world, tag)).toEqual(range(0, rows));
  expect(await world.column('SHOW BAD RECORDS FOR STREAM job')).toHaveLength(1);
  const counts = { status: 'Started', output_rows: rows, bad_records: 1, backlog: 0, last_error: null };
  expect(await world.describe('job')).toMatchObject(counts);
}


