/** What is stored and read back: Delta logs and their checkpoints, deletion vectors, state files and cursors. */
import { deepStrictEqual, ok } from 'node:assert';
import { forgetCachedState } from '../../src/stream/state/files.ts';
import { decodeRows, encodeRows } from '../../src/table/roaring.ts';
import { lines, range } from '../simulation/numbers.ts';
import { World } from '../simulation/world.ts';
import type { Mutator } from './mutator.ts';
import { settled } from './outcomes.ts';

const FROM_START = "/*+ OPTIONS('log.scan'='from-timestamp', 'log.scan.timestamp-millis'='0') */";

/** The files of a table with every kind of action, which a new system then adopts with one of them damaged. */
async function damagedTable(ending: RegExp, damage: (mutator: Mutator, bytes: Uint8Array) => Uint8Array) {
  const writer = new World();
  await writer.sql(`
    CREATE TABLE t (k INT, v ARRAY<STRUCT<x: DECIMAL(8,2)>>, p DATE, PRIMARY KEY (k, p)) PARTITIONED BY (p) LOCATION 't'
    WITH ('delta.enableDeletionVectors'='true', 'delta.enableChangeDataFeed'='true', 'delta.checkpointInterval'='2',
      'delta.columnMapping.mode'='name', 'changelog-file'='true');
    INSERT INTO t SELECT id, array(named_struct('x', id)), DATE '2026-01-01' FROM range(50);
    DELETE FROM t WHERE k = 1`);
  await writer.pass(120);
  await writer.sql('UPDATE t SET v = NULL WHERE k = 2');
  const files = writer.urls('t/').map((url) => [url, writer.objects.objects.get(url).bytes] as const);
  const targets = files.filter(([url]) => ending.test(url));
  ok(targets.length > 0, `No file matches ${ending}`);
  return async (mutator: Mutator) => {
    const world = new World();
    const [url, bytes] = mutator.pick(targets);
    for (const file of [...files, [url, damage(mutator, bytes)]]) await world.objects.put(...file);
    // Without the checkpoint, every commit is read.
    if (url.endsWith('.json')) await world.objects.delete(world.urls('t/').filter((each) => /checkpoint/.test(each)));
    if (!(await settled(world, "CREATE TABLE t USING delta LOCATION 't'"))) return undefined;
    const rows = await settled(world, "SELECT count(*) AS n, sum(k) AS k FROM t WHERE k >= 0 AND p > '2020-01-01'");
    const next = mutator.pick([
      'DESCRIBE HISTORY t; DESCRIBE EXTENDED t',
      "SELECT * FROM t VERSION AS OF 2 UNION ALL SELECT * FROM t TIMESTAMP AS OF '2026-01-01 00:01:00'",
      `SET 'execution.runtime-mode'='streaming'; SELECT * FROM t ${FROM_START} LIMIT 1`,
      "INSERT INTO t VALUES (3, NULL, '2026-01-01'); DELETE FROM t WHERE k = 4",
      'OPTIMIZE t; VACUUM t RETAIN 0 HOURS',
    ]);
    await settled(world, next);
    return rows;
  };
}

export const deltaLog = () =>
  damagedTable(/_delta_log\/(\d+\.json|_last_checkpoint)$/, (mutator, bytes) => {
    if (mutator.below(5) === 0) return mutator.bytes(bytes);
    const actions = Buffer.from(bytes).toString().trim().split('\n');
    const at = mutator.below(actions.length);
    return Buffer.from(actions.with(at, JSON.stringify(mutator.tree(JSON.parse(actions[at])))).join('\n'));
  });

export const logCheckpoints = () => damagedTable(/checkpoint\.parquet$/, (mutator, bytes) => mutator.bytes(bytes));

export async function deletionVectors() {
  const readTable = await damagedTable(/\.bin$/, (mutator, bytes) => mutator.bytes(bytes));
  const sets = [[1, 5, 70_000], range(0, 5000)].map((rows) => [encodeRows(Int32Array.from(rows)), rows.length]);
  // One container with the runs 3 to 7 and 20 to 29, by Roaring's specification.
  sets.push([Buffer.from('d1d339640100000000000000000000003b3000000100000e0002000300040014000900', 'hex'), 15]);
  return async (mutator: Mutator) => {
    for (const [bytes, count] of sets) {
      ok(decodeRows(bytes, count));
      ok(decodeRows(mutator.bytes(bytes), count)?.every((row, i, rows) => row > (rows[i - 1] ?? -1)) ?? true);
    }
    const rows = await readTable(mutator);
    if (rows) deepStrictEqual(rows, [[49, 1224]]);
  };
}

