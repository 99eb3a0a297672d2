/** A managed table in a `World`, written with changes of any kind and read back commit by commit. */
import { allColumns, batchOf, rowsOf } from '../../src/columns/batch.ts';
import { ROW_KIND_NAMES } from '../../src/columns/row-kinds.ts';
import { changePartsOf, readChangePart } from '../../src/table/changes.ts';
import { openTable } from '../../src/table/delta-table.ts';
import { readCommit } from '../../src/table/log.ts';
import { publishChanges } from '../../src/table/merge/publish.ts';
import { commitStaged, TableWriter } from '../../src/table/table-writer.ts';
import { World } from '../simulation/world.ts';

export const LOCATION = 'file:///state/warehouse/t/';

/** A kind such as `'+I'`, and then the row's values. */
export type Change = [string, ...unknown[]];

export async function tableWorld(definition: string) {
  const world = new World();
  await world.sql(`CREATE TABLE t ${definition}`);
  return world;
}

/** Each of `batches` is a list of changes. */
export async function stage(world: World, ...batches: Change[][]) {
  const platform = world.platform();
  const table = await openTable(platform, LOCATION);
  const writer = new TableWriter(platform, table, `write-${table.head.version}-${platform.uuid()}`, () => {});
  for (const changes of batches) {
    const kinds = Uint8Array.from(changes, ([kind]) => ROW_KIND_NAMES.indexOf(kind));
    const rows = changes.map(([, ...row]) => row);
    await writer.write({ ...batchOf(table.schema, rows), kinds });
  }
  return writer.finish();
}

export function publish(world: World, staged, sliceBytes?: number) {
  const platform = world.platform();
  const identity = { kind: 'write', id: platform.uuid(), readVersion: staged.readVersion } as const;
  if (!staged.changes) return commitStaged(platform, LOCATION, staged, identity);
  return publishChanges(platform, LOCATION, staged, identity, { sliceBytes });
}

/** Commits the batches together. */
export async function write(world: World, ...batches: Change[][]) {
  return publish(world, await stage(world, ...batches));
}

export async function lastCommit(world: World) {
  const { head } = await openTable(world.platform(), LOCATION);
  return readCommit(world.objects, LOCATION, head.version);
}

export async function lastActions(world: World, kind: string) {
  return (await lastCommit(world)).actions.flatMap((action) => action[kind] ?? []);
}

/** What a streaming reader gets from the last commit. With `feed`, what Delta's change feed has of it. */
export async function lastChanges(world: World, from?: 'feed') {
  const table = await openTable(world.platform(), LOCATION);
  const commit = await lastCommit(world);
  const actions = commit.actions.map((action) =>
    from && action.commitInfo ? { commitInfo: { ...action.commitInfo, headrace: undefined } } : action,
  );
  const changes: Change[] = [];
  for (const part of changePartsOf({ ...commit, actions })) {
    for await (const batch of readChangePart(world.objects, table, part, allColumns(table.schema))) {
      changes.push(...rowsOf(batch).map((row, i): Change => [ROW_KIND_NAMES[batch.kinds[i]], ...row]));
    }
  }
  return changes;
}

export async function tableRows(world: World) {
  return sorted((await world.sql('SELECT * FROM t')).map((row) => Object.values(row)));
}

export function sorted<T>(rows: T[]): T[] {
  return rows.toSorted((a, b) => JSON.stringify(a).localeCompare(JSON.stringify(b), 'en', { numeric: true }));
}

/** The files in the table's folder, outside the log, that no commit names. */
export function strayFiles(world: World) {
  const log = world.urls(`${LOCATION}_delta_log/`).filter((url) => url.endsWith('.json'));
  const text = log.map((url) => world.text(url)).join('');
  const names = world.urls(LOCATION).map((url) => url.slice(LOCATION.length));
  const mentionOf = (name: string) => (name.endsWith('.bin') ? name.split('/')[0] : name.split('/').at(-1));
  return names.filter((name) => !/^(_delta_log|_headrace\/deletes)\//.test(name) && !text.includes(mentionOf(name)));
}
