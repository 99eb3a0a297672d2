import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { batchOf } from '../../src/columns/batch.ts';
import { INT } from '../../src/columns/types.ts';
import { ParquetWriter } from '../../src/formats/parquet/writer.ts';
import { CONTINUOUS, landed, lines, numbersWorld, ONCE, range, startNumbers } from '../simulation/numbers.ts';
import { World } from '../simulation/world.ts';

const DAY = 86_400_000;

async function running(options = '', properties = CONTINUOUS) {
  const world = await numbersWorld(options);
  await world.sql(startNumbers(properties));
  await world.deliver();
  return world;
}

function parquetOf(numbers: number[]) {
  const schema = [{ name: 'n', type: INT }];
  const writer = new ParquetWriter(schema);
  writer.write(
    batchOf(
      schema,
      numbers.map((n) => [n]),
    ),
  );
  return writer.finish().bytes;
}

describe('which files are read', () => {
  const FILES = ['in/a.csv', 'in/x/b.csv', 'in/x/y/c.txt', 'in/z/d.csv', 'inner/e.csv'];
  const HIDDEN = ['in/.f.csv', 'in/_SUCCESS', 'in/_tmp/g.csv', 'in/x/.h/i.csv'];

  test.each([
    ['in', '', [0, 1, 2, 3]],
    ['./in/../in/', '', [0, 1, 2, 3]],
    ['file:///data/in', '', [0, 1, 2, 3]],
    ['in/a.csv', '', [0]],
    ['in/*.csv', '', [0]],
    ['in/*/*.csv', '', [1, 3]],
    ['in/**/*.csv', '', [0, 1, 3]],
    ['in/{x,q}', '', [1, 2]],
    ['in/[^x]', '', [3]],
    ['in*', '', [0, 1, 2, 3, 4]],
    ['in', "'pathGlobFilter'='*.txt'", [2]],
  ])('path %s %s, for a query, a listing and events alike', async (path, options, expected) => {
    for (const event of [false, true]) {
      const world = await numbersWorld(options, new World(), path);
      if (event) await world.sql(startNumbers());
      await world.deliver();
      for (const [n, name] of [...FILES, ...HIDDEN].entries()) await world.write(name, lines([n]), { event });
      if (!event) await world.sql(startNumbers());
      await world.deliver();
      expect(await landed(world)).toEqual(expected);
      expect(await world.column('SELECT n FROM source ORDER BY n')).toEqual(expected);
    }
  });

  test('files go oldest first, one per batch, and a backdated one still lands', async () => {
    const world = await numbersWorld("'maxFilesPerTrigger'='1'");
    for (const n of range(0, 10))
      await world.write(`in/${9 - n}.csv`, lines([n]), { modified: world.now - (30 - 3 * n) * DAY, event: false });
    await world.sql(`${startNumbers()}; AWAIT STREAM job`);
    await world.write('in/old.csv', lines([10]), { modified: 0 });
    await world.deliver();
    expect(await world.column('SELECT n FROM sink')).toEqual(range(0, 11));
    expect(await world.describe('job')).toMatchObject({ batches: 11, input_rows: 11 });
  });

  test('maxBytesPerTrigger takes whole files up to the cap, and at least one', async () => {
    const world = await numbersWorld("'maxBytesPerTrigger'='5'");
    for (const [i, numbers] of [[0], [1], [2], [3, 4, 5, 6]].entries())
      await world.write(`in/${i}.csv`, lines(numbers));
    await world.sql(`${startNumbers(ONCE)}; AWAIT STREAM job`);
    const { recent_batches } = await (await world.request('/v1/streams/job')).json();
    expect(recent_batches.map((batch) => batch.input_rows)).toEqual([2, 1, 4]);
  });

  test('names that sort differently in UTF-16 and UTF-8, and very long ones, are each read once', async () => {
    const world = await running();
    const names = ['\u{1F600}', '\uFF5E', 'a b+%20', 'é', `${'long/'.repeat(100)}x`, 'z'];
    for (const [n, name] of names.entries()) await world.write(`in/${name}`, lines([n]));
    await world.pass(130);
    await world.sql('AWAIT STREAM job');
    expect(await landed(world)).toEqual(range(0, 6));
    expect(await world.describe('job')).toMatchObject({ backlog: 0, warnings: null });
  });

  test('a query that keeps no row still moves on, and writes no table version', async () => {
    const world = await numbersWorld();
    await world.write('in/a.csv', lines([1, 2]));
    await world.sql(`${startNumbers()} WHERE false; AWAIT STREAM job`);
    expect(await world.describe('job')).toMatchObject({ batches: 1, input_rows: 2, output_rows: 0 });
    expect(world.urls('file:///state/warehouse/sink/')).toHaveLength(1);
  });
});

