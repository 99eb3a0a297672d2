/** Flowman's pages on the `readStream` and `select` mappings and on the `stream` target, a sentence at a time. */
import { describe, expect, test } from 'vitest';
import { World } from '../simulation/world.ts';
import { Project } from './project.ts';

const DELTA = '{ kind: deltaFile, location: out }';
const FILES = '{ kind: file, format: json, location: out }';

/** Streams the CSV files in `in/`, through any further mappings, into `out/`. */
async function piped({
  target = 'trigger: once',
  mapping = 'source',
  more = '',
  sink = DELTA,
  read = '',
  world = new World(),
} = {}) {
  const project = new Project(
    `
relations:
  source:
    kind: file
    location: in
    schema: { kind: inline, fields: [{ name: id, type: int }, { name: city }] }
  sink: ${sink}
mappings:
  source: { kind: readStream, relation: source, ${read} }
  ${more}
targets:
  t: { kind: stream, relation: sink, ${mapping && `mapping: ${mapping},`} ${target} }`,
    world,
  );
  await world.write('in/1.csv', '1,Oslo\n2,Rome\n3,Oslo\n');
  return project;
}

const ids = async (project: Project) => (await project.delta('out')).map(({ id }) => id);
const streamOf = async ({ world }: Project) => world.describe(`\`${(await world.column('SHOW STREAMS'))[0]}\``);
const numbers = (count: number, from = 0) => Array.from({ length: count }, (_, i) => `${from + i},x\n`).join('');
const COUNTS = 'counts: { kind: aggregate, input: source, dimensions: city, aggregations: { n: count(*) } }';

describe('readStream', () => {
  test('is a stream, which SHOW STREAMS lists and which takes new files', async () => {
    const project = await piped({ target: '' });
    await project.run('build');
    await project.world.write('in/2.csv', '4,Lima\n');
    await project.world.pass(2);
    expect(await ids(project)).toEqual([1, 2, 3, 4]);
    expect(await project.world.sql('SHOW STREAMS')).toMatchObject([
      { 'Job name': expect.stringMatching(/^p_t_/), status: 'Started' },
    ]);
  });

  test.each(['read', 'readRelation', 'stream'])('may be of kind %s', async (kind) => {
    const project = await piped();
    project.edit('readStream', kind);
    await project.run('build');
    expect(await ids(project)).toEqual([1, 2, 3]);
  });

  test('needs a relation, and has the one output main', async () => {
    expect(await (await piped({ mapping: '"source:main"' })).problems()).toEqual([]);
    expect(await (await piped({ mapping: '"source:error"' })).problems()).toEqual([
      expect.stringContaining('no output "error"'),
    ]);
    const project = await piped();
    project.edit('readStream, relation: source', 'readStream');
    expect(await project.problems()).toEqual([expect.stringContaining('needs the field "relation"')]);
  });

  test('applies columns to the records that were read, and then the filter, which sees only those', async () => {
    const project = await piped({ read: `columns: { ID: String, extra: Long }, filter: "ID LIKE '2%'"` });
    await project.run('build');
    expect(await project.delta('out')).toEqual([{ ID: '2', extra: null }]);
    project.edit('ID LIKE', 'city LIKE');
    expect(await project.problems()).toEqual([expect.stringContaining('"city"')]);
  });

  test('takes columns in place of a schema', async () => {
    const project = await piped({ read: 'columns: { id: long, place: string }, filter: ""' });
    project.edit('schema:', '#');
    await project.run('build');
    expect((await project.delta('out'))[0]).toEqual({ id: 1, place: 'Oslo' });
  });

  test('ignores a pattern, and streams Delta tables too', async () => {
    const project = await piped({ more: 'again: { kind: readStream, relation: sink }' });
    project.edit('location: in', 'location: in\n    pattern: $year\n    partitions: { name: year, type: int }');
    project.edit(
      'targets:',
      'targets:\n  copy: { kind: stream, mapping: again, trigger: once, relation: { kind: deltaFile, location: copy } }',
    );
    await project.run('build');
    expect((await project.delta('copy'))[2]).toEqual({ id: 3, city: 'Oslo', year: null });
  });

  test('beside it, a read is joined as it stands in each batch', async () => {
    const more = `lands: { kind: read, relation: { kind: file, location: lands }, columns: { city: string, land: string } }
  both: { kind: join, inputs: [source, lands], columns: city }`;
    const project = await piped({ more, mapping: 'both' });
    await project.world.write('lands/1.csv', 'Oslo,Norway\n');
    await project.run('build');
    await project.world.write('in/2.csv', '4,Oslo\n');
    await project.run('build', { force: true });
    expect((await project.delta('out', 'ORDER BY id')).map(({ land }) => land)).toEqual([
      'Norway',
      null,
      'Norway',
      'Norway',
    ]);
  });
});

