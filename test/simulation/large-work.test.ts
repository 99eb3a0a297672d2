/** One large file, a large merge and a large compaction are shared among functions, and give what one function gives. */
import { randomBytes } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { batchOf } from '../../src/columns/batch.ts';
import { INT, STRING } from '../../src/columns/types.ts';
import { ParquetWriter } from '../../src/formats/parquet/writer.ts';
import { CONTINUOUS, ONCE, range } from './numbers.ts';
import { World } from './world.ts';

const ROWS = 12_500;
const SUM = (ROWS * (ROWS - 1)) / 2;
/** Text that does not compress, so that the rows take 50 MB in any format. Its length varies, and so do the cuts. */
const NOISE = randomBytes(3000 * ROWS).toString('base64');
const noise = (n: number) => NOISE.slice(4000 * n, 4000 * n + 3990 + (n % 7));

/** Each task is taken up as soon as it is offered. */
function sharingWorld(parallelism = 3) {
  const world = new World({ parallelism, notifying: ['s3://'] });
  const kinds = [];
  world.intercept = async ({ name, args: [subject, body] }, send) => {
    if (name === 'objects.put' && subject.endsWith('/order')) kinds.push(JSON.parse(Buffer.from(body).toString()).kind);
    return name === 'queue.send' && subject.kind === 'task' ? world.handle(subject) : send();
  };
  return { world, kinds };
}

function parquet() {
  const schema = [
    { name: 'n', type: INT },
    { name: 'text', type: STRING },
  ];
  const writer = new ParquetWriter(schema);
  for (let first = 0; first < ROWS; first += 500)
    writer.write(
      batchOf(
        schema,
        range(first, first + 500).map((n) => [n, noise(n)]),
      ),
    );
  return writer.finish().bytes;
}

const csv = (spoilt = -1) =>
  `n,text\r\n${range(0, ROWS)
    .map((n) => `${n === spoilt ? 'x' : n},${noise(n)}\r\n`)
    .join('')}`;

async function ingest(world: World, format: string, content, properties = ONCE) {
  await world.write('s3://input/one', content, { event: false });
  await world.sql(`
    CREATE TABLE source (n INT, text STRING) TBLPROPERTIES ('path'='s3://input/', 'format'=${format});
    CREATE TABLE sink (n INT) TBLPROPERTIES ('streaming'='true');
    START STREAM job ON TABLE sink STMPROPERTIES (${properties}) AS SELECT n FROM source`);
  await world.deliver();
}

describe('one large file', () => {
  test.each([
    ["'csv', 'header'='true'", csv],
    [
      "'json'",
      () =>
        range(0, ROWS)
          .map((n) => JSON.stringify({ n, text: noise(n) }))
          .join('\n'),
    ],
    ["'parquet'", parquet],
  ])('of the format %s is read in pieces, each row once and in order', async (format, content) => {
    const { world, kinds } = sharingWorld();
    await ingest(world, format, content());
    expect(kinds).toEqual(['batch']);
    expect(await world.describe('job')).toMatchObject({ status: 'Finished', batches: 1, input_rows: ROWS });
    expect((await world.column('SELECT n FROM sink')).join()).toBe(range(0, ROWS).join());
  });

  test('that fails its stream in a later piece is named with the line in the whole file', async () => {
    const { world } = sharingWorld();
    await ingest(world, "'csv', 'header'='true'", csv(12_000));
    expect((await world.describe('job')).last_error).toContain('s3://input/one line 12002, column "n"');
  });

  test('goes on after its last line when it grows', async () => {
    const { world } = sharingWorld();
    await ingest(world, "'csv', 'header'='true'", csv());
    await world.append('s3://input/one', 'y,\r\n');
    await world.sql(`START STREAM job ON TABLE sink STMPROPERTIES (${ONCE}) AS SELECT n FROM source`);
    await world.deliver();
    expect((await world.describe('job')).last_error).toContain(`line ${ROWS + 2}, column "n"`);
  });

  test('whose records may span lines is not cut', async () => {
    const { world, kinds } = sharingWorld();
    await ingest(world, "'csv', 'header'='true', 'multiLine'='true'", csv());
    expect(kinds).toEqual([]);
    expect(await world.column('SELECT sum(n) FROM sink')).toEqual([SUM]);
  });
});

