/** For each row of docs/limits.md, input of a given size. Where that is cheap, the limit itself is tried too. */
import { gzipSync } from 'node:zlib';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { INT } from '../../src/columns/types.ts';
import { Project } from '../flow/project.ts';
import { read } from '../formats/text-reading.ts';
import { around } from '../kafka/batches.ts';
import { EARLIEST, KAFKA } from '../kafka/topics.ts';
import { recordsIn } from '../simulation/memory-kafka.ts';
import { range } from '../simulation/numbers.ts';
import { World } from '../simulation/world.ts';
import { definition, ForeignWorld } from '../table/foreign-log.ts';

const MB = 1 << 20;
const list = (count, item, separator = ', ') => range(0, count).map(item).join(separator);
const nest = (depth, open, core, close) => open.repeat(depth) + core + close.repeat(depth);
const sql = (text: string) => new World().sql(text);

/** `attempt` fails with the `words` at one more than the limit, and succeeds at the limit. */
const edge = (words: RegExp, attempt: (size: number) => Promise<unknown>) => ({ words, attempt, fits: true });
const past = (words: RegExp, attempt: (size: number) => Promise<unknown>) => ({ words, attempt, fits: false });

async function file(format, content, options = '', name = 'f') {
  const world = new World();
  await world.write(`in/${name}`, content);
  return world.sql(
    `CREATE TABLE t (c STRING) WITH ('format'='${format}', 'path'='in' ${options}); SELECT max(length(c)) FROM t`,
  );
}

function stream(query: string, world = new World(), source = "'format'='csv', 'path'='in'") {
  return world.sql(`CREATE TABLE source (c STRING) WITH (${source});
    CREATE TABLE sink (k INT, v INT, PRIMARY KEY (k)) WITH ('streaming'='true');
    START STREAM job ON TABLE sink STMPROPERTIES ('trigger'='Once') AS ${query}; AWAIT STREAM job`);
}

async function overOneRow(query: string) {
  const world = new World();
  await world.write('in/f', 'a\n');
  return stream(query, world);
}

/** A file whose one page claims this size and number of values. Its header has them after 3 and 8 bytes, as varints. */
function parquetClaiming(at: 3 | 8, claim: number) {
  const columnData = [{ name: 'c', type: 'STRING', encoding: 'PLAIN', data: ['twenty letters long.'] }];
  const bytes = Buffer.from(parquetWriteBuffer({ columnData, codec: 'UNCOMPRESSED' }));
  const varint = range(0, 5).map((i) => (((2 * claim) >>> (7 * i)) & 127) | (i < 4 ? 128 : 0));
  // The page gives up the four bytes that its header gains.
  bytes[9] -= 2 * 4;
  const footer = bytes.length - 8 - bytes.readInt32LE(bytes.length - 8);
  return Buffer.concat([
    bytes.subarray(0, 4 + at),
    Buffer.from(varint),
    bytes.subarray(5 + at, footer - 4),
    bytes.subarray(footer),
  ]);
}

const plan = (yaml: string, args = {}) =>
  new Project(`${yaml}\ntargets: { t: { kind: stream, relation: { kind: deltaFile, location: $out } } }`).plan({
    args,
    define: yaml.includes('out=') ? {} : { out: 'out' },
  });

