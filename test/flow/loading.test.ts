// biome-ignore-all lint/suspicious/noTemplateCurlyInString: projects have variables of that form
/** Reading a project: modules, variables, jobs, and what is said of a faulty one. */
import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { jsonSchema } from '../../src/flow/definitions/project.ts';
import { Project } from './project.ts';

const echo = (value: string) => `
targets:
  t: { kind: stream, relation: { kind: deltaFile, location: out }, checkpointLocation: ${JSON.stringify(value)} }`;
const echoed = async (project: Project, call = {}) =>
  (await project.plan(call)).runs.map(({ targets }) => targets[0].checkpointLocation).join(' | ');

describe('variables', () => {
  test.each([
    ['$a/${a}x/$a.csv/$b', '1/1x/1.csv/1-1'],
    ['${project.basedir} $project.name', '/data p'],
    ["$System.getenv('SET', 'no') $System.getenv('UNSET', 'it''s') [$System.getenv('UNSET')]", "yes it's []"],
    ['${System.getenv(\'UNSET\', $System.getenv("UNSET", $a))}', '1'],
    ['$.a ^b$ $1 \\$a $!nothing $quoted', '$.a ^b$ $1 $a  x y'],
  ])('%s', async (text, expected) => {
    const project = new Project(`environment: [b=$a-$a, a=1, 'quoted="x y"']${echo(text)}`);
    project.env.SET = 'yes';
    expect(await echoed(project)).toBe(expected);
  });

  test('an argument outranks -D, then the job, a profile and the project', async () => {
    const project = new Project(`
environment: [a=project, b=project, c=project, d=project, e=project]
profiles:
  test: { environment: [a=profile, b=profile, c=profile, d=profile] }
jobs:
  main: { targets: t, environment: [a=job, b=job, c=job], parameters: { name: a } }${echo('$a $b $c $d $e')}`);
    const call = { args: { a: 'argument' }, define: { a: 'D', b: 'D' }, profiles: ['test'] };
    expect(await echoed(project, call)).toBe('argument D job profile project');
    expect(await project.problems({ ...call, profiles: ['tset'] })).toEqual([
      expect.stringContaining('Did you mean "test"'),
    ]);
  });

  test('a cycle, and a value that doubles without end, are refused', async () => {
    expect(await new Project(`environment: [a=$b, b=$a]${echo('$a')}`).problems()).toEqual([
      expect.stringContaining('a > b > a'),
    ]);
    const doubling = Array.from({ length: 60 }, (_, i) => `v${i + 1}=$v${i}$v${i}`).join(', ');
    expect(await new Project(`environment: [v0=x, ${doubling}]${echo('$v60')}`).problems()).toEqual([
      expect.stringContaining('over 1 MB'),
    ]);
  });
});

describe('jobs', () => {
  const project = new Project(`
jobs:
  base:
    targets: t
    environment: kind=base
    parameters:
      - { name: year, type: integer, granularity: 10 }
      - { name: day, type: date, default: 2026-03-01 }
      - { name: fixed }
  main: { extends: base, environment: [kind=child, fixed=set] }${echo('$year $day $kind $fixed')}`);

  test('inherit targets, parameters and environment, and an entry removes a parameter', async () => {
    expect(await echoed(project, { args: { year: '1907' } })).toBe('1900 2026-03-01 child set');
  });

  test('run once for each value of a range', async () => {
    expect(
      await echoed(project, {
        args: { year: '1900', 'day:start': '2026-02-27', 'day:end': '2026-03-02', 'day:step': 'P2D' },
      }),
    ).toBe('1900 2026-02-27 child set | 1900 2026-03-01 child set');
  });

  test.each([
    [{}, 'needs an argument for "year"'],
    [{ year: 'soon' }, '"soon" is no INT'],
    [{ year: '1', yaer: '2' }, 'no parameter "yaer". Did you mean "year"?'],
    [{ year: '1', fixed: '2' }, 'no parameter "fixed"'],
  ])('refuse the arguments %o', async (args, message) => {
    expect(await project.problems({ args })).toEqual([expect.stringContaining(message)]);
  });
});

test('modules are files or folders, and merge', async () => {
  const project = new Project({
    'project.yml': '\uFEFFname: p\r\nmodules: [parts, env.yml]\r\n',
    'env.yml': 'environment: n=7',
    'parts/a.yaml': 'mappings:\n  a: &a { kind: sql, sql: SELECT $n AS n }\n  c: { <<: *a, filter: n < 0 }',
    'parts/b.yml': 'mappings:\n  b: { kind: union, inputs: [a, c] }',
    'parts/empty.yml': '# nothing\n',
    'parts/notes.txt': '{{{',
  });
  expect(await project.rows('b')).toEqual([{ n: 7 }]);
  project.files['parts/c.yml'] = '\nmappings:\n  b: { kind: sql, sql: SELECT 1 }';
  expect(await project.problems()).toEqual([
    expect.stringMatching(/^parts\/c.yml line 3.*already, at parts\/b.yml line 2/),
  ]);
});

test('an option cannot move a relation from its location', async () => {
  const project = new Project('relations: { raw: { kind: file, location: in, options: { Path: elsewhere } } }');
  expect(await project.problems()).toEqual([expect.stringContaining('"Path" would override "location"')]);
});