/** The second batch meets a damaged file. It fails, or gives what it would have given. */
export async function stateFiles() {
  const second = "timestamp_seconds(n) AS ts FROM source) WATERMARK ts DELAY OF INTERVAL '9' SECOND";
  const jobs = [
    ['SELECT n % 7 AS k, size(collect_set(string(n))) + count(*) AS v FROM source GROUP BY 1', 30, 'update'],
    ['SELECT n AS k, count(*) AS v FROM source GROUP BY 1', 9000, 'update'],
    [
      `SELECT min(n) AS k, count(*) AS v FROM (SELECT n, ${second} GROUP BY n % 2, session_window(ts, '1 second')`,
      30,
      'append',
    ],
    ['SELECT a.n AS k, bigint(b.n) AS v FROM source a JOIN source b ON a.n = b.n + 1', 30, 'append'],
  ] as const;
  const run = async ([query, count, mode], damage) => {
    const world = new World();
    const start = `START STREAM job ON TABLE sink STMPROPERTIES ('trigger'='Once', 'outputMode'='${mode}') AS ${query}`;
    await world.write('in/0', lines(range(0, count)));
    await world.sql(`CREATE TABLE source (n INT) USING csv LOCATION 'in';
      CREATE TABLE sink (k INT, v BIGINT ${mode === 'update' ? ', PRIMARY KEY (k)' : ''}) WITH ('streaming'='true');
      ${start}; AWAIT STREAM job`);
    await damage(
      world,
      world.urls('file:///state/streams/').filter((url) => url.includes('/state/', 9)),
    );
    forgetCachedState();
    await world.write('in/1', lines([3, 29, 50]));
    await settled(world, start);
    const { status } = await world.describe('job');
    return status === 'Failed' ? undefined : world.sql('SELECT count(*), sum(k), sum(v) FROM sink');
  };
  const expected = new Map();
  for (const job of jobs) expected.set(job, await run(job, () => {}));
  return async (mutator: Mutator) => {
    const job = mutator.pick(jobs);
    const rows = await run(job, ({ objects }, urls) => {
      const url = mutator.pick(urls);
      return objects.put(url, mutator.bytes(objects.objects.get(url).bytes));
    });
    if (rows) deepStrictEqual(rows, expected.get(job));
  };
}

/** An altered cursor is refused, or still means what it meant. */
export async function cursors() {
  const world = new World();
  const post = async (body) => {
    const response = await world.request('/v1/sql', { method: 'POST', body: JSON.stringify(body) });
    ok(response.status < 500, world.logged.at(-1)?.error);
    return (await response.json()).results?.at(-1);
  };
  await world.sql('CREATE TABLE t AS SELECT 1 AS n; CREATE TABLE other AS SELECT 2 AS n');
  const valid = [
    (await post({ sql: 'SELECT id FROM range(10001)' })).next,
    (await post({ sql: "SET 'execution.runtime-mode'='streaming'; SELECT * FROM t" })).next,
  ];
  await world.sql('INSERT INTO t VALUES (3)');
  const expected = [[[10_000]], [['+I', 3]]];
  for (const [i, cursor] of valid.entries()) deepStrictEqual((await post({ cursor })).rows, expected[i]);
  return async (mutator: Mutator) => {
    const which = mutator.below(2);
    const parts = valid[which].split('.');
    const at = mutator.below(parts.length);
    parts[at] =
      which === 1 && at < 2 && mutator.below(3) > 0
        ? Buffer.from(JSON.stringify(mutator.tree(JSON.parse(Buffer.from(parts[at], 'base64url'))))).toString(
            'base64url',
          )
        : Buffer.from(mutator.bytes(Buffer.from(parts[at]))).toString();
    const page = await post({ cursor: parts.join('.') });
    if (page) deepStrictEqual(page.rows, expected[which]);
  };
}