test.each([
  ['merge', "'bucket'='4'"],
  ['rewrite', "'bucket'='1'"],
])('a large %s is one commit, with the right rows and changes', async (kind, buckets) => {
  const { world, kinds } = sharingWorld();
  await world.write('s3://input/one', csv(), { event: false });
  await world.sql(`
    CREATE TABLE source (n INT, text STRING) TBLPROPERTIES ('path'='s3://input/', 'format'='csv', 'header'='true');
    CREATE TABLE t (n INT, text STRING, PRIMARY KEY (n)) TBLPROPERTIES (${buckets});
    INSERT INTO t SELECT * FROM source;
    INSERT INTO t SELECT n, 'new' FROM source WHERE n % 100 = 0 UNION ALL SELECT -1, 'new'`);
  expect(kinds).toEqual([kind]);
  const counts = "SELECT count(*) AS rows, sum(n) AS sum, count_if(text = 'new') AS changed FROM t";
  expect(await world.sql(counts)).toEqual([{ rows: ROWS + 1, sum: SUM - 1, changed: 126 }]);
  const log = world.urls('file:///state/warehouse/t/_delta_log/');
  expect(log).toHaveLength(3);
  await world.sql(`
    CREATE TABLE copy (n INT, size INT, PRIMARY KEY (n)) TBLPROPERTIES ('streaming'='true');
    START STREAM job ON TABLE copy STMPROPERTIES (${ONCE}) AS
      SELECT n, length(text) AS size FROM t /*+ OPTIONS('log.scan'='from-timestamp', 'log.scan.timestamp-millis'='0') */;
    AWAIT STREAM job`);
  expect(await world.sql('SELECT count(*) AS rows, count_if(size = 3) AS changed FROM copy')).toEqual([
    { rows: ROWS + 1, changed: 126 },
  ]);
  expect((await world.describe('job')).input_rows).toBe(ROWS + 1 + 2 * 125);
});

test('a compaction of many files is one commit', async () => {
  const { world, kinds } = sharingWorld();
  await world.sql('CREATE TABLE t (n INT, p INT) PARTITIONED BY (p)');
  for (const n of [1, 2]) await world.sql(`INSERT INTO t SELECT ${n}, explode(sequence(1, 200))`);
  expect(await world.sql('OPTIMIZE t')).toMatchObject([{ files_removed: 400, files_added: 200 }]);
  expect(kinds).toEqual(['compaction']);
  expect(await world.sql('SELECT count(*) AS rows, sum(n) AS sum FROM t')).toEqual([{ rows: 400, sum: 600 }]);
});

test.each([
  ['update', ', PRIMARY KEY (start, key)'],
  ['append', ''],
  ['complete', ''],
])('an aggregation in %s mode is shuffled by key, and its state serves the batches after', async (mode, key) => {
  const { world, kinds } = sharingWorld();
  const rows = (second: number) =>
    range(0, 9000).map((n) => `${noise(n % 6000).slice(0, 700)},1970-01-01 00:00:${second}\n`);
  /** Its event overstates its size, which is what a batch is split by. */
  const arrive = async (second: number, size?: number) => {
    const urls = range(0, 3).map((part) => `s3://input/${second}-${part}`);
    const all = rows(second);
    for (const [part, url] of urls.entries())
      await world.write(url, all.slice(3000 * part, 3000 * (part + 1)).join(''), { event: false });
    await world.handle({
      kind: 'objects',
      objects: urls.map((url) => ({ ...world.objects.info(url), ...(size && { size }) })),
    });
  };
  await world.sql(`
    CREATE TABLE source (key STRING, at TIMESTAMP, WATERMARK FOR at AS at - INTERVAL '1' SECOND)
      TBLPROPERTIES ('path'='s3://input/', 'format'='csv');
    CREATE TABLE sink (start TIMESTAMP, key STRING, rows BIGINT ${key}) TBLPROPERTIES ('streaming'='true');
    START STREAM job ON TABLE sink STMPROPERTIES (${CONTINUOUS}, 'outputMode'='${mode}') AS
      SELECT window.start, key, count(*) AS rows FROM source GROUP BY window(at, '10 seconds'), key`);
  await world.deliver();
  await arrive(11);
  await arrive(12, 20 << 20);
  expect(kinds).toEqual(['batch', 'batch']);
  await arrive(13);
  await arrive(25, 20 << 20);
  await arrive(45, 20 << 20);
  const summary = 'SELECT second(start) AS start, rows, count(*) AS keys FROM sink GROUP BY 1, 2 ORDER BY 1, 2';
  const open =
    mode === 'append'
      ? []
      : [
          [40, 1, 3000],
          [40, 2, 3000],
        ];
  expect((await world.sql(summary)).map(Object.values)).toEqual([
    [10, 3, 3000],
    [10, 6, 3000],
    [20, 1, 3000],
    [20, 2, 3000],
    ...open,
  ]);
  expect(world.urls('file:///state/streams/').filter((url) => url.includes('shuffle'))).toEqual([]);
});
