/** The phases: when a target is dirty for each, and what each does, on every kind of relation. */
import { describe, expect, test } from 'vitest';
import { Project } from './project.ts';

const SCHEMA = 'schema: { kind: inline, fields: [{ name: value }] }';

async function projectInto(sink: string, target = 'kind: stream, trigger: once', read = 'readStream') {
  const project = new Project(`
relations:
  sink: ${sink}
mappings:
  lines: { kind: ${read}, relation: { kind: file, format: text, location: in } }
targets:
  t: { relation: sink, mapping: lines, ${target} }`);
  await project.world.write('in/1.txt', 'a\nb\n');
  return project;
}

const SINKS = {
  ...Object.fromEntries(
    ['csv', 'json', 'text', 'parquet'].map((format) => [
      `a ${format} file`,
      [`{ kind: file, format: ${format}, location: out, ${SCHEMA} }`, ({ world }) => world.urls('out/').length > 0],
    ]),
  ),
  'a deltaFile': [`{ kind: deltaFile, location: out, ${SCHEMA} }`, ({ world }) => world.urls('out/').length > 0],
  'a deltaTable': [
    `{ kind: deltaTable, database: db, table: out, ${SCHEMA} }`,
    ({ world }) => world.urls('file:///state/warehouse/db_out/').length > 0,
  ],
  'a Kafka': ['{ kind: kafka, hosts: "memory:9092", topics: [out, other] }', ({ world }) => world.kafka.logs.size > 0],
};

async function valuesIn(project: Project) {
  const text = project.files['project.yml'].replace(
    'mappings:',
    'mappings:\n  back: { kind: read, relation: sink, columns: { value: string } }',
  );
  return (await new Project({ 'project.yml': text }, project.world).rows('back')).map(({ value }) => value).sort();
}

describe.each([
  ['stream', 'kind: stream, trigger: once', 'readStream'],
  ['relation', 'kind: relation', 'read'],
])('a %s target', (_, target, read) => {
  test.each(Object.entries(SINKS))(
    'into %s relation runs each phase only when it is dirty',
    async (_, [sink, exists]) => {
      const project = await projectInto(sink, target, read);
      const alone = (verb) => project.run(verb, { lifecycle: false });
      const skips = async (verb, why) => expect(await alone(verb)).toMatch(new RegExp(`skipped, as .*${why}.*--force`));

      await skips('destroy', 'does not exist');
      await skips('truncate', 'holds no records');
      await expect(alone('verify')).rejects.toThrow('does not exist');
      expect(exists(project)).toBe(false);
      await alone('create');
      expect(exists(project)).toBe(true);
      await skips('create', 'is up to date');
      await skips('truncate', 'holds no records');
      await expect(alone('verify')).rejects.toThrow('holds no records');

      await alone('build');
      expect(await valuesIn(project)).toEqual(['a', 'b']);
      await project.world.write('in/2.txt', 'c\n');
      await skips('build', 'holds records');
      for (const _ of [1, 2]) expect(await alone('verify')).toContain('VERIFY t: relation "sink" holds records');

      await alone('truncate');
      expect([exists(project), await valuesIn(project)]).toEqual([true, []]);
      await skips('create', 'is up to date');
      await alone('build');
      expect(await valuesIn(project)).toEqual(['a', 'b', 'c']);

      await alone('destroy');
      expect([exists(project), await project.world.sql('SHOW STREAMS')]).toEqual([false, []]);
      await project.run('verify');
      expect(await valuesIn(project)).toEqual(['a', 'b', 'c']);
    },
  );
});

test.each(['truncate', 'destroy'])('%s stops a running stream', async (verb) => {
  const project = await projectInto('{ kind: file, location: out }', 'kind: stream');
  await project.run('verify');
  await project.run(verb);
  await project.world.write('in/2.txt', 'c\n');
  await project.world.pass(2);
  expect(project.dataFiles('out')).toEqual([]);
});

