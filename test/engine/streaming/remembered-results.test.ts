/** Updates and deletes that meet a changing table on their way to an aggregate. */
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { INT, STRING, TIMESTAMP } from '../../../src/columns/types.ts';
import { MemoryStream } from './memory-stream.ts';

const ORDERS = ['id', 'shop', 'amount'].map((name) => ({ name, type: INT }));
const SHOPS = [
  { name: 'shop', type: INT },
  { name: 'region', type: STRING },
];

const regionsOf = (shop, shops) => shops.filter(([each]) => shop !== null && each === shop).map(([, region]) => region);
const inner = ([, shop, amount], shops) => regionsOf(shop, shops).map((region) => [region, amount]);
const left = (order, shops) => (inner(order, shops).length > 0 ? inner(order, shops) : [[null, order[2]]]);
const where = (isMatched) => (order, shops) =>
  inner(order, shops).length > 0 === isMatched ? [['all', order[2]]] : [];

const totals = (from, group = 'region', value = 'amount') =>
  `SELECT ${group}, count(*), sum(${value}) FROM ${from} GROUP BY 1`;
const ON = 'ON orders.shop = shops.shop';
const JOINED = `orders JOIN shops ${ON}`;

/** Each query with the groups and values that an order gives, under the shops of the batch that it comes in. */
const QUERIES = [
  [totals(JOINED), inner],
  [totals(`shops JOIN orders ${ON}`), inner],
  [totals(`orders LEFT JOIN shops ${ON}`), left],
  [totals(`shops RIGHT JOIN orders ${ON}`), left],
  [totals(`orders SEMI JOIN shops ${ON}`, "'all'"), where(true)],
  [totals(`orders ANTI JOIN shops ${ON}`, "'all'"), where(false)],
  [totals('orders WHERE amount > 0 AND shop IN (SELECT shop FROM shops)', "'all'"), where(true)],
  [totals('orders WHERE NOT EXISTS (SELECT 1 FROM shops WHERE shops.shop = orders.shop)', "'all'"), where(false)],
  [
    totals('orders', "'all'", 'amount * (SELECT count(*) FROM shops)'),
    ([, , amount], shops) => [['all', amount * shops.length]],
  ],
  [
    totals(`${JOINED} JOIN shops other ON other.shop = amount`, 'shops.region || other.region'),
    (order, shops) =>
      inner(order, shops).flatMap(([a, amount]) => regionsOf(amount, shops).map((b) => [a + b, amount])),
  ],
  [
    `WITH o AS (SELECT shop, amount FROM orders)
    ${totals('(SELECT * FROM o UNION ALL SELECT * FROM o) JOIN shops USING (shop)')}`,
    (order, shops) => [...inner(order, shops), ...inner(order, shops)],
  ],
  [
    totals(`(SELECT shop, explode(array(amount, 1)) AS amount FROM orders) orders JOIN shops ${ON}`),
    (order, shops) => [...inner(order, shops), ...inner(order.with(2, 1), shops)],
  ],
];

const shop = fc.constantFrom(1, 2, 3, null);
const batches = fc.array(
  fc.record({
    shops: fc.array(fc.tuple(shop, fc.constantFrom('n', 's')), { maxLength: 5 }),
    writes: fc.array(fc.tuple(fc.nat(4), fc.option(fc.tuple(shop, fc.constantFrom(1, 2)), { freq: 3 }))),
  }),
  { minLength: 3, maxLength: 7 },
);

const streamOf = (sql, key) =>
  new MemoryStream(
    sql,
    { orders: { schema: ORDERS, retracts: true, key }, shops: { schema: SHOPS, rows: [] } },
    'update',
  );

function apply(sink, output) {
  for (const [kind, group, ...values] of output) {
    if (kind[0] === '-') sink.delete(group);
    else sink.set(group, values.map(Number));
  }
}