describe('key=value folders', () => {
  const table = (tail = '') =>
    `CREATE TABLE t (day DATE, n INT, city STRING) ${tail} TBLPROPERTIES ('format'='csv', 'path'='in')`;

  test.each(['', 'PARTITIONED BY (day, city)'])('give their columns %s', async (declared) => {
    const world = new World();
    await world.write('in/DAY=2026-01-02/other=1/city=a%2Fb 100%/x.csv', lines([1]));
    await world.write('in/day=2026-01-03/city=__HIVE_DEFAULT_PARTITION__/x.csv', lines([2]));
    expect(await world.sql(`${table(declared)}; SELECT * FROM t ORDER BY n`)).toEqual([
      { day: '2026-01-02', n: 1, city: 'a/b 100%' },
      { day: '2026-01-03', n: 2, city: null },
    ]);
    expect(await world.column("SELECT count(*) FROM t WHERE day > DATE '2026-01-02'")).toEqual([1]);
  });

  test.each([
    ['in/day=soon/city=a/x.csv', 'column "day": the folder\'s "soon" is no DATE'],
    ['in/day=2026-01-02/x.csv', 'column "city": the file is in no folder named city='],
  ])('%s is a bad record', async (path, cause) => {
    const world = new World();
    await world.write(path, lines([1]));
    await expect(world.sql(`${table('PARTITIONED BY (day, city)')}; SELECT * FROM t`)).rejects.toThrow(
      `/data/${path}, ${cause}`,
    );
  });
});