test('a relation whose folder was deleted by hand is made and filled again', async () => {
  const project = await projectInto('{ kind: deltaFile, location: out }');
  await project.run('build');
  for (const url of project.world.urls('out/')) await project.world.remove(url);
  await project.run('build');
  expect(await valuesIn(project)).toEqual(['a', 'b']);
});

test('a target cannot write the working directory', async () => {
  const project = await projectInto('{ kind: file, location: . }');
  expect(await project.problems()).toEqual([expect.stringContaining('holds the working directory')]);
});

test('Kafka is read from all its topics with its fixed columns, and written with a key', async () => {
  const project = new Project(`
config: kafka.bootstrap.servers=memory:9092
mappings:
  events: { kind: readStream, relation: { kind: kafka, topics: [a, b], options: { maxOffsetsPerTrigger: 1 } } }
  keyed: { kind: select, input: events, columns: { key: topic, value: "concat(string(value), offset)", extra: timestampType } }
targets:
  t: { kind: stream, mapping: keyed, trigger: once, relation: { kind: kafka, topics: out } }`);
  await project.world.kafka.send('a', ['x', 'y']);
  await project.world.kafka.send('b', ['z']);
  await project.run('build');
  expect(
    project.world.kafka
      .read('out')
      .map(({ key, value }) => key + value)
      .sort(),
  ).toEqual(['ax0', 'ay1', 'bz0']);
  project.edit('value: "', 'text: "');
  expect(await project.problems()).toEqual([expect.stringContaining('no column "value"')]);
});

test("Kafka's hosts come from the relation, the config, the environment, or are the usual ones", async () => {
  const project = await projectInto('{ kind: kafka, topics: out }');
  const hosts = async (conf = {}) => (await project.plan({ conf })).runs[0].targets[0].relation.hosts;
  const conf = { 'kafka.bootstrap.servers': 'config:1' };
  expect(await hosts()).toBe('localhost:9092');
  project.env.KAFKA_BOOTSTRAP_SERVERS = 'environment:1';
  expect([await hosts(), await hosts(conf)]).toEqual(['environment:1', 'config:1']);
  project.edit('topics', 'hosts: ["a:1", "b:1"], topics');
  expect(await hosts(conf)).toBe('a:1,b:1');
});

describe('migration', () => {
  /** A table `(id INT, value STRING)` with two rows, whose relation then declares `fields`. */
  async function changedTo(fields: string, strategy = 'ALTER', policy = 'RELAXED') {
    const first = '{ name: id, type: int }, { name: value }';
    const project = await projectInto(
      `{ kind: deltaFile, location: out, schema: { kind: inline, fields: [${first}] } }`,
    );
    await project.run('build');
    project.edit(first, fields);
    const conf = {
      'flowman.default.relation.migrationStrategy': strategy,
      'flowman.default.relation.migrationPolicy': policy,
    };
    const outcome = await project.attempt('create', { conf });
    const { said } = project;
    await project.world.sql("CREATE TABLE o USING delta LOCATION 'out'");
    const columns = (await project.world.sql('DESCRIBE o'))
      .map((column) => `${column.col_name} ${column.data_type}`)
      .join(', ');
    return { project, said, outcome, columns, rows: (await project.world.column('SELECT count(*) FROM o'))[0] };
  }
  const BEFORE = { columns: 'id INT, value STRING', rows: 2 };
  const ADDED = '{ name: id, type: int }, { name: value }, { name: note }';
  const RETYPED = '{ name: id, type: long }, { name: value }';

  test.each([
    ['ALTER', ADDED, { outcome: 'success', columns: 'id INT, value STRING, note STRING', rows: 2 }],
    ['ALTER', RETYPED, { outcome: 'failed', ...BEFORE, said: expect.stringContaining('is INT and not BIGINT') }],
    ['NEVER', ADDED, { outcome: 'success', ...BEFORE, said: expect.stringContaining('Warning') }],
    ['FAIL', ADDED, { outcome: 'failed', ...BEFORE }],
    ['ALTER_REPLACE', ADDED, { columns: 'id INT, value STRING, note STRING', rows: 2 }],
    ['ALTER_REPLACE', RETYPED, { columns: 'id BIGINT, value STRING', rows: 0 }],
    ['REPLACE', ADDED, { columns: 'id INT, value STRING, note STRING', rows: 0 }],
  ])('%s to %s', async (strategy, fields, expected) => {
    expect(await changedTo(fields, strategy)).toMatchObject(expected);
  });

  test.each([
    ['an extra column', '{ name: value }'],
    ['a wider type', '{ name: id, type: short }, { name: value }'],
    ['looser nullability', '{ name: id, type: int }, { name: value, nullable: false }'],
  ])('RELAXED tolerates %s, and STRICT does not', async (_, fields) => {
    const { project, said } = await changedTo(fields, 'FAIL');
    expect(said).toContain('skipped');
    await project.world.write('in/2.txt', 'c\n');
    await project.run('build', { force: true });
    expect(await valuesIn(project)).toEqual(['a', 'b', 'c']);
    expect(await changedTo(fields, 'FAIL', 'STRICT')).toMatchObject({ outcome: 'failed' });
  });

  test('a rename is a drop and an add', async () => {
    const renamed = await changedTo('{ name: id, type: int }, { name: text }', 'ALTER', 'STRICT');
    expect(renamed).toMatchObject({ columns: 'id INT, text STRING', rows: 2 });
  });

  test('a replaced table is filled again', async () => {
    const { project } = await changedTo(RETYPED, 'REPLACE');
    await project.run('build');
    expect(await valuesIn(project)).toEqual(['a', 'b']);
  });
});

