/**
 * The streams of a simulation, and what each should have written. Every sink has the columns `life`, `k` and `v`. `life`
 * counts how often its stream has been dropped, since each new one reads its input from the start.
 */
import { BROKER, FEEDS, type Feed, type Row, upkeepOptions } from './feeds.ts';
import type { System } from './system.ts';

export interface SinkRow extends Row {
  readonly life: number;
}

interface Query {
  readonly mode: 'append' | 'update' | 'complete';
  readonly keyed?: boolean;
  readonly options?: string;
  sql(from: string): string;
  answer(input: readonly Row[]): Row[];
}

const LOG = ", 'log.system'='kafka', 'kafka.bootstrap.servers'='broker:9092', 'kafka.topic'='changes'";

function folded(input: readonly Row[], fold: (a: number, b: number) => number): Row[] {
  const values = new Map<number, number>();
  for (const { k, v } of input) values.set(k, fold(values.get(k) ?? 0, v));
  return [...values].map(([k, v]) => ({ k, v }));
}

const sums = (input: readonly Row[]) => folded(input, (a, b) => a + b);
const rows = (from: string) => `k, v FROM ${from}`;
const totals = (from: string) => `k, CAST(sum(v) AS INT) AS v FROM ${from} GROUP BY k`;

const QUERIES: Record<string, Query> = {
  copy: { mode: 'append', sql: rows, answer: (input) => [...input] },
  totals: { mode: 'update', keyed: true, sql: totals, answer: sums },
  'complete totals': { mode: 'complete', sql: totals, answer: sums },
  latest: {
    mode: 'append',
    keyed: true,
    options: ", 'sequence.field'='v'",
    sql: rows,
    answer: (input) => folded(input, Math.max),
  },
  distinct: {
    mode: 'append',
    sql: (from) => `k, 0 AS v FROM (SELECT DISTINCT k FROM ${from})`,
    answer: (input) => folded(input, () => 0),
  },
  windows: {
    mode: 'append',
    sql: (from) => `CAST(unix_seconds(window.start) AS INT) AS k, CAST(sum(v) AS INT) AS v
      FROM (SELECT v, timestamp_seconds(v) AS at FROM ${from}) WATERMARK at DELAY OF INTERVAL 1 SECOND
      GROUP BY window(at, '3 seconds')`,
    answer: (input) => sums(input.map(({ v }) => ({ k: v - (v % 3), v }))).filter(({ k }) => k + 3 <= input.length - 1),
  },
};

export class Stream {
  readonly sink: string;
  readonly query: Query;
  life = 0;
  /** What its earlier lives left in the sink. */
  left: SinkRow[] = [];
  /** Rows that a reader has taken out of the sink's folder. */
  taken: SinkRow[] = [];
  /** Rows that INSERT added beside the stream, by `v`, and whether it said that it had. */
  readonly inserted = new Map<number, boolean>();
  /** Another stream reads its sink, and may do so through the table's Kafka log. */
  isRead = false;
  isLogged = false;
  private readonly interval: string;

  constructor(
    private readonly system: System,
    readonly name: string,
    query: string,
    readonly kind: 'table' | 'files' | 'topic',
    readonly from: string,
    private readonly input: () => readonly Row[],
  ) {
    this.sink = `${name}_sink`;
    this.query = QUERIES[query];
    this.interval = system.random.pick(['0 seconds', '0 seconds', '3 seconds']);
    system.count(`query: ${query}`);
    system.count(`sink: ${kind}`);
  }

  /** Whether a row stays as it is once it is in the sink. */
  get onlyAdds() {
    return this.query.mode === 'append' && !this.query.keyed;
  }

  copies(feed: Feed) {
    return this.query === QUERIES.copy && this.from === feed.from;
  }

  create() {
    const { random } = this.system;
    const table = `CREATE TABLE ${this.sink} (life INT, k INT, v INT`;
    if (this.kind === 'topic') return `${table}) WITH (${BROKER}, 'topic'='${this.sink}', 'streaming'='true')`;
    if (this.kind === 'files')
      return `${table}) WITH ('format'='csv', 'path'='s3://out/${this.sink}', 'streaming'='true')`;
    const options = upkeepOptions(this.system) + (this.query.options ?? '') + (this.isLogged ? LOG : '');
    if (!this.query.keyed) return `${table}) ${random.chance(0.15) ? 'PARTITIONED BY (k)' : ''} WITH (${options})`;
    const extras = ["'delta.enableDeletionVectors'='true'", "'changelog-file'='true'", "'bucket'='2'"];
    return `${table}, PRIMARY KEY (life, k)) WITH (${[options, ...extras.filter(() => random.chance(0.4))]})`;
  }

  start(name = this.name, select = `${this.life} AS life, ${this.query.sql(this.from)}`) {
    const properties = `'trigger'='ProcessingTime', 'interval'='${this.interval}', 'outputMode'='${this.query.mode}',
      'bad_records_action'='REDIRECT'`;
    return `START STREAM IF NOT EXISTS ${name} ON TABLE ${this.sink} STMPROPERTIES (${properties}) AS SELECT ${select}`;
  }

  /** Another stream that wants the same sink, and would write nothing. */
  startRival(name: string) {
    return this.start(name, `0 AS life, ${rows(this.from)} WHERE v < 0`);
  }

  /** What one life writes, given all the input. */
  answer(life = this.life): SinkRow[] {
    return this.query.answer(this.input()).map(({ k, v }) => ({ life, k, v }));
  }

  expected(): SinkRow[] {
    return [...(this.query.mode === 'complete' ? [] : this.left), ...this.answer()];
  }
}

/** One stream, a chain of two, or two that read the same input. */
export function chooseStreams(system: System, records: readonly Row[]): { feed: Feed; streams: Stream[] } {
  const { random } = system;
  const source = random.pick(Object.keys(FEEDS));
  const feed = FEEDS[source](system);
  const shape = random.pick(['one', 'one', 'one', 'one', 'chained', feed.consumed ? 'one' : 'fanned out']);
  system.count(`source: ${source}`);
  system.count(`shape: ${shape}`);
  const fed = (name: string, queries: string[], kinds: Stream['kind'][]) => {
    const query = random.pick(queries);
    const kind = QUERIES[query].mode === 'append' && !QUERIES[query].keyed ? random.pick(kinds) : 'table';
    return new Stream(system, name, query, kind, feed.from, () => records);
  };
  if (shape !== 'chained') {
    const queries = ['copy', 'copy', 'copy', 'copy', 'totals', 'totals', 'complete totals', 'latest', 'distinct'];
    if (feed.ordered) queries.push('windows', 'windows', 'windows');
    const names = shape === 'one' ? ['a'] : ['a', 'b'];
    return { feed, streams: names.map((name) => fed(name, queries, ['table', 'table', 'files', 'topic'])) };
  }
  const first = fed('a', ['copy', 'totals', 'latest'], ['table']);
  first.isRead = true;
  first.isLogged = random.chance(0.3);
  if (first.isLogged) system.count('Kafka log');
  const query = first.onlyAdds ? random.pick(['copy', 'totals']) : 'totals';
  return { feed, streams: [first, new Stream(system, 'b', query, 'table', first.sink, () => first.expected())] };
}