describe('select', () => {
  test('gives exactly its columns, and filters after them', async () => {
    const more =
      'm: { kind: select, input: source, columns: { id: id * 10, initial: "SUBSTR(city,1,1)" }, filter: id > 10 }';
    const project = await piped({ more, mapping: 'm' });
    await project.run('build');
    expect(await project.delta('out')).toEqual([
      { id: 20, initial: 'R' },
      { id: 30, initial: 'O' },
    ]);
  });

  test('has the one output main', async () => {
    const more = 'm: { kind: select, input: source, columns: { id: id } }';
    expect(await (await piped({ more, mapping: '"m:main"' })).problems()).toEqual([]);
    expect(await (await piped({ more, mapping: '"m:error"' })).problems()).toEqual([
      expect.stringContaining('no output "error"'),
    ]);
  });

  test('needs an input and columns', async () => {
    expect(await (await piped({ more: 'm: { kind: select }' })).problems()).toEqual([
      expect.stringContaining('needs the field "input"'),
      expect.stringContaining('needs the field "columns"'),
    ]);
  });
});

test.each([
  ['a mapping', 'kind: readStream, ', 'kind'],
  ['a target', 'kind: stream, ', 'kind'],
  ['a target', 'relation: sink, ', 'relation'],
])('%s without "%s" is refused', async (_, text, field) => {
  const project = await piped();
  project.edit(text, '');
  expect(await project.problems()).toEqual([expect.stringContaining(`"${field}"`)]);
});

describe('broadcast', () => {
  test('changes no row of the stream that a readStream gives to a join', async () => {
    const more = `lands: { kind: values, columns: { city: string }, records: [Oslo] }
  both: { kind: join, mode: inner, inputs: [lands, source], columns: city }`;
    const project = await piped({ more, mapping: 'both', read: 'broadcast: true' });
    await project.run('build');
    expect((await ids(project)).sort()).toEqual([1, 3]);
  });

  test('picks the side of a join that is in memory', async () => {
    const project = new Project(`
mappings:
  two: { kind: values, columns: { n: int }, records: [1, 2] }
  small: { kind: select, input: two, columns: { n: n } }
  kept: { kind: filter, input: small, condition: n > 1 }
  large: { kind: sql, sql: "SELECT n, repeat('x', 100000) AS wide FROM (SELECT explode(sequence(1, 100)) AS n) CROSS JOIN (SELECT explode(sequence(1, 4)))" }
  both: { kind: join, inputs: [kept, large], columns: n }
  m: { kind: aggregate, input: both, dimensions: n, aggregations: { size: sum(length(wide)) } }`);
    await expect(project.rows('m')).rejects.toThrow('MB of memory');
    project.edit('input: two', 'input: two, broadcast: true');
    expect(await project.rows('m')).toEqual([{ n: 2, size: 400_000 }]);
  });

  test('keeps a read from streaming', async () => {
    const more = `lands: { kind: read, broadcast: true, relation: { kind: file, location: lands }, columns: { city: string } }
  both: { kind: join, mode: inner, inputs: [lands, source], columns: city }`;
    const project = await piped({ more, mapping: 'both' });
    project.edit('readStream', 'read');
    await project.world.write('lands/1.csv', 'Rome\n');
    await project.run('build');
    expect(await ids(project)).toEqual([2]);
    expect((await streamOf(project)).source).toMatch(/^p_source_\w+$/);
  });
});

