import { expect, test } from 'vitest';
import { allColumns, rowsOf } from '../../src/columns/batch.ts';
import { ROW_KIND_NAMES } from '../../src/columns/row-kinds.ts';
import { arrayOf, DATE, DOUBLE, decimal, INT, STRING, TIMESTAMP, TIMESTAMP_NTZ } from '../../src/columns/types.ts';
import { utf8, valuesOf } from '../../src/columns/values.ts';
import { withConstants } from '../../src/formats/constant-columns.ts';
import { bytesSource, wholeFile } from '../../src/formats/format.ts';
import { readerOf, schemaOf } from './text-reading.ts';

const PAIR = schemaOf({ k: INT, v: STRING });
const created = (after) => ({ op: 'c', before: null, after });

function enveloped(fields, after) {
  const struct = (field) => ({ type: 'struct', optional: true, field, fields });
  return { schema: { type: 'struct', fields: [struct('before'), struct('after')] }, payload: created(after) };
}

/** An event that is a string is the line itself. */
async function changes(schema, events, properties = {}, { reader, ...request } = {}) {
  const text = events.map((event) => `${typeof event === 'string' ? event : JSON.stringify(event)}\n`).join('');
  const [rows, bad] = [[], []];
  const whole = wholeFile({ ...allColumns(schema), ...request }, ({ bytes: _, ...record }) => {
    bad.push(record);
    return 'drop';
  });
  for await (const batch of (reader ?? readerOf('debezium-json', schema, properties))(bytesSource(utf8(text)), whole)) {
    rows.push(...rowsOf(batch).map((row, i) => [ROW_KIND_NAMES[batch.kinds[i]], ...row]));
  }
  return { rows, bad };
}

const EVENTS = [
  { op: 'r', after: { k: 1, v: 'a' }, source: { table: 't' }, ts_ms: 5 },
  { schema: null, payload: created({ v: 'b\n', k: 2 }) },
  { before: { k: 1, v: 'a' }, after: { k: 1, v: 'c' }, op: 'u' },
  { before: null, after: { k: 2, v: 'd' }, op: 'u' },
  { payload: { before: { k: 2 }, after: null, op: 'd' } },
  null,
  { schema: null, payload: null },
];

test('each op gives its row kinds, with or without an envelope, and a tombstone gives none', async () => {
  expect(await changes(PAIR, EVENTS)).toEqual({
    bad: [],
    rows: [
      ['+I', 1, 'a'],
      ['+I', 2, 'b\n'],
      ['-U', 1, 'a'],
      ['+U', 1, 'c'],
      ['+U', 2, 'd'],
      ['-D', 2, null],
    ],
  });
});

test('a filter judges each row of an update, and a folder adds its column', async () => {
  const schema = [...PAIR, { name: 'day', type: INT }];
  const reader = withConstants(readerOf('debezium-json', PAIR), schema, new Map([[2, 7]]));
  const select = ({ columns }) => Int32Array.from(valuesOf(columns[0]).flatMap((v, i) => (v === 'a' ? [i] : [])));
  const { rows } = await changes(schema, EVENTS, {}, { reader, columns: [2, 0], filter: { columns: [1], select } });
  expect(rows).toEqual([
    ['+I', 7, 1],
    ['-U', 7, 1],
  ]);
});

test('updates stay in order over many steps', async () => {
  const events = Array.from({ length: 9000 }, (_, k) => ({ op: 'u', before: { k }, after: { k, v: `${k}` } }));
  const expected = events.flatMap((_, k) => [`-U,${k},`, `+U,${k},${k}`]);
  expect((await changes(PAIR, events)).rows.join(';')).toBe(expected.join(';'));
});