export const LIMITS = {
  "A request's body": edge(/over 6 MB/, (n) => sql('SELECT 1;'.padEnd(n - '{"sql":""}'.length))),
  'Statements in a request': past(/10001 statements/, (n) => sql('SELECT 1;'.repeat(n))),
  'A row of a result': past(/row of the result is over 32 MB/, (n) => sql(`SELECT repeat('a', ${n})`)),
  'A statement': edge(/limit is 1048576/, (n) => sql(`SELECT length('${'x'.repeat(n - 17)}')`)),
  'Nested parentheses, calls, subqueries and types': edge(/more than 100 levels/, (n) =>
    sql(`SELECT ${nest(n - 2, 'abs(', '1', ')')}`),
  ),
  'A chain such as `a + b + ...`': edge(/more than 500 operators/, (n) =>
    sql(`SELECT ${list(n + 1, () => 'id', ' + ')} FROM range(1)`),
  ),
  'SELECTs, tables and generators in a query': edge(/more than 200 SELECTs/, (n) =>
    sql(list(n, (i) => `SELECT ${i}`, ' UNION ALL ')),
  ),
  'Text that `WITH` repeats': past(/more than 2097152 characters/, (n) =>
    sql(`WITH w AS (SELECT '${'x'.repeat(n / 8)}') SELECT 1 FROM ${list(8, (i) => `w w${i}`)}`),
  ),
  'Views within views': edge(/more than 30 deep/, (n) =>
    sql(
      `${list(n, (i) => `CREATE VIEW v${i} AS SELECT id FROM ${i ? `v${i - 1}` : 'range(1)'}`, ';')}; SELECT * FROM v${n - 1}`,
    ),
  ),
  'Columns of a SELECT': edge(/at most 10000 columns/, (n) => sql(`SELECT ${list(n, (i) => i)}`)),
  'Keys of ORDER BY, GROUP BY, PARTITION BY or DISTINCT ON': edge(/more than 2000 keys/, (n) =>
    sql(`SELECT id FROM range(2) ORDER BY ${list(n, (i) => `id + ${i}`)}`),
  ),
  "Ways in which a query's windows sort its rows": edge(/more than 200 ways/, (n) => {
    const ranks = (count) => list(count, (i) => `rank() OVER (ORDER BY id + ${i}) AS r${i}`);
    return sql(`SELECT ${ranks(n - 100)} FROM (SELECT id, ${ranks(100)} FROM range(2))`);
  }),
  'Columns that PIVOT makes': past(/more than 2000 columns/, (n) =>
    sql(`SELECT * FROM (SELECT id, 1 AS v FROM range(1)) PIVOT (sum(v) FOR id IN (${list(n, (i) => i)}))`),
  ),
  'Groupings of CUBE, ROLLUP and GROUPING SETS': past(/more than 4096 groupings/, (n) =>
    sql(`SELECT 1 FROM range(1) GROUP BY GROUPING SETS (${list(n, () => '()')})`),
  ),
  'Keys of CUBE, ROLLUP and GROUPING SETS': edge(/63 keys/, (n) =>
    sql(`SELECT 1 FROM range(1) GROUP BY GROUPING SETS ((${list(n, (i) => `id + ${i}`)}), ())`),
  ),
  'A date pattern': edge(/256/, (n) => sql(`SELECT date_format(now(), '${'-'.repeat(n)}')`)),
  'A regular expression': edge(/at most 10000 characters/, (n) => sql(`SELECT 'a' RLIKE '${'a'.repeat(n)}'`)),
  'Groups within groups of a regular expression': edge(/100/, (n) =>
    sql(`SELECT 'a' RLIKE '${nest(n, '(', 'a', ')')}'`),
  ),
  'Matching, searching or `levenshtein` on one value': past(/a billion steps/, (n) =>
    sql(`SELECT repeat('a', ${Math.ceil(n / 1000)}) RLIKE '(a|b){1000}c'`),
  ),
  'What a sort, aggregation, DISTINCT, window, join or `IN` subquery holds': past(
    /ORDER BY needs more than 64 MB/,
    (n) => sql(`SELECT id FROM range(${Math.ceil(n / 16)}) ORDER BY id DESC`),
  ),
  'What one call gives for a batch': past(/needs more than 64 MB/, (n) => sql(`SELECT repeat('a', ${n})`)),
  'What one SELECT computes for a batch': past(/SELECT computes needs more than 256 MB/, (n) =>
    sql(`SELECT ${list(8, () => `repeat('a', ${Math.ceil(n / 8 / 1024)})`)} FROM range(1024)`),
  ),
  'The work of a lambda for a batch': past(/1 GB/, () =>
    sql('SELECT aggregate(sequence(1, 200000), 0, (sum, x) -> sum + 1)'),
  ),
  'The name of a table, view or stream': edge(/128 bytes/, (n) => sql(`CREATE TABLE ${'t'.repeat(n)} (n INT)`)),
  'The definition of a view or an external table': past(/over 300 KB/, (n) =>
    sql(`CREATE TABLE t (n INT COMMENT '${'x'.repeat(n)}') USING csv LOCATION 'in'`),
  ),
  'Columns of a managed table': edge(/at most 10000 columns/, (n) =>
    sql(`CREATE TABLE t (s STRUCT<a: INT>, ${list(n - 3, (i) => `c${i} INT`)}); ALTER TABLE t ADD COLUMN last INT`),
  ),
  'Partitions that one batch or statement writes': past(/more than 2000 partitions/, (n) =>
    sql(`CREATE TABLE t (n INT, p BIGINT) PARTITIONED BY (p); INSERT INTO t SELECT 1, id FROM range(${n})`),
  ),
  Buckets: edge(/1,?024/, (n) => sql(`CREATE TABLE t (k INT, PRIMARY KEY (k)) WITH ('bucket'='${n}')`)),
  'Rows in one deletion vector': past(/more than 16777216 deleted rows/, async (cardinality) => {
    const world = new ForeignWorld();
    const deletionVector = { storageType: 'i', pathOrInlineDv: '', sizeInBytes: 0, cardinality };
    const add = { ...(await world.numbers('a.parquet', [1])), deletionVector };
    await world.commit(0, ...definition({ features: ['deletionVectors'] }), { add });
    return world.rows();
  }),
  'Nesting of JSON in a Delta log': edge(/limit of 800/, async (n) => {
    const world = new ForeignWorld();
    const commitInfo = { timestamp: 0, operationParameters: { a: JSON.parse(nest(n - 2, '[', '', ']')) } };
    await world.commit(0, { commitInfo }, ...definition());
    return world.sql("CREATE TABLE t USING delta LOCATION 't'; DESCRIBE HISTORY t");
  }),
  'A glob': past(/over 65536 characters/, (n) =>
    file('csv', 'a\n', `, 'pathGlobFilter'='${'{*f,'.padEnd(n - 1, 'a,bcdefgh')}}'`),
  ),
  'A line': past(/limit of 16 MB/, (n) => file('csv', Buffer.alloc(n + 1, 'x').fill('\n', n))),
  'A line, once gzip is unpacked': past(/limit of 16 MB/, (n) => {
    const members = Array(Math.floor(n / MB)).fill(gzipSync(Buffer.alloc(MB, 'x')));
    return file('csv', Buffer.concat([...members, gzipSync('x\n')]), '', 'f.gz');
  }),
  'A gzip file, unpacked': past(/over 128 MB and over 500 times/, (n) => {
    const members = Array(Math.ceil(n / MB)).fill(gzipSync(Buffer.alloc(MB, `${'x'.repeat(MB / 16 - 1)}\n`)));
    return file('text', Buffer.concat(members), '', 'f.gz');
  }),
  'A `multiLine` record': past(/limit of 16 MB/, (n) =>
    file(
      'csv',
      Buffer.alloc(n + 1, `${'x'.repeat(999)}\n`)
        .fill('"', 0, 1)
        .fill('"\n', n - 1),
      ", 'multiLine'='true'",
    ),
  ),
  'A CSV header, with all that is above it': past(/1 MB/, (n) =>
    file('csv', `${'c'.padEnd(n)}\n1\n`, ", 'header'='true'"),
  ),
  'CSV columns': past(/at most 20480 columns/, (n) =>
    read(
      'csv',
      range(0, n).map((i) => ({ name: `c${i}`, type: INT })),
      '1\n',
    ),
  ),
  'JSON nesting': edge(/limit of 500/, (n) => file('json', `${nest(n, '{"a":', '1', '}')}\n`)),
  'Rows times columns from one JSON record': past(/limit of 4194304 values/, async (n) => {
    const schema = range(0, 1024).map((i) => ({ name: `c${i}`, type: INT }));
    throw new Error((await read('json', schema, `[${list(Math.ceil(n / 1024), () => '{}')}]\n`)).bad[0]?.cause);
  }),
  'A Parquet footer': past(/footer is over 16 MB/, (n) => {
    const bytes = Buffer.alloc(n + 12, 'PAR1').fill('PAR1', n + 8);
    bytes.writeInt32LE(n, n + 4);
    return file('parquet', bytes);
  }),
  'A Parquet page or row, unpacked': past(/more than 128 MB/, (n) => file('parquet', parquetClaiming(3, n))),
  'Values in a Parquet page': past(/more than 16777216 values/, (n) => file('parquet', parquetClaiming(8, n))),
  'What one group keeps': past(/state of one group needs more than 16 MB/, (n) =>
    overOneRow(`SELECT length(c) AS k, size(collect_set(repeat(c, ${n}))) AS v FROM source GROUP BY 1`),
  ),
  'Values of a median or its like, in a stream': past(/MEDIAN in a stream needs more/, (n) =>
    overOneRow(
      `SELECT x AS k, int(median(x)) AS v FROM source LATERAL VIEW explode(array_repeat(1, ${n})) AS x GROUP BY 1`,
    ),
  ),
  'What 4,096 rows of updates and deletes are joined with, before an aggregate': past(
    /are joined with needs more than 64 MB/,
    (n) =>
      new World().sql(`CREATE TABLE changes (id INT, PRIMARY KEY (id));
        INSERT INTO changes SELECT int(id) FROM range(4096);
        CREATE TABLE wide AS SELECT repeat('x', ${Math.ceil(n / 4096)}) AS text;
        CREATE TABLE sink (k INT, v INT, PRIMARY KEY (k)) WITH ('streaming'='true');
        START STREAM job ON TABLE sink STMPROPERTIES ('trigger'='Once')
        AS SELECT length(text) AS k, max(id) AS v FROM changes /*+ OPTIONS('log.scan'='full') */ CROSS JOIN wide GROUP BY 1;
        AWAIT STREAM job`),
  ),
  'Sliding windows that hold one row': edge(/10,?000/, (n) =>
    sql(`SELECT count(*) FROM (SELECT window(now(), '${n} seconds', '1 second'))`),
  ),
  'A record batch, unpacked': past(/limit of 64 MB/, async (n) => {
    const claim = range(0, 4).map((i) => ((n >>> (7 * i)) & 127) | (i < 3 ? 128 : 0));
    return recordsIn({ records: around([...claim, 0], 'snappy', 1), aborted: [] });
  }),
  'A message that is written': past(/limit of 1048576/, (n) =>
    sql(`CREATE TABLE t (value STRING) WITH (${KAFKA}, 'topic'='t'); INSERT INTO t SELECT repeat('x', ${n})`),
  ),
  '`subscribePattern`': edge(/1,?000/, (n) =>
    sql(`CREATE TABLE t (n INT) WITH (${KAFKA}, 'subscribePattern'='${'t'.repeat(n)}')`),
  ),
  'Nesting of an Avro schema or value': past(/limit of 100/, (n) => {
    const type = nest(n, '{"type":"array","items":', '"int"', '}');
    const schema = `{"type":"record","name":"R","fields":[{"name":"a","type":${type}}]}`;
    return sql(`CREATE TABLE t (n INT) WITH (${KAFKA}, ${EARLIEST}, 'record_format'='avro', 'avroSchema'='${schema}')`);
  }),
  "A socket's line": past(/limit of 1 MB/, (n) => {
    const world = new World();
    world.sockets.listen('localhost:1').send(`${'x'.repeat(n)}\n`);
    return stream(
      'SELECT 1 AS k, length(c) AS v FROM source',
      world,
      "'format'='socket', 'host'='localhost', 'port'='1'",
    );
  }),
  'A file, with its aliases expanded': past(/over 8 MB/, (n) =>
    plan(`config: [&a ${'x'.repeat(n / 64)}, ${list(64, () => '*a')}]`),
  ),
  'YAML nesting': past(/over 100 levels/, (n) => plan(`config: ${nest(n, '[', '1', ']')}`)),
  'A value, with its variables expanded': past(/over 1 MB/, (n) =>
    plan(`environment: [a=${'x'.repeat(Math.ceil(n / 64))}, out=${'$a'.repeat(64)}]`),
  ),
  'Values of a range': past(/over 10000 values/, (n) =>
    plan('jobs: { main: { targets: t, parameters: [{ name: n, type: integer }] } }', {
      'n:start': '0',
      'n:end': `${n}`,
    }),
  ),
};
