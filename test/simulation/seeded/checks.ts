/** Compares sinks with the model. These reads take no time and meet no fault. */
import type { World } from '../world.ts';
import type { SinkRow, Stream } from './model.ts';

/** The `life` of rows that INSERT adds. */
export const INSERTED = -1;

const textOf = ({ life, k, v }: SinkRow) => `${life}/${k}/${v}`;

/** Counting repeats. */
export function beyond(rows: readonly SinkRow[], others: readonly SinkRow[]): string[] {
  const left = rows.map(textOf);
  for (const text of others.map(textOf)) if (left.includes(text)) left.splice(left.indexOf(text), 1);
  return left;
}

export function difference(found: readonly SinkRow[], expected: readonly SinkRow[]) {
  const [surplus, missing] = [beyond(found, expected), beyond(expected, found)];
  return surplus.length + missing.length > 0 ? `surplus [${surplus}], missing [${missing}]` : undefined;
}

export function parseRow(line: string): SinkRow {
  const [life, k, v] = line.split(',').map(Number);
  return { life, k, v };
}

export const filesOf = (world: World, { sink }: Stream) => world.urls(`s3://out/${sink}/part-`);
export const rowsIn = (world: World, url: string) => world.text(url).trim().split('\n').map(parseRow);

async function allRows(world: World, stream: Stream): Promise<SinkRow[]> {
  if (stream.kind === 'table') return world.sql(`SELECT * FROM ${stream.sink}`);
  if (stream.kind === 'topic') return world.kafka.read(stream.sink).map(({ value }) => parseRow(value));
  return [...stream.taken, ...filesOf(world, stream).flatMap((url) => rowsIn(world, url))];
}

export async function written(world: World, stream: Stream) {
  return (await allRows(world, stream)).filter(({ life }) => life !== INSERTED);
}

/** Whatever is in a sink that only adds must belong there, at any time. */
export function checkPartial(stream: Stream, rows: readonly SinkRow[], when: string) {
  const own = rows.filter(({ life }) => life !== INSERTED);
  const lives = Array.from({ length: stream.life + 1 }, (_, life) => stream.answer(life));
  const keys = new Set(own.map(({ life, k }) => `${life}/${k}`));
  if (!stream.onlyAdds && keys.size < own.length) throw new Error(`${stream.sink} has a key twice ${when}.`);
  const surplus = stream.onlyAdds ? beyond(own, lives.flat()) : [];
  if (surplus.length > 0) throw new Error(`${stream.sink} has surplus [${surplus}] ${when}.`);
}

export async function checkFinal(world: World, stream: Stream) {
  const rows = await allRows(world, stream);
  const inserts = [...stream.inserted].filter(
    ([v, told]) => told || rows.some((row) => row.life === INSERTED && row.v === v),
  );
  const wrong = difference(rows, [...stream.expected(), ...inserts.map(([v]) => ({ life: INSERTED, k: v, v }))]);
  if (wrong) throw new Error(`${stream.sink} ends with ${wrong}.`);
  checkPartial(stream, rows, 'at the end');
}

export async function checkBadRecords(world: World, { name }: Stream, expected: number) {
  const kept = (await world.sql(`SHOW BAD RECORDS FOR STREAM ${name}`)).length;
  if (kept !== expected) throw new Error(`Stream ${name} has kept ${kept} of ${expected} bad records.`);
}

/** Each version that the table still lists can be read, and where rows are only added has all those of the one before. */
export async function checkVersions(world: World, stream: Stream) {
  const versions = (await world.column(`DESCRIBE HISTORY ${stream.sink}`)).reverse();
  let before: SinkRow[] = [];
  for (const version of versions) {
    const rows = await world.sql(`SELECT * FROM ${stream.sink} VERSION AS OF ${version}`).catch((error) => {
      throw new Error(`Version ${version} of ${stream.sink} cannot be read: ${error.message}`);
    });
    checkPartial(stream, rows, `in version ${version}`);
    const lost = stream.onlyAdds ? beyond(before, rows) : [];
    if (lost.length > 0) throw new Error(`Version ${version} of ${stream.sink} has lost [${lost}].`);
    before = rows;
  }
}
