/** Upkeep and `cleanSource` on the real local system, with delta-rs as the judge. */
import { mkdirSync, readdirSync, readFileSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { startDev } from '../cli/command.ts';
import { temporaryFolder } from '../platform/local-services.ts';
import { range } from '../simulation/numbers.ts';
import { startPython } from './peers/python.ts';

const home = temporaryFolder();
let dev;
let python;
beforeAll(async () => {
  [dev, python] = await Promise.all([startDev(home, ['--workers', '1']), startPython()]);
});
afterAll(async () => {
  await Promise.all([dev?.stop(), python?.stop()]);
  rmSync(home, { recursive: true });
});

test('a stream archives its files, and delta-rs reads each version that compaction and expiry leave', async () => {
  mkdirSync(join(home, 'in'));
  await dev.sql(`CREATE TABLE source (n INT) WITH ('format'='csv', 'path'='in', 'maxFilesPerTrigger'='1',
    'cleanSource'='archive', 'sourceArchiveDir'='old')`);
  await dev.sql(`CREATE TABLE sink (n INT) LOCATION 'sink' WITH ('streaming'='true', 'delta.checkpointInterval'='10',
    'snapshot.num-retained.min'='3', 'snapshot.num-retained.max'='3')`);
  await dev.sql(`START STREAM job ON TABLE sink STMPROPERTIES ('trigger'='ProcessingTime', 'interval'='0 seconds')
    AS SELECT n FROM source`);
  for (const n of range(0, 25)) {
    writeFileSync(join(home, `in/${n}.csv`), `${n}\n`);
    utimesSync(join(home, `in/${n}.csv`), 1000, 1000);
  }
  await vi.waitFor(() => expect(readdirSync(join(home, 'in'))).toEqual([]), { timeout: 120_000 });
  expect(readFileSync(join(home, 'old', home, 'in/7.csv'), 'utf8')).toBe('7\n');
  const log = () => readdirSync(join(home, 'sink/_delta_log')).filter((name) => name.endsWith('.json'));
  await vi.waitFor(() => expect(log().length).toBeLessThan(20), { timeout: 60_000 });

  await dev.sql('OPTIMIZE sink');
  await dev.sql('VACUUM sink RETAIN 0 HOURS');
  let rows;
  for (const version of log().map((name) => Number.parseInt(name, 10))) {
    rows = await python.run(
      `from deltalake import DeltaTable
result = sorted(DeltaTable(args[0], version=args[1]).to_pyarrow_table()["n"].to_pylist())`,
      [join(home, 'sink'), version],
    );
    const ours = await dev.sql(`SELECT n FROM sink VERSION AS OF ${version} ORDER BY n`);
    expect(ours.map(([n]) => Number(n))).toEqual(rows);
  }
  expect(rows).toEqual(range(0, 25));
});