describe('a file that is still being written', () => {
  test('is read on from where it stopped, and a line is never split', async () => {
    const world = await running();
    await world.write('in/a.csv', '1\n2');
    await world.pass(9);
    expect(await landed(world)).toEqual([1]);
    await world.append('in/a.csv', '2\n3');
    await world.pass(9);
    await world.append('in/a.csv', '3\n');
    await world.pass(1);
    expect(await landed(world)).toEqual([1, 22, 33]);
    expect(await world.describe('job')).toMatchObject({ backlog: 0, warnings: null });
  });

  test('does not hold up the files behind it', async () => {
    const world = await running("'maxFilesPerTrigger'='1'");
    await world.write('in/a.csv', '1');
    await world.write('in/b.csv', '2\n');
    await world.deliver();
    expect(await landed(world)).toEqual([2]);
  });

  test.each([
    ['after ten quiet seconds', (world) => world.pass(10)],
    ['at AWAIT', (world) => world.sql("AWAIT STREAM job TIMEOUT '1 second'")],
    ['at Once', (world) => world.sql(`STOP STREAM job; ${startNumbers(ONCE)}; AWAIT STREAM job TIMEOUT '1 second'`)],
  ])('has its unterminated last line read %s', async (_, wait) => {
    const world = await running();
    await world.write('in/a.csv', '1\n2');
    await world.deliver();
    expect(await landed(world)).toEqual([1]);
    await wait(world);
    expect(await landed(world)).toEqual([1, 2]);
  });

  test('counts as quiet ten seconds after it was noticed, when its date lies ahead', async () => {
    const world = await running();
    await world.write('in/a.csv', '1', { modified: world.now + DAY });
    await world.pass(11);
    expect(await landed(world)).toEqual([1]);
  });

  test('fails the stream by name if it grows after that, until it is moved away', async () => {
    const world = await running();
    await world.write('in/a.csv', '1\n2');
    await world.pass(11);
    await world.append('in/a.csv', '2\n');
    await expect(world.sql('AWAIT STREAM job')).rejects.toThrow(
      '/data/in/a.csv grew after its unterminated end was read',
    );
    await world.remove('in/a.csv');
    await world.write('in/b.csv', '3\n');
    await world.sql(`${startNumbers()}; AWAIT STREAM job`);
    expect(await landed(world)).toEqual([1, 2, 3]);
  });

  test('on S3, where objects are whole, is read to its end at once', async () => {
    const world = new World({ root: 's3://state/', workingDirectory: undefined, notifying: ['s3://'] });
    await numbersWorld('', world, 's3://landing/in');
    await world.sql(startNumbers());
    await world.write('s3://landing/in/a.csv', '1\n2');
    await world.deliver();
    expect(await landed(world)).toEqual([1, 2]);
  });

  test.each([
    ['csv', gzipSync(lines(range(0, 5000)))],
    ['parquet', parquetOf(range(0, 5000))],
  ])('is waited for when it is half a compressed %s file, even by AWAIT', async (format, bytes) => {
    const world = new World();
    await world.sql(`CREATE TABLE source (n INT) USING ${format} LOCATION 'in';
      CREATE TABLE sink (n INT) WITH ('streaming'='true'); ${startNumbers(`${CONTINUOUS}, 'bad_records_action'='IGNORE'`)}`);
    await world.write('in/a', bytes.subarray(0, bytes.length >> 1));
    await expect(world.sql("AWAIT STREAM job TIMEOUT '3 seconds'")).rejects.toMatchObject({ code: 'TIMEOUT' });
    await world.write('in/a', bytes);
    await world.sql("AWAIT STREAM job TIMEOUT '1 second'");
    expect(await landed(world)).toEqual(range(0, 5000));
    expect(await world.describe('job')).toMatchObject({ bad_records: 0 });
  });

  test('is a bad record once a cut-off gzip file has been quiet', async () => {
    const world = await running();
    await world.write('in/a.csv.gz', gzipSync(lines(range(0, 5000))).subarray(0, 2000));
    await expect(world.sql('AWAIT STREAM job')).rejects.toThrow('/data/in/a.csv.gz');
  });
});

describe('a file that changes after it was read', () => {
  test.each([['7\n8\n'], ['7\n'], ['7\n8\n9\n']])(
    'is reported when replaced by %j, and not read again',
    async (content) => {
      const world = await running();
      await world.write('in/a.csv', '1\n2\n');
      await world.deliver();
      await world.write('in/a.csv', content);
      await world.pass(130);
      expect(await landed(world)).toEqual([1, 2]);
      const warnings = expect.stringContaining('/data/in/a.csv was replaced after it was read');
      expect(await world.describe('job')).toMatchObject({ status: 'Started', warnings, backlog: 0 });
    },
  );

  test('is not read again when it is removed and comes back', async () => {
    const world = await running();
    await world.write('in/a.csv', '1\n');
    await world.deliver();
    await world.remove('in/a.csv');
    await world.pass(130);
    await world.write('in/a.csv', '1\n');
    await world.sql('AWAIT STREAM job');
    expect(await landed(world)).toEqual([1]);
  });

  test('is read as it is now when it is replaced between two requests of one read', async () => {
    const world = await running();
    await world.write('in/a.csv', lines(range(100_000, 800_000)));
    world.intercept = async ({ name }, send) => {
      if (name === 'objects.stream') {
        world.intercept = (_, next) => next();
        await world.write('in/a.csv', lines(range(300_000, 450_000)));
      }
      return send();
    };
    await world.deliver();
    expect(await world.sql('SELECT count(*) AS n, min(n) AS low FROM sink')).toEqual([{ n: 150_000, low: 300_000 }]);
  });
});
