import { describe, expect, test } from 'vitest';
import { batchOf } from '../../src/columns/batch.ts';
import { BIGINT, STRING } from '../../src/columns/types.ts';
import { ParquetWriter } from '../../src/formats/parquet/writer.ts';
import { CONTINUOUS, landed, lines, numbersWorld, range, startNumbers } from '../simulation/numbers.ts';
import { World } from '../simulation/world.ts';

const withAction = (action: string, more = '') => `${CONTINUOUS}, 'bad_records_action'='${action}' ${more}`;

function parquetOf(rows) {
  const schema = [
    { name: 'n', type: BIGINT },
    { name: 's', type: STRING },
  ];
  const writer = new ParquetWriter(schema);
  writer.write(batchOf(schema, rows));
  return writer.finish().bytes;
}

// In each, the second of three records has a value for `n` that cannot be read.
describe.each([
  ['csv', 'n INT, s STRING', '1,a\n12O,b\n3,c\n', '12O', [1, 3]],
  ['json', 'n INT, s STRING', '{"n":1}\n{"n":"12O"}\n{"n":3}\n', '12O', [1, 3]],
  [
    'parquet',
    'n INT, s STRING',
    parquetOf([
      [1n, 'a'],
      [5000000000n, 'b'],
      [3n, 'c'],
    ]),
    '5000000000',
    [1, 3],
  ],
  ['text', 'n STRING', Buffer.from('1\ncaf\xe9\n3\n', 'latin1'), 'caf', ['1', '3']],
])('in %s', (format, columns, content, value, good) => {
  async function run(properties: string) {
    const world = new World();
    await world.write('in/f', content);
    await world.sql(`CREATE TABLE source (${columns}) USING ${format} LOCATION 'in';
      CREATE TABLE sink (${columns.split(',')[0]}) WITH ('streaming'='true'); ${startNumbers(properties)}`);
    await world.deliver();
    return world;
  }

  test('FAIL names file, line, column and value, commits nothing, and another action goes on from there', async () => {
    const world = await run(CONTINUOUS);
    const { status, last_error } = await world.describe('job');
    expect(status).toBe('Failed');
    expect(last_error).toContain('/data/in/f line 2, column "n": ');
    expect(last_error).toContain(value);
    expect(world.urls('file:///state/warehouse/sink/')).toHaveLength(1);
    await world.sql(`${startNumbers(withAction('ignore'))}; AWAIT STREAM job`);
    expect(await landed(world)).toEqual(good);
    expect(await world.describe('job')).toMatchObject({
      input_rows: 3,
      output_rows: 2,
      bad_records: 1,
      last_error: null,
    });
    expect(await world.sql('SHOW BAD RECORDS FOR STREAM job')).toEqual([]);
    expect(world.warnings).toEqual([expect.stringContaining('without keeping them')]);
  });

  test('FORCE keeps the row with a NULL, and counts it', async () => {
    const world = await run(withAction('FORCE'));
    expect(await landed(world)).toEqual([null, ...good]);
    expect(await world.describe('job')).toMatchObject({ output_rows: 3, bad_records: 1 });
  });

  test('REDIRECT drops the row and shows it', async () => {
    const world = await run(withAction('REDIRECT'));
    expect(await landed(world)).toEqual(good);
    const record = { batch: 1, source: '/data/in/f', line: 2, column: 'n', record: expect.stringContaining(value) };
    expect(await world.sql('SHOW BAD RECORDS FOR STREAM job')).toMatchObject([record]);
  });
});

test('after the file is fixed, START goes on with nothing lost or doubled', async () => {
  const world = await numbersWorld();
  await world.write('in/a.csv', lines([0, 1]));
  await world.sql(`${startNumbers()}; AWAIT STREAM job`);
  await world.append('in/a.csv', lines([2, 'three', 4]));
  await world.write('in/b.csv', lines([5]));
  await expect(world.sql('AWAIT STREAM job')).rejects.toMatchObject({
    code: 'STREAM_FAILED',
    message: expect.stringContaining('/data/in/a.csv line 4, column "n": "three"'),
  });
  expect(await landed(world)).toEqual([0, 1]);
  await world.write('in/a.csv', lines(range(0, 5)));
  await world.sql(`${startNumbers()}; AWAIT STREAM job`);
  expect(await landed(world)).toEqual(range(0, 6));
});

test('REDIRECT keeps bytes that are not text, and copies them under bad_record_path', async () => {
  const world = await numbersWorld();
  await world.write('in/a.csv', Buffer.from([0x31, 0x0a, 0xff, 0x80, 0x78, 0x0a]));
  await world.sql(`${startNumbers(withAction('REDIRECT', ", 'bad_record_path'='rejects'"))}; AWAIT STREAM job`);
  expect(await world.sql('SHOW BAD RECORDS FOR STREAM job')).toMatchObject([{ bytes: '/4B4' }]);
  const [copy] = world.urls('rejects/default/sink/');
  expect([...(await world.objects.get(copy)).bytes]).toEqual([0xff, 0x80, 0x78, 0x0a]);
});

test('more bad records than one file or one page holds are all kept, in order', async () => {
  const world = await numbersWorld();
  await world.write('in/a.csv', lines(range(0, 30_000).map((n) => `not a number, and this is record ${n}`)));
  await world.sql(`${startNumbers(withAction('IGNORE', ", 'bad_records_logger_enable'='true'"))}; AWAIT STREAM job`);
  expect((await world.sql('SHOW BAD RECORDS FOR STREAM job')).map(({ line }) => line)).toEqual(range(1, 30_001));
  expect(await world.sql('SHOW BAD RECORDS FOR STREAM job LIMIT 2')).toHaveLength(2);
});

test("a source table's own action applies to queries, and to streams that give none", async () => {
  const world = await numbersWorld("'bad_records_action'='IGNORE'");
  await world.write('in/a.csv', lines([1, 'x']));
  expect(await world.column('SELECT n FROM source')).toEqual([1]);
  expect(world.warnings).toEqual(['Bad records of table "source" that were left out: 1.']);
  await world.sql(`${startNumbers()}; AWAIT STREAM job`);
  expect(await world.describe('job')).toMatchObject({ output_rows: 1, bad_records: 1 });
});
