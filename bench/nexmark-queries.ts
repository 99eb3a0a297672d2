/** The queries, after Nexmark's. `bid` and `auction` are streams, and `catalogue` is a Delta table of all auctions. */

export interface NexmarkQuery {
  readonly name: string;
  readonly sql: string;
  /** The columns that it gives. */
  readonly columns: string;
  /** Python for the same DataFrame, where Spark's SQL cannot say it. */
  readonly spark?: string;
}

export const QUERIES: readonly NexmarkQuery[] = [
  {
    name: 'projection',
    sql: 'SELECT auction, bidder, 0.908 * price AS euros, channel, ts FROM bid',
    columns: 'auction BIGINT, bidder BIGINT, euros DECIMAL(24,3), channel STRING, ts TIMESTAMP',
  },
  {
    name: 'filter',
    sql: 'SELECT auction, price FROM bid WHERE auction % 123 = 0',
    columns: 'auction BIGINT, price BIGINT',
  },
  {
    name: 'table join',
    sql: `SELECT auction, bidder, price, bid.ts, item, seller
      FROM bid JOIN catalogue ON auction = id WHERE category = 10`,
    columns: 'auction BIGINT, bidder BIGINT, price BIGINT, ts TIMESTAMP, item STRING, seller BIGINT',
  },
  {
    name: 'tumbling window',
    sql: `SELECT window.start, auction, count(*) AS bids, max(price) AS highest
      FROM bid GROUP BY window(ts, '10 seconds'), auction`,
    columns: 'start TIMESTAMP, auction BIGINT, bids BIGINT, highest BIGINT',
  },
  {
    name: 'sliding window',
    sql: `SELECT window.start, auction, count(*) AS bids FROM bid GROUP BY window(ts, '10 seconds', '2 seconds'), auction`,
    columns: 'start TIMESTAMP, auction BIGINT, bids BIGINT',
  },
  {
    name: 'session window',
    sql: `SELECT bidder, session_window.start, session_window.end AS finish, count(*) AS bids
      FROM bid GROUP BY bidder, session_window(ts, '10 seconds')`,
    columns: 'bidder BIGINT, start TIMESTAMP, finish TIMESTAMP, bids BIGINT',
  },
  {
    name: 'stream join',
    sql: `SELECT auction, bidder, price, bid.ts, seller, category FROM bid JOIN auction
      ON auction = id AND bid.ts BETWEEN auction.ts AND auction.ts + INTERVAL 10 SECONDS`,
    columns: 'auction BIGINT, bidder BIGINT, price BIGINT, ts TIMESTAMP, seller BIGINT, category INT',
  },
  {
    name: 'deduplication',
    sql: 'SELECT DISTINCT ON (auction, bidder, price, ts) auction, bidder, price, ts FROM bid',
    columns: 'auction BIGINT, bidder BIGINT, price BIGINT, ts TIMESTAMP',
    spark: 'spark.table("bid").select("auction", "bidder", "price", "ts").dropDuplicates()',
  },
];
