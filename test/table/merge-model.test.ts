/** Random commits of random changes, against a model that applies them one at a time to a list of rows. */
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { type Change, lastChanges, publish, sorted, stage, strayFiles, tableRows, tableWorld } from './merging.ts';

const COLUMNS = 'p STRING, k INT, a STRING, b INT, s INT';
const SEQUENCE = 4;
const RUNS = 8;
const keyOf = (row) => `${row[0]} ${row[1]}`;
const same = (a, b) => JSON.stringify(a) === JSON.stringify(b);
const retracts = (kind: string) => kind.startsWith('-');

const row = fc.tuple(
  fc.constantFrom('x', 'y'),
  fc.integer({ min: 0, max: 3 }),
  fc.constantFrom(null, 'short', 'long'.repeat(50)),
  fc.constantFrom(null, 1, 2),
  fc.integer({ min: -1, max: 3 }),
);
const step = fc.oneof(
  fc.tuple(fc.constantFrom('+I', '+I', '+U', '-U', '-D'), row).map(([kind, values]) => [[kind, ...values]]),
  fc.tuple(row, row).map(([before, after]) => [
    ['-U', ...before],
    ['+U', ...before.slice(0, 2), ...after.slice(2)],
  ]),
);
const commits = fc.array(
  fc.record({
    changes: fc.array(step, { minLength: 1, maxLength: 9 }).map((steps) => steps.flat() as Change[]),
    cut: fc.nat(9),
    sliceBytes: fc.constantFrom(undefined, undefined, 150, 500),
  }),
  { minLength: 3, maxLength: 5 },
);

class KeyedModel {
  readonly rows = new Map();
  private readonly sequences = new Map();

  constructor(private readonly properties: string) {}

  /** Returns the changelog. */
  apply(changes: Change[]) {
    return changes.flatMap(([kind, ...given], i) => {
      const key = keyOf(given);
      const [nextKind, ...next] = changes[i + 1] ?? [];
      if (kind === '-U' && nextKind === '+U' && keyOf(next) === key) return [];
      if (this.properties.includes('sequence.field') && given[SEQUENCE] < this.sequences.get(key)) return [];
      this.sequences.set(key, given[SEQUENCE]);
      const old = this.rows.get(key);
      if (retracts(kind)) return this.rows.delete(key) ? [['-D', ...old]] : [];
      const fills = old && this.properties.includes('partial-update');
      const values = given.map((value, column) => (fills ? (value ?? old[column]) : value));
      this.rows.set(key, values);
      return old
        ? [
            ['-U', ...old],
            ['+U', ...values],
          ]
        : [['+I', ...values]];
    });
  }
}

/** Holds the feed to its form, and returns the rows that it leads to. */
function replayFeed(before: Map<string, unknown[]>, feed: Change[]) {
  const rows = new Map(before);
  const keys = feed.filter(([kind]) => kind !== '-U').map(([, ...values]) => keyOf(values));
  expect(keys).toEqual([...new Set(keys)]);
  for (const [i, [kind, ...values]] of feed.entries()) {
    expect(rows.get(keyOf(values))).toEqual(retracts(kind) ? values : undefined);
    if (kind === '-U') expect(feed[i + 1].slice(0, 3)).toEqual(['+U', ...values.slice(0, 2)]);
    if (kind === '+U') expect(feed[i - 1][0]).toBe('-U');
    if (retracts(kind)) rows.delete(keyOf(values));
    else rows.set(keyOf(values), values);
  }
  return sorted([...rows.values()]);
}

const VECTORS = ", 'delta.enableDeletionVectors'='true'";

test.each([
  ['', ''],
  ['', VECTORS],
  ['', ", 'merge-engine'='partial-update'"],
  ['', ", 'sequence.field'='s'"],
  ['', ", 'bucket'='3', 'bucket-key'='k'"],
  ['PARTITIONED BY (p)', ", 'bucket'='2', 'delta.columnMapping.mode'='name'"],
  ['PARTITIONED BY (p)', `, 'sequence.field'='s', 'merge-engine'='partial-update'${VECTORS}`],
])('a keyed table, its changelog and its feed follow the model %s%s', async (partitioning, properties) => {
  const property = fc.asyncProperty(commits, async (history) => {
    const world = await tableWorld(
      `(${COLUMNS}, PRIMARY KEY (p, k)) ${partitioning} TBLPROPERTIES ('changelog-file'='true'${properties})`,
    );
    const model = new KeyedModel(properties);
    for (const { changes, cut, sliceBytes } of history) {
      const before = new Map(model.rows);
      const changelog = model.apply(changes);
      await publish(world, await stage(world, changes.slice(0, cut), changes.slice(cut)), sliceBytes);
      expect(await tableRows(world)).toEqual(sorted([...model.rows.values()]));
      expect(await lastChanges(world)).toEqual(changelog);
      expect(replayFeed(before, await lastChanges(world, 'feed'))).toEqual(sorted([...model.rows.values()]));
    }
    expect(strayFiles(world)).toEqual([]);
  });
  await fc.assert(property, { seed: 4, numRuns: RUNS });
});

test.each([
  ['', ''],
  ['PARTITIONED BY (p)', `, 'bucket'='2'${VECTORS}`],
  ['', ", 'delta.enableChangeDataFeed'='true'"],
])('a table without a key, and what its readers see, follow the model %s%s', async (partitioning, properties) => {
  const applyTo = (rows: unknown[][], changes: Change[]) =>
    changes.filter(([kind, ...values]) => {
      if (!retracts(kind)) return rows.push(values);
      const at = rows.findIndex((each) => same(each, values));
      return at >= 0 && rows.splice(at, 1);
    });
  const property = fc.asyncProperty(commits, async (history) => {
    const world = await tableWorld(
      `(p STRING, a STRING, b INT) ${partitioning} TBLPROPERTIES ('write-mode'='change-log'${properties})`,
    );
    const [model, reader] = [[], []];
    for (const { changes: wide, cut, sliceBytes } of history) {
      const changes = wide.map(([kind, p, , a, b]): Change => [kind, p, a, b && 1]);
      applyTo(model, changes);
      await publish(world, await stage(world, changes.slice(0, cut), changes.slice(cut)), sliceBytes);
      const seen = await lastChanges(world);
      expect(applyTo(reader, seen)).toEqual(seen.filter(([kind]) => kind === '+I' || kind === '-D'));
      expect(await tableRows(world)).toEqual(sorted(model));
      expect(sorted(reader)).toEqual(sorted(model));
    }
    expect(strayFiles(world)).toEqual([]);
  });
  await fc.assert(property, { seed: 4, numRuns: RUNS });
});