describe('the relation target', () => {
  const yearly = (kind: string, target: string) =>
    new Project(`
environment: [n=1, year=2025]
relations:
  sink: { ${kind}, location: out, partitions: { name: year, type: int }, schema: { kind: inline, fields: [{ name: id, type: int }, { name: n, type: int }] } }
mappings:
  rows: { kind: values, columns: { n: int, id: int, year: int }, records: [[$n, 1, $year]] }
  back: { kind: read, relation: sink }
targets:
  t: { kind: relation, relation: sink, mapping: rows, ${target} }`);
  const held = async (project: Project) => (await project.rows('back')).map(({ year, n }) => `${year}:${n}`).sort();
  const KINDS = ['kind: file', 'kind: deltaFile'];
  const both = (target: string, expected: string[]) => KINDS.map((kind) => [kind, target, expected]);

  test.each([
    ...both('mode: overwrite', ['2026:3']),
    ...both('mode: overwrite_dynamic', ['2025:1', '2026:3']),
    ...both('partition: { year: $year }', ['2025:1', '2026:3']),
    ...both('mode: APPEND', ['2025:1', '2026:2', '2026:3']),
    ...both('mode: ignore_if_exists, partition: { year: $year }', ['2025:1', '2026:2']),
    ['kind: file, pattern: y$year', 'partition: { year: $year }', ['2025:1', '2026:3']],
    ['kind: deltaFile, mergeKey: id', 'mode: update', ['2025:1', '2026:3']],
  ])('with %s and %s', async (kind, target, expected) => {
    const project = yearly(kind, target);
    for (const [n, year] of [
      ['1', '2025'],
      ['2', '2026'],
      ['3', '2026'],
    ])
      await project.run('build', { force: true, define: { n, year } });
    expect(await held(project)).toEqual(expected);
  });

  test.each([...KINDS, 'kind: file, pattern: y$year'])(
    'with %s, is dirty and truncated by its partition',
    async (kind) => {
      const project = yearly(kind, 'partition: { year: $year }, mode: error_if_exists');
      for (const year of ['2025', '2026']) await project.run('build', { define: { year } });
      await expect(project.run('build', { force: true })).rejects.toThrow('error_if_exists');
      await project.run('truncate');
      expect(await held(project)).toEqual(['2026:1']);
      await project.run('destroy');
      expect(project.world.urls('out/')).toEqual([]);
    },
  );

  test.each([
    ['buildPolicy: COMPAT', true, false],
    ['buildPolicy: COMPAT, mode: append', true, true],
    ['buildPolicy: SMART', true, true],
    ['buildPolicy: SMART, partition: { year: 2025 }', true, false],
    ['buildPolicy: ALWAYS', true, true],
    ['buildPolicy: IF_EMPTY, mode: append', true, false],
    ['buildPolicy: IF_TAINTED', false, false],
  ])('with %s, builds when empty: %s, and when full: %s', async (target, ...expected) => {
    const project = yearly('kind: file', target);
    const builds = async () => (await project.run('build')).includes('BUILD t: wrote');
    const whenEmpty = await builds();
    await project.run('build', { force: true });
    expect([whenEmpty, await builds()]).toEqual(expected);
  });

  test.each(KINDS)('with %s, rebalances into that many files', async (kind) => {
    const project = await projectInto(
      `{ ${kind}, location: out }`,
      'kind: relation, parallelism: 3, rebalance: true',
      'read',
    );
    await project.world.write('in/2.txt', 'c\nd\ne\nf\n');
    await project.run('build');
    expect([project.dataFiles('out').length, (await valuesIn(project)).join('')]).toEqual([3, 'abcdef']);
  });
});

