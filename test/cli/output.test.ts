import { describe, expect, test } from 'vitest';
import { LAYOUTS } from '../../src/cli/layouts.ts';
import { readSqlReply } from '../../src/client/reply.ts';

/** `rows` is JSON text, as a server would send it. */
function show(format, columns, rows, room?) {
  const described = JSON.stringify(Object.entries(columns).map(([name, type]) => ({ name, type })));
  const { page } = readSqlReply(`{"results":[{"columns":${described},"rows":${rows}}],"settings":{}}`);
  const layout = LAYOUTS[format](page.columns, room);
  return layout.page(page.rows) + layout.end();
}

describe('json', () => {
  test('keeps every digit, the spelling of numbers and the order of map keys', () => {
    const rows = '[[9223372036854775807,[1.0E10,-0.0],{"2":9007199254740993,"1":1,"__proto__":null}]]';
    expect(show('json', { a: 'BIGINT', b: 'ARRAY<DOUBLE>', 'c"': 'MAP<STRING, BIGINT>' }, rows)).toBe(
      '{"a":9223372036854775807,"b":[1.0E10,-0.0],"c\\"":{"2":9007199254740993,"1":1,"__proto__":null}}\n',
    );
  });

  test('escapes the control characters that JSON allows bare, without changing the value', () => {
    const a = '\u009b31m\u007f\u2028';
    const text = show('json', { a: 'STRING' }, JSON.stringify([[a]]));
    expect(text).toBe('{"a":"\\u009b31m\\u007f\\u2028"}\n');
    expect(JSON.parse(text)).toEqual({ a });
  });

  test('prints nothing for no rows', () => {
    expect(show('json', { a: 'INT' }, '[]')).toBe('');
  });
});

describe('csv', () => {
  test('quotes as RFC 4180 does, and tells NULL from the empty string', () => {
    const rows = JSON.stringify([
      [null, ''],
      ['null', 'say "hi"'],
      ['a\r\nb', [1, 2]],
    ]);
    expect(show('csv', { 'a,b': 'STRING', c: 'STRING' }, rows)).toBe(
      '"a,b",c\n,""\nnull,"say ""hi"""\n"a\r\nb","[1,2]"\n',
    );
  });

  test('has one header, however many pages there are', () => {
    const layout = LAYOUTS.csv([{ name: 'a', type: 'INT' }]);
    expect([[], [['1']], [['2']]].map(layout.page).join('')).toBe('a\n1\n2\n');
  });
});

describe('table', () => {
  test('aligns wide and combining characters, puts numbers to the right and shows NULL', () => {
    const rows = JSON.stringify([
      [1, '東京都'],
      [null, 'e\u0301'],
      [100, '👍'],
    ]);
    expect(show('table', { id: 'INT', city: 'STRING' }, rows).split('\n')).toEqual([
      '+------+--------+',
      '|   id | city   |',
      '+------+--------+',
      '|    1 | 東京都 |',
      '| NULL | e\u0301      |',
      '|  100 | 👍     |',
      '+------+--------+',
      '',
    ]);
  });

  test('spells out control characters in names and values', () => {
    const text = show('table', { '\u0007': 'STRING' }, JSON.stringify([['\u001b[2J\r\n\u009b\u202e']]));
    expect(text).toContain('| \\u001b[2J\\r\\n\\u009b\\u202e |');
    expect(text).toMatch(/^[ -~\n]+$/);
  });

  test('repeats the header only when a later page needs more room', () => {
    const layout = LAYOUTS.table([{ name: 'a', type: 'INT' }]);
    layout.page([['10']]);
    expect(layout.page([['2']])).toBe('|  2 |\n');
    expect(layout.page([['300']])).toBe('+-----+\n|   a |\n+-----+\n| 300 |\n');
  });

  test('prints a huge value whole, without padding the other rows to it', () => {
    const long = 'x'.repeat(100_000);
    const text = show('table', { a: 'STRING' }, JSON.stringify([[long], ['y'], ['z']]));
    expect(text).toContain(long);
    expect(text.length).toBeLessThan(2 * long.length);
  });
});

describe('a table at a terminal', () => {
  const columns = { id: 'INT', note: 'STRING' };

  test('wraps its widest text to fit, and loses none of it', () => {
    const rows = JSON.stringify([
      [1, '東京都'.repeat(4)],
      [2, 'a kettle and two strainers'],
    ]);
    expect(show('table', columns, rows, 26).split('\n')).toEqual([
      '+----+-------------------+',
      '| id | note              |',
      '+----+-------------------+',
      '|  1 | 東京都東京都東京  |',
      '|    | 都東京都          |',
      '|  2 | a kettle and two  |',
      '|    | strainers         |',
      '+----+-------------------+',
      '',
    ]);
  });

  test('gives each value a line, from the page on which the columns no longer fit', () => {
    const layout = LAYOUTS.table(
      Object.entries(columns).map(([name, type]) => ({ name, type })),
      16,
    );
    layout.page([['1', '"mug"']]);
    expect((layout.page([['2000', '"a large kettle"']]) + layout.end()).split('\n')).toEqual([
      '+----+------+',
      '-- row 2 -------',
      'id   | 2000',
      'note | a large ',
      '     | kettle',
      '',
    ]);
  });

  test('says so if there is no row and no room for a header', () => {
    expect(show('table', columns, '[]', 10)).toBe('No rows. The columns are id, note.\n');
  });
});

test.each(['<html>', '{}', '{"results":[{"columns":[],"rows":[1]}]}'])('%s is not a page', (body) => {
  expect(readSqlReply(body)).toBeUndefined();
});
