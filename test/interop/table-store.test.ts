/** The SQL blocks of Table Store's "Streaming Query" page, as written. */
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { splitStatements } from '../../src/sql/split.ts';
import { follow, postPage } from '../simulation/follower.ts';
import { World } from '../simulation/world.ts';
import { sharedPath } from './peers/shared.ts';

const COLUMNS = '(k STRING, v INT, PRIMARY KEY (k) NOT ENFORCED)';

const page = readFileSync(sharedPath('spec/required-table-store-streaming-query.md'), 'utf8');
const [queries, onFiles, onKafka] = [...page.matchAll(/^```sql\n([\s\S]*?)^```$/gm)].map(([, sql]) =>
  sql.replace('(...)', COLUMNS),
);

test('batch mode reads the snapshot; streaming reads it and then changes, or with `latest` only changes', async () => {
  const world = new World();
  await world.sql(`CREATE TABLE MyTable ${COLUMNS}; INSERT INTO MyTable VALUES ('a', 1)`);
  const reply = await world.request('/v1/sql', { method: 'POST', body: JSON.stringify({ sql: queries }) });
  const { results } = await reply.json();
  expect(results).toHaveLength(splitStatements(queries).length);
  const [batch, full, latest] = results.filter(({ columns }) => columns.length > 0);
  expect([batch.rows, batch.next]).toEqual([[['a', 1]], undefined]);
  expect([full.rows, latest.rows]).toEqual([[['+I', 'a', 1]], []]);

  await world.sql("INSERT INTO MyTable VALUES ('a', 2)");
  for (const { next } of [full, latest]) {
    expect((await postPage(world, { cursor: next })).rows).toEqual([
      ['-U', 'a', 1],
      ['+U', 'a', 2],
    ]);
  }
});

test('the recommended options give an ordered stream of every change', async () => {
  const world = new World();
  await world.sql(onFiles);
  const query = await follow(world, 'SELECT * FROM T');
  await world.sql("INSERT INTO T VALUES ('b', 1), ('a', 1), ('a', 2); DELETE FROM T WHERE k = 'b'");
  expect(await query.drain()).toEqual([
    ['+I', 'b', 1],
    ['+I', 'a', 1],
    ['-U', 'a', 1],
    ['+U', 'a', 2],
    ['-D', 'b', 1],
  ]);
});

test('with a Kafka log, changes are written to the files and to the topic, and a query reads from both', async () => {
  const world = new World();
  await world.sql(onKafka.replace("'...'", "'broker:9092'").replace("'...'", "'changes'"));
  await world.sql("INSERT INTO T VALUES ('a', 1)");
  const query = await follow(world, 'SELECT * FROM T');
  await world.sql("INSERT INTO T VALUES ('b', 2)");
  expect(await query.drain()).toEqual([
    ['+I', 'a', 1],
    ['+I', 'b', 2],
  ]);
  expect(await world.column('SELECT k FROM T ORDER BY k')).toEqual(['a', 'b']);
  expect(world.kafka.read('changes').map(({ key }) => key)).toEqual(['{"k":"a"}', '{"k":"b"}']);
});