describe('cache', () => {
  /** A mapping that is computed twice gives its two readers different tokens. */
  async function tokens(mode: string, width: number, rows = 3) {
    const more = `tagged: { kind: select, input: source, ${mode && `cache: ${mode},`} columns: { token: uuid(), wide: "repeat(city, ${width})" } }
  twice: { kind: union, inputs: [tagged, tagged] }
  m: { kind: select, input: twice, columns: { token: token, size: length(wide) } }`;
    const project = await piped({ more, mapping: 'm' });
    await project.world.write('in/1.csv', numbers(rows));
    let spills = 0;
    project.world.intercept = ({ name, args }, send) => {
      if (name === 'objects.put' && `${args[0]}`.includes('/results/')) spills++;
      return send();
    };
    await project.run('build');
    const [result] = await project.world.sql(
      "CREATE TABLE o USING delta LOCATION 'out'; SELECT count(DISTINCT token) AS tokens, sum(size) AS size FROM o",
    );
    expect([result.size, project.world.urls('file:///state/results/')]).toEqual([2 * rows * width, []]);
    return { computed: result.tokens / rows, spilled: spills > 0 };
  }

  test('NONE, the default, computes a mapping for each reader', async () => {
    for (const mode of ['NONE', '']) expect(await tokens(mode, 1)).toEqual({ computed: 2, spilled: false });
  });

  test('has no other modes', async () => {
    expect(await (await piped({ read: 'cache: OFF_HEAP' })).problems()).toEqual([
      expect.stringContaining('MEMORY_AND_DISK_SER'),
    ]);
  });

  test.each(['NONE', 'DISK_ONLY', 'MEMORY_ONLY', 'MEMORY_ONLY_SER', 'MEMORY_AND_DISK', 'MEMORY_AND_DISK_SER'])(
    '%s on a readStream gives its readers the same rows, batch by batch',
    async (mode) => {
      const read = `cache: ${mode}, filter: rand() < 0.5`;
      const project = await piped({ more: 'twice: { kind: union, inputs: [source, source] }', mapping: 'twice', read });
      for (const batch of [0, 1]) {
        await project.world.write(`in/${batch + 1}.csv`, numbers(100, batch * 100));
        await project.run('build', { force: true });
      }
      const kept = await ids(project);
      expect(kept.length === 2 * new Set(kept).size).toBe(mode !== 'NONE');
      expect([kept[0] < 100, kept.at(-1) >= 100]).toEqual([true, true]);
    },
  );

  test.each(['DISK_ONLY', 'MEMORY_ONLY', 'MEMORY_ONLY_SER', 'MEMORY_AND_DISK', 'MEMORY_AND_DISK_SER'])(
    '%s computes it once',
    async (mode) => expect(await tokens(mode, 1)).toEqual({ computed: 1, spilled: false }),
  );

  test('past the budget, a DISK mode spills and another computes again', async () => {
    expect(await tokens('MEMORY_AND_DISK', 1000, 36_000)).toEqual({ computed: 1, spilled: true });
    expect(await tokens('MEMORY_ONLY', 1000, 36_000)).toEqual({ computed: 2, spilled: false });
  });

  test('keeps one state for all its readers', async () => {
    const more = `first: { kind: deduplicate, input: source, columns: city, cache: MEMORY_ONLY }
  twice: { kind: union, inputs: [first, first] }`;
    const project = await piped({ more, mapping: 'twice' });
    await project.run('build');
    await project.world.write('in/2.csv', '4,Oslo\n5,Lima\n');
    await project.run('build', { force: true });
    expect(await ids(project)).toEqual([1, 1, 2, 2, 5, 5]);
  });
});

