import fc from 'fast-check';
import { expect, test } from 'vitest';
import * as T from '../../src/columns/types.ts';
import { read, schemaOf } from './text-reading.ts';

const PAIR = schemaOf({ id: T.INT, name: T.STRING });
const json = (content, options, settings) => read('json', PAIR, content, options, settings);
const one = (type, value) => read('json', schemaOf({ v: type }), `{"v":${value}}`, {}, { action: 'null' });
const POINT = T.structOf(schemaOf({ x: T.INT, tags: T.arrayOf(T.STRING) }));

test.each([
  [T.BIGINT, '9007199254740993', 9007199254740993n],
  [T.decimal(38, 2), '123456789012345678901234567890.125', 12345678901234567890123456789013n],
  [T.INT, '"42"', 42],
  [T.INT, '""', null],
  [T.DOUBLE, '-Infinity', -Infinity],
  [T.STRING, '"\\u00e9\\ud83d\\ude00\\n\\/"', 'é😀\n/'],
  [T.STRING, '""', ''],
  [T.STRING, '{"a": [1.50, null]}', '{"a": [1.50, null]}'],
  [T.BINARY, '"Zm9vYg=="', Uint8Array.of(102, 111, 111, 98)],
  [T.TIMESTAMP, '-86400', -86400_000000n],
  [T.TIMESTAMP, '"1970-01-01T01:00:00.5+01:00"', 500000n],
  [T.arrayOf(POINT), '[{"X":1,"tags":["a\\"",null]}, null, {}]', [[1, ['a"', null]], null, [null, null]]],
  [
    T.mapOf(T.STRING, T.arrayOf(T.INT)),
    '{ "a\\t" : [ ] , "":[1]}',
    [
      ['a\t', []],
      ['', [1]],
    ],
  ],
])('value %#', async (type, text, value) => expect(await one(type, text)).toMatchObject({ rows: [[value]], bad: [] }));

test.each([
  [T.INT, '1.5', null, /"1.5" is not an INT/],
  [T.STRING, '"\\ud83d"', null, /UTF-8/],
  [T.BINARY, '"a"', null, /base64/],
  [T.arrayOf(T.INT), '"[1]"', null, /is not an ARRAY<INT>/],
  [POINT, '{"x":true,"tags":[]}', [null, []], /in field "x", "true" is not an INT/],
  [T.mapOf(T.INT, T.INT), '{"a":1}', null, /"a" is not an INT/],
  [T.STRING, '['.repeat(100_000), null, /nested deeper/],
])('bad value %#', async (type, text, value, cause) => {
  expect(await one(type, text)).toMatchObject({ rows: [[value]], bad: [{ cause: expect.stringMatching(cause) }] });
});

test('an exact name outranks one in another case, and a line may hold several objects', async () => {
  const { rows } = await json('{"id":1,"ID":2}{"ID":3,"id":null}\n\n[{"NAME":"a"},{"\\u0069d":4}] []\n');
  expect(rows).toEqual([
    [1, null],
    [null, null],
    [null, 'a'],
    [4, null],
  ]);
});

test('pretty-printed JSON is read unless multiLine is false, which is then named', async () => {
  const content = JSON.stringify([{ id: 1, name: '}]"' }, { id: 'x' }, 7, { id: 2 }], null, 2);
  expect((await json(content, { multiLine: 'false' })).bad[0].cause).toMatch(/multiLine/);
  expect(await json(content)).toMatchObject({
    rows: [
      [1, '}]"'],
      [2, null],
    ],
    bad: [
      { line: 6, column: 'id' },
      { line: 9, text: '7' },
    ],
    end: 'complete',
  });
});

test.each(['[', '[{"id":1}', '[{"id":1},', '[{"id":1},{"id"'])(
  'the cut-off array %s is reported once',
  async (content) => {
    expect(await json(content, { multiLine: 'true' })).toMatchObject({ bad: [{}], end: 'sealed' });
  },
);

test('a line is valid exactly when JSON.parse takes it, also where no column reads it', async () => {
  const edit = fc.tuple(fc.nat(), fc.constantFrom('', ...'",:[]0-e.\\ \tu'));
  const line = fc.tuple(fc.json({ maxDepth: 2 }), fc.option(edit, { freq: 3 })).map(([value, change]) => {
    const text = [...`"id":1,"name":"a","other":${value}`];
    if (change) text[change[0] % text.length] = change[1];
    return `{${text.join('')}}`;
  });
  const isValid = (text) => {
    try {
      return JSON.parse(text) !== undefined;
    } catch {
      return false;
    }
  };
  const lines = fc.sample(line, { seed: 1, numRuns: 5000 });
  const { bad } = await json(lines.join('\n'), {}, { columns: [] });
  expect(bad.map(({ text }) => text)).toEqual(lines.filter((text) => !isValid(text)));
});

test('any objects read as JSON.parse reads them', async () => {
  const object = fc.record(
    { id: fc.option(fc.integer()), other: fc.oneof(fc.double(), fc.boolean()), name: fc.string({ unit: 'binary' }) },
    { requiredKeys: [] },
  );
  const objects = fc.sample(object, { seed: 1, numRuns: 3000 });
  const rows = objects.map(({ id, name }) => [id ?? null, name ?? null]);
  expect((await json(objects.map((each) => JSON.stringify(each)).join('\n'))).rows).toEqual(rows);
  expect((await json(JSON.stringify(objects, null, 1), { multiLine: 'true' })).rows).toEqual(rows);
});

test('records that share a shape read as they do one by one', async () => {
  const value = fc.oneof(
    fc.stringMatching(/^-?[0-9]{0,34}(\.[0-9]{0,20})?$/, { size: 'medium' }),
    fc.constantFrom(
      'null',
      'true',
      'false',
      'falsy',
      '1e3',
      '0',
      '0.5',
      '[]',
      '"a\\"b"',
      '"\t"',
      '"',
      `"${'é'.repeat(20)}"`,
    ),
  );
  const line = fc.tuple(value, value).map(([a, b]) => `{"a name of some length": ${a}, "name":${b} }`);
  const lines = ['{"a name of some length": 1, "name":1 }', ...fc.sample(line, { seed: 1, numRuns: 2000 })];
  const alone = await Promise.all(lines.map((text) => json(text, {}, { action: 'null' })));
  expect((await json(lines.join('\n'), {}, { action: 'null' })).rows).toEqual(alone.flatMap(({ rows }) => rows));
});

test('damaged input gives rows and bad records, and never an error', async () => {
  const schema = schemaOf({ p: POINT, m: T.mapOf(T.STRING, T.arrayOf(POINT)), b: T.BINARY, t: T.TIMESTAMP });
  const good = '{"p":{"x":1,"tags":["\\u00e9"]},"m":{"k\\n":[{"x":2},null]},"b":"AP8=","t":"2020-01-02 03:04:05"}\n';
  const edits = fc.array(fc.tuple(fc.nat(), fc.constantFrom('', ...'{}[]",:\\\n 1n')), { maxLength: 4 });
  const property = fc.asyncProperty(edits, fc.constantFrom('true', 'false'), async (changes, multiLine) => {
    const text = [...good.repeat(3)];
    for (const [at, character] of changes) text[at % text.length] = character;
    const { rows, bad, records } = await read('json', schema, text.join(''), { multiLine });
    expect(rows.length + bad.filter(({ line }) => line !== undefined).length).toBe(records);
  });
  await fc.assert(property, { seed: 1, numRuns: 1500 });
});
