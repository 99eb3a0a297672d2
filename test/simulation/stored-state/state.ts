/** A small system's life up to a crash, and what must come of it when it is resumed. */
import { gunzipSync, gzipSync } from 'node:zlib';
import { expect } from 'vitest';
import { CONTINUOUS } from '../numbers.ts';
import { World } from '../world.ts';

const SCRIPT = `
  CREATE TABLE sales (shop STRING, amount INT, at TIMESTAMP, WATERMARK FOR at AS at - INTERVAL '10' SECOND)
    WITH ('format'='csv', 'path'='sales');
  CREATE TABLE copied (shop STRING, amount INT) PARTITIONED BY (shop) WITH ('streaming'='true');
  CREATE TABLE minutes (minute INT, amount BIGINT) WITH ('streaming'='true');
  CREATE TABLE shops (shop STRING) WITH ('format'='json', 'path'='shops', 'streaming'='true');
  CREATE TABLE totals (shop STRING PRIMARY KEY, amount BIGINT)
    WITH ('streaming'='true', 'changelog-file'='true', 'delta.enableDeletionVectors'='true', 'delta.checkpointInterval'='2');
  CREATE TABLE large (shop STRING PRIMARY KEY, amount BIGINT) WITH ('streaming'='true');
  CREATE VIEW grand_total AS SELECT sum(amount) AS amount FROM totals;
  START STREAM copying ON TABLE copied STMPROPERTIES (${CONTINUOUS}) AS SELECT shop, amount FROM sales;
  START STREAM by_minute ON TABLE minutes STMPROPERTIES (${CONTINUOUS})
    AS SELECT minute(window.start) AS minute, sum(amount) AS amount FROM sales GROUP BY window(at, '1 minute');
  START STREAM new_shops ON TABLE shops STMPROPERTIES (${CONTINUOUS}) AS SELECT DISTINCT shop FROM sales;
  START STREAM by_shop ON TABLE totals STMPROPERTIES (${CONTINUOUS})
    AS SELECT shop, sum(amount) AS amount FROM sales GROUP BY shop;
  START STREAM keep_large ON TABLE large STMPROPERTIES (${CONTINUOUS}) AS SELECT * FROM totals WHERE amount > 4`;

const sale = (shop: string, amount: number, time: string) => `${shop},${amount},2026-01-01 00:${time}\n`;

/** It ends with a stream stopped, two windows open, and a batch each of two streams committed but not published. */
export async function writeState(): Promise<Buffer> {
  const world = new World();
  await world.sql(SCRIPT);
  await world.write('sales/1.csv', sale('east', 1, '00:10') + sale('west', 2, '00:20'));
  await world.pass(20);
  await world.write('sales/2.csv', sale('east', 4, '01:58') + sale('north', 8, '02:05'));
  await world.pass(20);
  await world.sql('STOP STREAM new_shops');
  await world.write('sales/3.csv', sale('west', 16, '02:06'), { event: false });
  await world
    .handle({ kind: 'objects', objects: [world.objects.info('file:///data/sales/3.csv')] }, diesAfterCommit())
    .catch(() => {});
  for (const stream of ['copying', 'by_shop'])
    await world.handle({ kind: 'run', stream }, diesAfterCommit()).catch(() => {});

  const objects = [...world.objects.objects].map(([url, { bytes, modified }]) => [
    url,
    Buffer.from(bytes).toString('base64'),
    modified,
  ]);
  const items = [...world.items.partitions.values()].flatMap((partition) =>
    [...partition.values()].map((text) => JSON.parse(text)),
  );
  return gzipSync(JSON.stringify({ now: world.now, objects, items }));
}

function diesAfterCommit() {
  let committed = false;
  return async ({ name, args }, send) => {
    if (committed) throw new Error('dead');
    committed = name === 'objects.put' && args[0].endsWith('checkpoint.json');
    return send();
  };
}

export async function expectToResume(state: Buffer) {
  const { now, objects, items } = JSON.parse(gunzipSync(state).toString());
  const world = new World({ epoch: 'upgraded' });
  // The ids up to here are taken.
  Object.assign(world, { now, ids: 1e6 });
  for (const [url, base64, modified] of objects)
    await world.write(url, Buffer.from(base64, 'base64'), { event: false, modified });
  await world.items.putAll(items);
  const rows = async (table: string) =>
    (await world.sql(`SELECT * FROM ${table}`)).map((row) => Object.values(row).join(' ')).sort();

  expect(await rows('totals')).toEqual(['east 5', 'north 8', 'west 2']);
  expect(await rows('copied')).toEqual(['east 1', 'east 4', 'north 8', 'west 2']);
  expect(await rows('minutes')).toEqual(['0 3']);
  expect(await world.describe('copying')).toMatchObject({ status: 'Started', output_rows: 5 });
  expect(await world.describe('by_shop')).toMatchObject({ status: 'Started', input_rows: 5 });
  expect(await world.describe('new_shops')).toMatchObject({ status: 'Stopped' });

  await world.sql(
    `START STREAM new_shops ON TABLE shops STMPROPERTIES (${CONTINUOUS}) AS SELECT DISTINCT shop FROM sales`,
  );
  await world.write('sales/4.csv', sale('east', 32, '02:30') + sale('south', 3, '04:00'));
  await world.pass(70);
  expect(await rows('copied')).toEqual(['east 1', 'east 32', 'east 4', 'north 8', 'south 3', 'west 16', 'west 2']);
  expect(await rows('minutes')).toEqual(['0 3', '1 4', '2 56']);
  expect(await rows('shops')).toEqual(['east', 'north', 'south', 'west']);
  expect(await rows('totals')).toEqual(['east 37', 'north 8', 'south 3', 'west 18']);
  expect(await rows('large')).toEqual(['east 37', 'north 8', 'west 18']);
  expect(await rows('grand_total')).toEqual(['66']);
  expect(await rows('totals VERSION AS OF 1')).toEqual(['east 1', 'west 2']);
}