describe('a job of several targets', () => {
  async function chain() {
    const project = new Project(`
relations:
  middle: { kind: file, format: parquet, location: middle }
mappings:
  lines: { kind: readStream, relation: { kind: file, format: text, location: in } }
  middle: { kind: read, relation: middle }
  one: { kind: sql, sql: SELECT 1 AS n }
targets:
  reader: { kind: relation, mapping: middle, relation: { kind: deltaFile, location: out } }
  writer: { kind: stream, mapping: lines, relation: middle, trigger: once }
  first: { kind: relation, mapping: one, relation: { kind: file, location: one }, before: writer }`);
    await project.world.write('in/1.txt', 'a\n');
    return project;
  }
  const ran = (said: string) => said.match(/^[A-Z]+ \w+(?=: (?!skipped|not run))/gm)?.join(', ');

  test('takes each phase over all, writers before readers, and the other way for cleanup', async () => {
    const project = await chain();
    expect(ran(await project.run('build'))).toBe(
      'CREATE first, CREATE writer, CREATE reader, BUILD first, BUILD writer, BUILD reader',
    );
    expect(ran(await project.run('destroy'))).toBe('DESTROY reader, DESTROY writer, DESTROY first');
  });

  test('spreads dirtiness downstream, and can be narrowed', async () => {
    const project = await chain();
    await project.run('build');
    await project.world.write('in/2.txt', 'b\n');
    expect(ran(await project.run('build', { dirty: [/writer/] }))).toBe('CREATE writer, BUILD writer, BUILD reader');
    expect(await project.delta('out')).toEqual([{ value: 'a' }, { value: 'b' }]);
    expect(ran(await project.run('truncate', { only: [/first/] }))).toBe('TRUNCATE first');
  });

  test('changes nothing in a dry run', async () => {
    const project = await chain();
    expect(await project.run('build', { dryRun: true })).toContain('BUILD reader: would run');
    expect([await project.world.sql('SHOW TABLES'), project.world.urls('')]).toEqual([[], ['file:///data/in/1.txt']]);
  });

  test('stops at a failure, or keeps going with what does not depend on it', async () => {
    const project = await chain();
    project.edit('before: writer', '');
    await project.world.write('in/2.txt', new Uint8Array([0xc3, 0x28, 10]));
    expect([await project.attempt('build'), project.dataFiles('one')]).toEqual(['failed', []]);
    expect(project.said).toMatch(/project.yml line 11, column 3: BUILD writer failed.*2.txt/);
    expect([await project.attempt('build', { keepGoing: true }), ran(project.said)]).toEqual(['errors', 'BUILD first']);
  });

  test('waits for an endless stream before it reads its output, and follows it until it fails', async () => {
    const project = await chain();
    project.edit('trigger: once', '');
    await project.run('build');
    expect(await project.delta('out')).toEqual([{ value: 'a' }]);
    await project.world.write('in/2.txt', new Uint8Array([0xc3, 0x28, 10]));
    expect(await project.lifecycle.follow(() => project.world.pass(1))).toBe('failed');
  });
});