test.each(QUERIES)('a row that goes takes back what it gave: %s', async (sql, gives) => {
  const property = fc.asyncProperty(batches, async (all) => {
    const [stream, live, sink] = [streamOf(sql, [0]), new Map(), new Map()];
    const emptying = { shops: [], writes: [0, 1, 2, 3, 4].map((id) => [id, null]) };
    for (const { shops, writes } of [...all, emptying]) {
      const orders = [];
      for (const [id, values] of writes) {
        const old = live.get(id);
        if (old) orders.push([values ? '-U' : '-D', ...old.order]);
        live.delete(id);
        if (!values) continue;
        orders.push([old ? '+U' : '+I', id, ...values]);
        live.set(id, { order: [id, ...values], given: gives([id, ...values], shops) });
      }
      stream.tables.shops.rows = shops;
      apply(sink, await stream.batch({ orders }));
      const expected = new Map();
      for (const [group, value] of [...live.values()].flatMap(({ given }) => given)) {
        const [count, sum] = expected.get(group) ?? [0, 0];
        expected.set(group, [count + 1, sum + value]);
      }
      expect(sink).toEqual(expected);
    }
    expect(stream.keyCount).toBe(0);
  });
  await fc.assert(property, { seed: 5, numRuns: 12 });
});

test('of rows that are equal in every column, the last to come goes first', async () => {
  const stream = streamOf(`SELECT DISTINCT region FROM ${JOINED}`);
  const under = (region, ...kinds) => {
    stream.tables.shops.rows = [[1, region]];
    return stream.batch({ orders: kinds.map((kind) => [kind, 1, 1, 1]) });
  };
  expect(await under('n', '+I', '+I')).toEqual([['+I', 'n']]);
  expect(await under('s', '+I')).toEqual([['+I', 's']]);
  expect(await under('w', '-D', '-D')).toEqual([['-D', 's']]);
  expect(await under('w', '-D')).toEqual([['-D', 'n']]);
});

test('many rows in one batch come and go, and a random value goes as it came', async () => {
  const [stream, sink] = [streamOf(totals(JOINED, 'IF(rand() < 0.5, region, NULL)'), [0]), new Map()];
  const orders = (kind) => Array.from({ length: 10_000 }, (_, id) => [kind, id, id % 2, 1]);
  stream.tables.shops.rows = [...'nsw'].map((region) => [1, region]);
  apply(sink, await stream.batch({ orders: orders('+I') }));
  expect([...sink.values()].reduce((sum, [count]) => sum + count, 0)).toBe(15_000);
  apply(sink, await stream.batch({ orders: orders('-D') }));
  expect([sink.size, stream.keyCount]).toEqual([0, 0]);
});

test('a window closes with what its rows were joined with, and rows that never go are not kept', async () => {
  const schema = [...ORDERS, { name: 'ts', type: TIMESTAMP, watermarkDelayMs: 0 }];
  const tables = {
    orders: { schema, retracts: true, key: [0] },
    sales: { schema },
    shops: { schema: SHOPS, rows: [] },
  };
  const all = '(SELECT * FROM orders UNION ALL SELECT * FROM sales) orders';
  const sql = `SELECT region, sum(amount) FROM ${all} JOIN shops ${ON} GROUP BY window(ts, '1 second'), region`;
  const stream = new MemoryStream(sql, tables, 'append');
  const under = (region, orders, sales) => {
    tables.shops.rows = [[1, region]];
    return stream.feed({ orders, sales });
  };
  await under(
    'n',
    [
      ['+I', 1, 1, 1, 0n],
      ['+I', 2, 1, 10, 0n],
    ],
    [[1, 1, 100, 0n]],
  );
  const late = [3, 1, 0, 5_000_000n];
  expect(
    await under(
      's',
      [
        ['-D', 1, 1, 1, 0n],
        ['+I', ...late],
      ],
      [late],
    ),
  ).toEqual([['n', 110n]]);
  expect(stream.state('results-1').values.size).toBe(2);
});

test("an aggregate's changing rows take back what they were joined with", async () => {
  const byShop = '(SELECT shop, sum(amount) AS amount FROM orders GROUP BY shop) orders';
  const [stream, sink] = [streamOf(totals(`${byShop} JOIN shops ${ON}`), [0]), new Map()];
  for (const [id, region] of ['n', 's'].entries()) {
    stream.tables.shops.rows = [[1, region]];
    apply(sink, await stream.batch({ orders: [['+I', id, 1, 5]] }));
  }
  expect([...sink]).toEqual([['s', [1, 10]]]);
});