describe('the stream target', () => {
  test('takes an inline relation and a description', async () => {
    const project = await piped({ target: 'trigger: once, description: Copies' });
    project.edit('relation: sink', `relation: ${DELTA}`);
    await project.run('build');
    expect(await ids(project)).toEqual([1, 2, 3]);
  });

  test('needs a relation that can stream', async () => {
    expect(await (await piped({ sink: '{ kind: values, columns: { n: int } }' })).problems()).toEqual([
      expect.stringContaining('cannot be written'),
    ]);
    const patterned = '{ kind: file, location: out, pattern: $id, partitions: { name: id } }';
    expect(await (await piped({ sink: patterned })).problems()).toEqual([expect.stringContaining('has a "pattern"')]);
  });

  test('without a mapping, BUILD does nothing', async () => {
    const project = await piped({ mapping: '', sink: FILES });
    expect(await project.run('build')).toContain('BUILD t: nothing to do');
    expect([await project.world.sql('SHOW STREAMS'), project.dataFiles('out')]).toEqual([[], []]);
  });

  test('conforms rows to the schema by name, and partitions them', async () => {
    const schema = 'schema: { kind: inline, fields: [{ name: gone }, { name: ID, type: double }] }';
    const project = await piped({
      sink: `{ kind: file, location: out, options: { header: true }, partitions: { name: city }, ${schema} }`,
    });
    await project.run('build');
    expect(project.dataFiles('out/city=Oslo').map((url) => project.world.text(url))).toEqual(['gone,ID\n,1.0\n,3.0\n']);
  });

  test.each([
    ['', '{ kind: deltaFile, location: out, mergeKey: city }'],
    [
      'mode: Upsert,',
      '{ kind: deltaFile, location: out, schema: { kind: inline, primaryKey: city, fields: [{ name: city }, { name: n, type: long }] } }',
    ],
    ['mode: complete,', DELTA],
  ])('keeps an aggregate up to date with "%s"', async (mode, sink) => {
    const project = await piped({ more: COUNTS, mapping: 'counts', sink, target: `${mode} trigger: once` });
    await project.run('build');
    await project.world.write('in/2.csv', '4,Oslo\n');
    await project.run('build', { force: true });
    expect(await project.delta('out')).toEqual([
      { city: 'Oslo', n: 3 },
      { city: 'Rome', n: 1 },
    ]);
  });

  test.each([
    ['', ['Oslo 2', 'Oslo 3', 'Rome 1']],
    ['mode: update,', ['Oslo 2', 'Oslo 3', 'Rome 1']],
    ['mode: complete,', ['Oslo 2', 'Oslo 3', 'Rome 1', 'Rome 1']],
  ])('sends Kafka the groups that "%s" asks for', async (mode, expected) => {
    const project = await piped({
      more: `${COUNTS}\n  m: { kind: select, input: counts, columns: { value: "concat(city, ' ', n)" } }`,
      mapping: 'm',
      sink: '{ kind: kafka, hosts: "memory:9092", topics: out }',
      target: `${mode} trigger: once`,
    });
    await project.run('build');
    await project.world.write('in/2.csv', '4,Oslo\n');
    await project.run('build', { force: true });
    const sent = project.world.kafka.read('out').map(({ value }) => value);
    expect(sent.sort()).toEqual(expected);
  });

  test('refuses a mode that does not suit the query', async () => {
    expect(await (await piped({ more: COUNTS, mapping: 'counts' })).problems()).toEqual([
      expect.stringContaining('"mergeKey"'),
    ]);
    await expect((await piped({ target: 'mode: complete' })).run('build')).rejects.toThrow('aggregates');
    await expect(
      (await piped({ more: COUNTS, mapping: 'counts', target: 'mode: append' })).run('build'),
    ).rejects.toThrow(/watermark/i);
  });

  test.each(['', 'checkpointLocation: marks,'])(
    'goes on from its checkpoint when it is run again (%s)',
    async (location) => {
      const project = await piped({ target: `${location} mode: append, trigger: ONCE` });
      await project.run('build');
      await project.world.write('in/2.csv', '4,Lima\n');
      await project.run('build', { force: true });
      expect(await ids(project)).toEqual([1, 2, 3, 4]);
      expect(project.world.urls('marks/').length > 0).toBe(location !== '');
      await project.run('truncate');
      expect(project.world.urls('marks/')).toEqual([]);
    },
  );

  test('keeps its checkpoint in S3', async () => {
    const project = await piped({ target: 'trigger: once, checkpointLocation: "s3a://shared/marks"' });
    await project.run('build');
    expect(project.world.urls('s3://shared/marks/')).toEqual([expect.stringMatching(/checkpoint.json$/)]);
  });

  test('goes on from its checkpoint when the columns of its files change', async () => {
    const project = await piped({ sink: FILES, read: 'columns: { id: int }' });
    await project.run('build');
    project.edit('columns: { id: int }', '');
    await project.world.write('in/2.csv', '4,Lima\n');
    await project.run('build', { force: true });
    expect(project.dataFiles('out').map((url) => project.world.text(url))).toEqual([
      '{"id":1}\n{"id":2}\n{"id":3}\n',
      '{"id":4,"city":"Lima"}\n',
    ]);
  });

  test.each([
    ['trigger: 5 seconds', [3, 4]],
    ['trigger: ""', [4, 4]],
    ['trigger: once', [3, 3]],
  ])('with %s, a new file is read then or never', async (target, counts) => {
    const project = await piped({ target });
    await project.run('verify');
    await project.world.write('in/2.csv', '4,Lima\n');
    await project.world.pass(1);
    const soon = (await ids(project)).length;
    await project.world.pass(6);
    expect([soon, (await ids(project)).length]).toEqual(counts);
  });

  test('has a parallelism of 16 and no rebalance, unless it or the config says otherwise', async () => {
    const settings = async (target: string, conf = {}) => {
      const [{ parallelism, rebalance }] = (await (await piped({ target })).plan({ conf })).runs[0].targets;
      return [parallelism, rebalance];
    };
    expect(await settings('')).toEqual([16, false]);
    for (const prefix of ['flowman', 'floman']) {
      const conf = { [`${prefix}.default.target.parallelism`]: '3', [`${prefix}.default.target.rebalance`]: 'true' };
      expect(await settings('', conf)).toEqual([3, true]);
      expect(await settings('parallelism: 5, rebalance: false', conf)).toEqual([5, false]);
    }
    expect([await settings('parallelism: 0'), await settings('parallelism: -1, rebalance: true')]).toEqual([
      [undefined, false],
      [undefined, false],
    ]);
  });

  test('writes at most `parallelism` files, and with rebalance exactly so many, about equal', async () => {
    const sizes = async (target: string) => {
      const project = await piped({ sink: FILES, target: `trigger: once, ${target}` });
      for (const i of [1, 2, 3, 4]) await project.world.write(`in/${i}.csv`, numbers(i * 10));
      await project.run('build');
      return project.dataFiles('out').map((url) => project.world.text(url).split('\n').length - 1);
    };
    expect(await sizes('parallelism: 1')).toEqual([100]);
    expect((await sizes('parallelism: 3, rebalance: true')).sort()).toEqual([33, 33, 34]);
  });
});
