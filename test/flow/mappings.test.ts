// biome-ignore-all lint/suspicious/noTemplateCurlyInString: projects have variables of that form
/** Each kind of mapping, with the rows that Flowman's description of it gives. */
import { describe, expect, test } from 'vitest';
import { Project } from './project.ts';

const PEOPLE = `
mappings:
  people:
    kind: values
    columns: { id: int, name: string, city: string }
    records:
      - [1, Ada, London]
      - [2, Grace, York]
      - { id: 3, name: Edsger }
  cities:
    kind: const
    columns: { city: string, size: long }
    records: [[London, 9], [Paris, 2]]
`;

const rowsOf = async (mapping: string, name = 'm') => {
  const rows = await new Project(`${PEOPLE}  m: ${mapping}`).rows(name);
  return rows.map((row) => JSON.stringify(row).replaceAll('"', '')).sort();
};

test.each([
  ['filter', '{ kind: filter, input: people, condition: "id > 2 -- the last" }', ['{id:3,name:Edsger,city:null}']],
  [
    'select keeps the order of its columns',
    '{ kind: select, input: "people:main", columns: { z: id, "a b": upper(name), __proto__: "1" }, filter: z = 1 }',
    ['{z:1,a b:ADA,__proto__:1}'],
  ],
  [
    'extend adds and replaces, and its entries use each other',
    '{ kind: extend, input: people, columns: { c: b + 1, b: id * 2, id: id + 10 }, filter: id = 11 }',
    ['{id:11,name:Ada,city:London,b:22,c:23}'],
  ],
  [
    'project picks, renames and casts',
    '{ kind: project, input: people, columns: [NAME, { column: id, name: n, type: boolean }], filter: name = "Ada" }',
    ['{name:Ada,n:true}'],
  ],
  ['drop', '{ kind: drop, input: people, columns: [City, name] }', ['{id:1}', '{id:2}', '{id:3}']],
  [
    "aggregate's filter is a HAVING",
    '{ kind: aggregate, input: people, dimensions: id % 2, aggregations: { n: count(*) }, filter: n > 1 }',
    ['{(id % 2):1,n:2}'],
  ],
  [
    'aggregate with no dimension',
    '{ kind: aggregate, input: people, dimensions: [], aggregations: { s: sum(id) } }',
    ['{s:6}'],
  ],
  [
    'join is left by default',
    '{ kind: join, inputs: [people, cities], columns: city }',
    [
      '{city:London,id:1,name:Ada,size:9}',
      '{city:York,id:2,name:Grace,size:null}',
      '{city:null,id:3,name:Edsger,size:null}',
    ],
  ],
  [
    "a join's condition names its inputs",
    '{ kind: join, mode: left_anti, inputs: [cities, people], condition: people.city = cities.city }',
    ['{city:Paris,size:2}'],
  ],
  [
    'union aligns by name',
    '{ kind: union, inputs: [people, cities], filter: city = "London" }',
    ['{id:1,name:Ada,city:London,size:null}', '{id:null,name:null,city:London,size:9}'],
  ],
  [
    'union with a schema, and distinct',
    '{ kind: union, inputs: [people, cities], distinct: true, schema: { kind: inline, fields: [{ name: city }] } }',
    ['{city:London}', '{city:Paris}', '{city:York}', '{city:null}'],
  ],
  [
    'sql reads mappings as tables',
    '{ kind: sql, sql: "WITH x AS (SELECT * FROM People) SELECT name, size FROM x JOIN cities USING (city); -- end" }',
    ['{name:Ada,size:9}'],
  ],
  [
    'schema conforms like a write',
    '{ kind: schema, input: people, columns: { NAME: varchar(4), city: char(5), age: int }, filter: city = "York " }',
    ['{NAME:Grac,city:York ,age:null}'],
  ],
  ['values with no record', '{ kind: values, columns: { n: int } }', []],
  [
    'values keep their digits, and nest',
    `{ kind: values, records: [[007, 12.50, [1, 2], { a: 1 }]],
       columns: { s: text, d: "decimal(4,2)", l: { kind: array, elementType: byte }, t: "struct<a:int,b:date>" } }`,
    ['{s:007,d:12.50,l:[1,2],t:{a:1,b:null}}'],
  ],
])('%s', async (_, mapping, expected) => {
  expect(await rowsOf(mapping)).toEqual(expected);
});

test('deduplicate keeps one row for its columns, or for the whole row', async () => {
  const twice = '\n  twice: { kind: union, inputs: [people, people] }';
  expect(await rowsOf(`{ kind: deduplicate, input: twice }${twice}`)).toHaveLength(3);
  const parity = '\n  parity: { kind: extend, input: people, columns: { odd: id % 2 } }';
  expect(await rowsOf(`{ kind: deduplicate, input: parity, columns: odd }${parity}`)).toHaveLength(2);
});

test('nested fields are conformed by name', async () => {
  const input = `\n  n: { kind: sql, sql: "SELECT array(named_struct('b', '2', 'x', 0, 'a', 1), NULL) AS l" }`;
  expect(
    await rowsOf(`{ kind: schema, input: n, columns: { l: "array<struct<a:long,b:int,c:int>>" } }${input}`),
  ).toEqual(['{l:[{a:1,b:2,c:null},null]}']);
});