test('every problem is reported at once, with file, line and the nearest name', async () => {
  const project = new Project(`environment: [basedir=x]
relations:
  raw:
    kind: file
    location: $basedri/in
    options: { heder: "true", multiLine: maybe }
    schema: { kind: inline, fields: [{ name: amount, type: int }, { name: city }] }
  typed: { kind: file, location: x, schema: { kind: inline, fields: { name: a, type: intger } } }
mappings:
  raw: { kind: readStream, relation: raw, fitler: amount > 0 }
  shaped:
    kind: select
    input: raw
    columns:
      a: amuont + 1
      b: upperr(city)
      c: amount +
      d: city FROM raw
  lost: { kind: filter, input: shapd, condition: "true" }
  hen: { kind: filter, input: egg, condition: "true" }
  egg: { kind: filter, input: hen, condition: "true" }
  typo: { kind: selcet }
  loop: { kind: extend, input: raw, columns: { x: y, y: x } }
targets:
  out: { kind: stream, mapping: shaped, relation: raww, mode: apend, trigger: 1 month }`);
  const expected = [
    [6, '"basedri" is not defined. Did you mean "basedir"'],
    [7, 'must be one of true, false'],
    [7, 'Did you mean "header"'],
    [9, 'Did you mean "INTEGER"'],
    [11, 'no field "fitler". Did you mean "filter"'],
    [16, 'Did you mean "amount"'],
    [17, 'Did you mean "upper"'],
    [18, 'In "c"'],
    [19, 'In "d"'],
    [20, 'no mapping "shapd". Did you mean "shaped"'],
    [22, 'cycle: mapping hen > mapping egg > mapping hen'],
    [23, 'kind "selcet" is not supported. Did you mean "select"'],
    [24, 'cycle: x > y > x'],
    [26, 'Did you mean "append"'],
    [26, '"trigger" must be'],
    [26, 'no relation "raww". Did you mean "raw"'],
  ];
  expect(await project.problems()).toEqual(
    expected.map(([line, text]) =>
      expect.stringMatching(new RegExp(`^project.yml line ${line}, column \\d+: .*${text}`, 'i')),
    ),
  );
});

test.each([
  ['a: [1\nb: 2', 'not valid YAML'],
  ['mappings: [a]', 'must be a map'],
  ['mappings:\n  a: {}\n  a: {}', 'given twice'],
  ['mapings: {}', 'Did you mean "mappings"'],
  ['modules: gone', 'Cannot read'],
  ['tests: &a [*a]', 'no whole anchor'],
  [`tests: ${'['.repeat(200)}${']'.repeat(200)}`, 'over 100 levels'],
  [`tests: ${'['.repeat(20_000)}${']'.repeat(20_000)}`, 'YAML'],
  [
    `tests:\n  - &a0 [x]\n${Array.from({ length: 40 }, (_, i) => `  - &a${i + 1} [*a${i}, *a${i}]\n`).join('')}`,
    'expands to over',
  ],
  ['jobs:\n  main: { extends: other }\n  other: { extends: main }', 'main > other > main'],
  ['jobs:\n  main: { targets: gone }', 'no target "gone"'],
  ['jobs:\n  other: { targets: gone }', 'no target "gone"'],
  [
    `targets:\n  a: { kind: stream, after: b, relation: &r { kind: file, location: x } }\n  b: { kind: stream, after: a, relation: *r }`,
    'a > b > a',
  ],
])('a faulty file is refused (%#)', async (text, message) => {
  expect((await new Project(text).problems()).join()).toMatch(new RegExp(`project.yml line \\d+.*${message}`));
});

test('what real projects also carry loads, with one warning, until the work needs it', async () => {
  const project = new Project(`
description: Ours
config: [spark.sql.shuffle.partitions=8, flowman.default.target.parallelism=2]
connections: { db: { kind: jdbc } }
hooks: [{ kind: web }]
tests: { t: { assertions: {} } }
relations:
  hive: { kind: hiveTable, table: x }
  daily: { kind: file, location: "s3a://bucket/$day", documentation: { description: Days } }
mappings:
  old: { kind: read, relation: hive }
targets:
  good: { kind: relation, relation: { kind: file, location: "file:/out" }, description: Fine }
  bad: { kind: relation, mapping: old, relation: daily }
jobs:
  main: { targets: good, metrics: { labels: {} } }
  other: { targets: bad, parameters: { name: day } }`);
  const { warning, runs } = await project.plan();
  expect(warning).toMatch(/tests; hooks; the metrics of jobs; the config spark.sql.shuffle.partitions\.$/);
  expect(runs[0].targets[0].relation.address).toBe('/out');
  expect(await project.problems({ name: 'other', args: { day: '1' } })).toEqual([
    expect.stringMatching(/line 9.*"hiveTable"/),
  ]);
});

test('the JSON Schema has every kind, under its old and new names', () => {
  const { properties, $defs } = jsonSchema();
  const kinds = ({ anyOf }) => anyOf.flatMap((variant) => variant.properties.kind.enum);
  expect(kinds($defs.relation)).toEqual(['file', 'kafka', 'deltaFile', 'deltaTable', 'values', 'const']);
  const mappings = properties.mappings.anyOf[0].additionalProperties;
  expect(kinds(mappings)).toEqual(expect.arrayContaining(['readStream', 'stream', 'read', 'readRelation', 'relation']));
  expect(mappings.anyOf[2]).toMatchObject({ required: ['kind', 'input', 'columns'], additionalProperties: false });
});

test("the manual's example does what it says", async () => {
  const blocks = new Map(
    [...readFileSync('docs/projects.md', 'utf8').matchAll(/^```(.+)\n([\s\S]*?)^```$/gm)].map(([, info, text]) => [
      info,
      text,
    ]),
  );
  const project = new Project({ 'project.yml': blocks.get('yaml file=project.yml') });
  await project.world.write('landing/monday.csv', blocks.get('csv file=landing/monday.csv'));
  const [, verb, query] = /flow project (\w+)\nheadrace sql -e "(.*)"/.exec(blocks.get('sh'));
  await project.run(verb);
  expect(await project.world.sql(query)).toEqual([JSON.parse(blocks.get('json result'))]);
});
