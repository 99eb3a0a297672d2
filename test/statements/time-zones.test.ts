/** The session's time zone, through every kind of statement. In 2021 Paris was at +01:00 until 28 March, then at +02:00. */
import { expect, test } from 'vitest';
import { ONCE } from '../simulation/numbers.ts';
import { World } from '../simulation/world.ts';

const PARIS = "SET TIME ZONE 'Europe/Paris';";
const FILES = "CREATE TABLE visits (at TIMESTAMP, hour TIMESTAMP) USING csv LOCATION 'in'";

async function visitsWorld(options = '') {
  const world = new World();
  await world.write('in/hour=2021-07-01 12%3A00%3A00/a.csv', '2021-01-01 00:30:00\n2021-07-01T00:30:00Z\n');
  await world.sql(`${FILES} ${options}`);
  return world;
}

test('literals are read, and results shown, on the clocks of the zone', async () => {
  const sql =
    "SELECT unix_seconds(TIMESTAMP '1970-01-01 01:00:00') AS s, array(timestamp_seconds(0)) AS t, current_timezone() AS z";
  expect(await new World().sql(PARIS + sql)).toEqual([{ s: 0, t: ['1970-01-01 01:00:00'], z: 'Europe/Paris' }]);
});

test('a zone that does not exist is refused', async () => {
  await expect(new World().sql("SET TIME ZONE 'Mars/Olympus'")).rejects.toThrow("a region such as 'Europe/Paris'");
});

test('VALUES, INSERT, UPDATE and DELETE take times in the zone', async () => {
  const world = new World();
  await world.sql(`${PARIS} CREATE TABLE t (at TIMESTAMP) STORED BY carbondata;
    INSERT INTO t VALUES ('2021-01-01'), ('2021-02-01'), ('2021-03-01');
    INSERT INTO t SELECT * FROM VALUES (DATE '2021-06-01'), (TIMESTAMP '2021-02-01');
    DELETE FROM t WHERE at = '2021-02-01'; UPDATE t SET at = '2021-04-01' WHERE month(at) = 3`);
  const inUtc = ['2020-12-31 23:00:00', '2021-03-31 22:00:00', '2021-05-31 22:00:00'];
  expect(await world.column('SELECT at FROM t ORDER BY at')).toEqual(inUtc);
});

test.each([
  ['the session', '', ['2021-01-01 00:30:00', '2021-07-01 02:30:00'], '2021-07-01 12:00:00'],
  ['the table', "OPTIONS ('timeZone'='-01:00')", ['2021-01-01 02:30:00', '2021-07-01 02:30:00'], '2021-07-01 15:00:00'],
])('times of files and folders that have no zone are in that of %s', async (_, options, times, hour) => {
  const world = await visitsWorld(options);
  expect(await world.sql(`${PARIS} SELECT * FROM visits`)).toEqual(times.map((at) => ({ at, hour })));
});

test('a stream keeps the zone that it was started in, and its state serves no other', async () => {
  const world = await visitsWorld();
  const start = `START STREAM job ON TABLE hours STMPROPERTIES (${ONCE}, 'outputMode'='complete')
    AS SELECT hour(at) AS hour, max(at) AS last FROM visits GROUP BY 1`;
  await world.sql(`CREATE TABLE hours (hour INT, last TIMESTAMP) STORED BY carbondata TBLPROPERTIES ('streaming'='true');
    ${PARIS} ${start}`);
  await world.deliver();
  expect(await world.sql('SELECT * FROM hours ORDER BY hour')).toEqual([
    { hour: 0, last: '2020-12-31 23:30:00' },
    { hour: 2, last: '2021-07-01 00:30:00' },
  ]);
  await expect(world.sql(start)).rejects.toThrow("its state was built in the time zone 'Europe/Paris'");
});

test('files and folders are written in the zone that they are read in', async () => {
  const world = new World();
  const [at, hour] = ['2021-07-01 12:30:00', '2021-07-01 12:00:00'];
  await world.sql(`${PARIS} CREATE TABLE t (at TIMESTAMP, hour TIMESTAMP) USING csv PARTITIONED BY (hour) LOCATION 'out'
    TBLPROPERTIES ('streaming'='true', 'timestampFormat'='yyyy-MM-dd HH:mm'); INSERT INTO t VALUES ('${at}', '${hour}')`);
  expect(world.urls('out/hour=2021-07-01%2012').map((url) => world.text(url))).toEqual(['2021-07-01 12:30\n']);
  expect(await world.sql(`${PARIS} SELECT * FROM t`)).toEqual([{ at, hour }]);
});