describe('extractJson', () => {
  const mapping = (mode: string) => `
    kind: extractJson
    input: texts
    column: text
    parseMode: ${mode}
    schema: { kind: inline, fields: [{ name: n, type: int }] }
  texts: { kind: values, columns: { text: string }, records: ['{"n": 1, "x": 2}', '{n', '{"n": true}', [~]] }`;

  test('has the parsed fields as main, and the corrupt text as error', async () => {
    expect(await rowsOf(mapping('PERMISSIVE'))).toEqual(['{n:1}']);
    expect(await rowsOf(mapping('PERMISSIVE'), 'm:error')).toEqual(['{record:{\\n\\: true}}', '{record:{n}']);
  });

  test('drops corrupt text, or fails on it', async () => {
    expect(await rowsOf(mapping('DROPMALFORMED'), 'm:error')).toEqual([]);
    await expect(rowsOf(mapping('FAILFAST'))).rejects.toThrow('cannot read "{n"');
  });
});

test('sql and Avro schemas come from files beside the project', async () => {
  const avro = {
    type: 'record',
    name: 'Row',
    fields: [
      { name: 'n', type: ['null', 'long'] },
      { name: 'day', type: { type: 'int', logicalType: 'date' } },
      { name: 'price', type: { type: 'bytes', logicalType: 'decimal', precision: 5, scale: 2 } },
      { name: 'suit', type: { type: 'enum', name: 'a.Suit', symbols: ['X'] } },
      { name: 'suits', type: { type: 'array', items: 'a.Suit' } },
    ],
  };
  const project = new Project({
    'lone.yaml': `mappings:
      v: { kind: values, records: [[1, 2026-03-01, 1.5, X, [X]]], schema: { kind: avro, file: "\${project.basedir}/row.avsc" } }
      m: { kind: sql, file: query.sql }`,
    'row.avsc': JSON.stringify(avro),
    'query.sql': 'SELECT typeof(n) AS n, day, price, suit, suits FROM v;\n',
  });
  expect(await project.rows('m', { path: 'lone.yaml' })).toEqual([
    { n: 'bigint', day: '2026-03-01', price: '1.50', suit: 'X', suits: ['X'] },
  ]);
});

describe('read', () => {
  const yearly = async (layout: string, pattern: string, partitions: string) => {
    const project = new Project(`
environment: [year=unused]
relations:
  r:
    kind: file
    location: in
    options: { sep: ";" }
    ${pattern}
    partitions: { name: year, type: integer, granularity: 1 }
    schema: { kind: embedded, fields: [{ name: a }, { name: b }] }
mappings:
  m: { kind: readRelation, relation: r, partitions: { ${partitions} } }`);
    for (const year of [1901, 1902, 1903])
      await project.world.write(`in/${layout.replace('Y', `${year}`)}`, `x;${year}\n`);
    if (pattern) await project.world.write('in/README', 'no partition');
    const rows = await project.rows('m');
    expect(rows.map(({ b }) => Number(b))).toEqual(rows.map(({ year }) => year));
    return rows.map(({ year }) => year);
  };

  test.each([
    ['year=Y/a.csv', ''],
    ['Y/deep/a.csv', 'pattern: "${year}/deep"'],
    ['obs-Y.csv', 'pattern: obs-$year.csv'],
  ])('takes a value, a list or a range of the partitions in %s', async (layout, pattern) => {
    expect(await yearly(layout, pattern, '')).toEqual([1901, 1902, 1903]);
    expect(await yearly(layout, pattern, 'year: 1902')).toEqual([1902]);
    expect(await yearly(layout, pattern, 'year: [1901, 1903]')).toEqual([1901, 1903]);
    expect(await yearly(layout, pattern, 'year: { start: 1901, end: 1903 }')).toEqual([1901, 1902]);
  });

  test('a Delta table with no schema has its own columns, and is checked before anything runs', async () => {
    const project = new Project(`
mappings:
  t: { kind: relation, relation: { kind: deltaTable, table: numbers } }
  m: { kind: select, input: t, columns: { twice: n * 2 } }
targets:
  out: { kind: relation, mapping: m, relation: { kind: deltaFile, location: out } }`);
    await project.world.sql('CREATE TABLE numbers AS SELECT 21 AS n');
    expect(await project.rows('m')).toEqual([{ twice: 42 }]);
    project.edit('n * 2', 'nn * 2');
    await expect(project.run('build')).rejects.toThrow(/line 5.*"nn".*"n"/);
    expect(project.world.urls('out/')).toEqual([]);
  });

  test('Parquet with no schema has the columns of its files', async () => {
    const project = new Project(
      'mappings:\n  m: { kind: read, relation: { kind: file, format: parquet, location: in } }',
    );
    await expect(project.rows('m')).rejects.toThrow('does not exist');
    await project.world.sql(`CREATE TABLE t (n BIGINT, tags ARRAY<STRING>) USING parquet LOCATION 'in' WITH ('streaming'='true');
      INSERT INTO t VALUES (1, array('a'))`);
    expect(await project.rows('m')).toEqual([{ n: 1, tags: ['a'] }]);
  });

  test("a relation takes another's schema", async () => {
    const project = new Project(`
relations:
  a: { kind: const, columns: { n: short } }
  b: { kind: values, records: 5, schema: { kind: relation, relation: a } }
mappings:
  m: { kind: read, relation: p/b }`);
    expect(await project.rows('m')).toEqual([{ n: 5 }]);
  });
});