test.each([
  [{ op: 't' }, 'its "op" is "t"'],
  [{ k: 1 }, 'no "op"'],
  [{ op: 'd', before: null }, '"before" is not a JSON object'],
  [{ op: 'c', after: '{"k":1}' }, '"after" is not a JSON object'],
  [{ payload: 3 }, '"payload"'],
  [{ schema: { fields: 3 }, payload: created({}) }, 'not a Kafka Connect schema'],
  ['{"op":"c","after":{"k":1}', 'ends too soon'],
  ['nul', 'valid JSON'],
  [{ op: 'u', before: { k: 'x' }, after: { k: 1 } }, '"x" is not an INT'],
  [{ op: 'u', before: { k: 1 }, after: { k: 'x' } }, '"x" is not an INT'],
  [{ op: 'u', before: { k: 'x' }, after: { k: 'y' } }, '"x" is not an INT'],
])('%j is one bad record, and is dropped whole', async (event, cause) => {
  expect(await changes(PAIR, [null, event, created({ k: 9 })])).toMatchObject({
    rows: [['+I', 9, null]],
    bad: [{ line: 2, cause: expect.stringContaining(cause) }],
  });
});

const MICROS = BigInt(Date.parse('2018-06-20T15:13:16.945Z')) * 1000n;

test('a date is days or text, and a timestamp is a number only with its unit', async () => {
  const schema = schemaOf({ d: DATE, t: TIMESTAMP, all: arrayOf(TIMESTAMP) });
  const events = [
    created({ d: '1970-01-03', t: '2018-06-20T17:13:16.945+02:00' }),
    created({ d: -1, t: 1529507596945 }),
    created({ all: [-1] }),
  ];
  const unitless = { cause: expect.stringContaining("'timestampUnit'") };
  expect(await changes(schema, events)).toMatchObject({ rows: [['+I', 2, MICROS, null]], bad: [unitless, unitless] });
  expect((await changes(schema, events, { timestampUnit: 'milliseconds' })).rows.slice(1)).toEqual([
    ['+I', -1, MICROS, null],
    ['+I', null, null, [-1000n]],
  ]);
});

test("each event's own schema settles its unit, over the option", async () => {
  const event = (name, t) => JSON.stringify(enveloped([{ field: 'T', name }], { t: 0 })).replace('"t":0', `"t":${t}`);
  const events = [
    event('io.debezium.time.Timestamp', MICROS / 1000n),
    event('io.debezium.time.MicroTimestamp', MICROS),
    event('io.debezium.time.NanoTimestamp', MICROS * 1000n + 999n),
    event('org.apache.kafka.connect.data.Timestamp', MICROS / 1000n),
  ];
  const { rows } = await changes(schemaOf({ t: TIMESTAMP_NTZ }), events, { timestampUnit: 'seconds' });
  expect(rows).toEqual(events.map(() => ['+I', MICROS]));
});

test('a decimal is a number or text, and base64 only when the schema gives its scale', async () => {
  const base64 = (...bytes) => Buffer.from(bytes).toString('base64');
  const scaled = { name: 'org.apache.kafka.connect.data.Decimal', parameters: { scale: '2' } };
  const events = [
    created({ n: 1.5 }),
    created({ n: '-2.25' }),
    created({ n: base64(0x30, 0x39) }),
    enveloped([{ field: 'n', ...scaled }], { n: base64(0x30, 0x39) }),
    enveloped([{ field: 'n', ...scaled }], { n: base64(0xff, 0x38) }),
    enveloped([{ field: 'n', name: 'io.debezium.data.VariableScaleDecimal' }], { n: { scale: 1, value: base64(7) } }),
  ];
  const { rows, bad } = await changes(schemaOf({ n: decimal(10, 3) }), events);
  expect(rows.map(([, n]) => n)).toEqual([1500n, -2250n, 123450n, -2000n, 700n]);
  expect(bad).toMatchObject([{ line: 3, column: 'n', cause: expect.stringContaining('decimal.handling.mode=string') }]);

  const list = enveloped([{ field: 'n', type: 'array', items: scaled }], { n: [base64(0x30, 0x39)] });
  expect((await changes(schemaOf({ n: arrayOf(DOUBLE) }), [list])).rows).toEqual([['+I', [123.45]]]);
});
