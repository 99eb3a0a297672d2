/** Auctions and bids in the manner of Nexmark's generator, written by DuckDB and kept under .cache/bench. */
import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { Python } from '../test/interop/peers/python.ts';
import { CACHE, quoted } from './dataset.ts';

/** The same text is a column list in Headrace and in Spark. */
export const EVENT_COLUMNS = {
  bid: 'auction BIGINT, bidder BIGINT, price BIGINT, channel STRING, ts TIMESTAMP',
  auction: 'id BIGINT, item STRING, seller BIGINT, category INT, reserve BIGINT, ts TIMESTAMP',
};

/** Events are out of order by less than this, so none is late, and the output does not depend on where batches end. */
export const DELAY_SECONDS = 4;
export const FILES = 8;
export const FILES_PER_BATCH = 2;

/** As in Nexmark, there are 3 auctions and 1 person to every 46 bids. */
export const auctionsFor = (bids: number) => Math.ceil((bids * 3) / 46);

const draw = (salt: string, limit: number) => `(md5_number_lower(n || '${salt}') % ${limit})::BIGINT`;
const at = (milliseconds: string) => `TIMESTAMPTZ '2026-01-01' + to_milliseconds(${milliseconds})`;

/** One time in `odds` it is any of the `recent` newest. Otherwise it is the hot one, of which each hundred has one. */
const hotOrRecent = (salt: string, newest: string, odds: number, recent: number) =>
  `CASE WHEN ${draw(`${salt} hot`, odds)} > 0 THEN ${newest} // 100 * 100
   ELSE greatest(${newest} - ${draw(salt, recent)}, 0) END`;

/** A thousand bids a second. Every tenth is an earlier one sent again. */
const ROWS = {
  bid: `
    SELECT ${hotOrRecent('auction', 'n * 3 // 46', 2, 100)} AS auction,
      ${hotOrRecent('bidder', 'n // 46', 4, 1000)} AS bidder,
      round(100 * pow(10, ${draw('price', 6000)} / 1000))::BIGINT AS price,
      ['web', 'phone', 'mail', 'channel-' || ${draw('channel', 10_000)}][1 + ${draw('usual', 4)}] AS channel,
      ${at(`n - ${draw('delay', 3000)}`)} AS ts
    FROM (SELECT CASE WHEN i % 10 = 9 THEN greatest(i - 505, 0) ELSE i END AS n FROM range($range) AS events(i))`,
  auction: `
    SELECT n AS id, 'item-' || ${draw('item', 1_000_000)} AS item, ${hotOrRecent('seller', 'n // 3', 4, 1000)} AS seller,
      (10 + ${draw('category', 5)})::INT AS category, 100 + ${draw('reserve', 1_000_000)} AS reserve,
      ${at(`n * 46 // 3 - ${draw('delay', 3000)}`)} AS ts
    FROM range($range) AS events(n)`,
};

/** Gives a folder with a folder of Parquet files for each kind of event. */
export async function nexmarkEvents(python: Python, bids: number): Promise<string> {
  const recipe = createHash('sha256').update(JSON.stringify(ROWS)).digest('hex').slice(0, 8);
  const folder = join(CACHE, `nexmark-${bids}-${recipe}`);
  if (existsSync(folder)) return folder;
  const partial = `${folder}.partial`;
  await rm(partial, { recursive: true, force: true });
  for (const [kind, query] of Object.entries(ROWS)) {
    const rows = kind === 'bid' ? bids : auctionsFor(bids);
    await mkdir(join(partial, kind), { recursive: true });
    for (let file = 0; file < FILES; file++) {
      const range = [file, file + 1].map((end) => Math.floor((end * rows) / FILES));
      const path = quoted(join(partial, kind, `part-${file}.parquet`));
      await python.duckdb(`COPY (${query.replace('$range', `${range}`)}) TO ${path} (COMPRESSION snappy)`);
    }
  }
  await rename(partial, folder);
  return folder;
}
