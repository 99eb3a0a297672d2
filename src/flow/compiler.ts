/** Resolves the names of a project for one run of a job. Each entity is read, checked and compiled once. */
import { fieldIndex, type Schema, STRING, sameName } from '../columns/types.ts';
import { HeadraceError } from '../errors.ts';
import { type MappingDefinition, mapping as mappingShape } from './definitions/mappings.ts';
import { type RelationDefinition, relation as relationShape } from './definitions/relations.ts';
import type { Column } from './definitions/schemas.ts';
import { target as targetShape } from './definitions/targets.ts';
import { noSuch, type Surroundings } from './jobs.ts';
import type { Mapping } from './mapping.ts';
import { checkOutput, mappingOf } from './mappings.ts';
import { Abandoned, attempt, type Phrase, type Place, type Problems, unlessAbandoned } from './problems.ts';
import { type Host, type Project, pathFrom } from './project.ts';
import { type Relation, relationOf } from './relations.ts';
import { type Placed, type Reading, type Shape, text } from './shapes.ts';
import { ANY_COLUMN, deltaTable, fileTable, type Table, withPartitions } from './tables.ts';
import { type Target, targetOf } from './targets.ts';
import type { Variables } from './variables.ts';
import { childOf } from './yaml.ts';

export interface Setting {
  readonly project: Project;
  readonly host: Host;
  /** Where relative locations start. A deployment has no such place. */
  readonly workingDirectory?: string;
  /** The columns of a table as it is now; `undefined` if it is not there, or cannot be asked yet. */
  columnsOf(table: Table, kind: 'delta' | 'file'): Promise<Schema | undefined>;
}

type Kind = 'relation' | 'mapping' | 'target';
type Content = Placed & Readonly<Partial<Record<'file' | 'url' | 'sql' | 'spec', Phrase>>>;

const DEEPEST = 500;

export class Compiler {
  readonly project: Project;
  readonly host: Host;
  readonly workingDirectory?: string;
  readonly variables: Variables;
  private readonly reading: Reading;
  private readonly relations = new Map<string, Relation | undefined>();
  private readonly mappings = new Map<string, Mapping | undefined>();
  private readonly targets = new Map<string, Target | undefined>();
  /** What is being compiled, outermost first. */
  private readonly open: string[] = [];

  constructor(
    private readonly setting: Setting,
    private readonly surroundings: Surroundings,
    readonly problems: Problems,
  ) {
    ({ project: this.project, host: this.host, workingDirectory: this.workingDirectory } = setting);
    this.variables = surroundings.variables;
    this.reading = { problems, expand: (phrase) => this.variables.expand(phrase) };
  }

  /** An inline one takes the name of its `owner`. */
  async relation(given: Phrase | RelationDefinition, owner = ''): Promise<Relation> {
    if ('kind' in given) return relationOf(owner, given, this);
    const name = this.nameOf('relation', given);
    const compile = () => relationOf(name, this.definition('relation', name, relationShape), this);
    return this.once(this.relations, `relation ${name}`, given.place, compile);
  }

  /** In SQL, names ignore case. */
  async mapping({ text, place }: Phrase, { ignoringCase = false } = {}): Promise<Mapping> {
    const [, base, output = 'main'] = /^(.*?)(?::(\w+))?$/s.exec(text) ?? [];
    const names = [...this.project.nodes.mappings.keys()];
    const spelt = ignoringCase && !names.includes(base) ? names.find((each) => sameName(each, base)) : undefined;
    const name = this.nameOf('mapping', { text: spelt ?? base, place });
    return this.once(this.mappings, `mapping ${output === 'main' ? name : text}`, place, () => {
      const definition: MappingDefinition = this.definition('mapping', name, mappingShape);
      this.problems.at(place, () => checkOutput(definition, name, output));
      return mappingOf(name, output, definition, this);
    });
  }

  async target(reference: Phrase): Promise<Target> {
    const name = this.nameOf('target', reference);
    const compile = () => targetOf(name, this.definition('target', name, targetShape), this);
    return this.once(this.targets, `target ${name}`, reference.place, compile);
  }

  /** Checks what the requested work does not need. */
  async checkTheRest(): Promise<void> {
    const { relations, mappings, targets } = this.project.nodes;
    this.problems.needed = false;
    for (const [text, { place }] of relations) await this.relation({ text, place }).catch(unlessAbandoned);
    for (const [text, { place }] of mappings) await this.mapping({ text, place }).catch(unlessAbandoned);
    for (const [text, { place }] of targets) await this.target({ text, place }).catch(unlessAbandoned);
    for (const reference of [...this.project.jobs.values()].flatMap((job) => job.targets)) {
      attempt(() => this.nameOf('target', { ...reference, text: this.variables.expand(reference) }));
    }
    this.problems.needed = true;
  }

  nameOf(kind: Kind, { text, place }: Phrase): string {
    const nodes = this.project.nodes[`${kind}s`];
    const own = `${this.project.name}/`;
    const name = text.startsWith(own) ? text.slice(own.length) : text;
    if (nodes.has(name)) return name;
    if (!name.includes('/')) throw this.problems.blame(place, noSuch(kind, name, nodes.keys()));
    throw this.problems.addIfNeeded(
      place,
      `"${name}" is in another project, and imports are not supported. Copy it here.`,
    );
  }

  /** Without a schema, a relation has the columns of its table, of the mapping that fills it, or of its reader. */
  async columnsIn(
    relation: Relation,
    place: Place,
    asRead?: readonly Column[],
  ): Promise<readonly Column[] | undefined> {
    if (relation.columns || relation.kind === 'values' || relation.kind === 'kafka') return relation.columns;
    const found = relation.kind === 'delta' ? await this.setting.columnsOf(deltaTable(relation), 'delta') : undefined;
    if (found) return found;
    const writer = this.writerOf(relation.name);
    if (writer && !this.open.includes(`mapping ${writer.text}`)) {
      const { schema } = await this.mapping(writer);
      return schema && withPartitions(schema, relation.partitions);
    }
    if (relation.kind === 'delta') return undefined;
    const { format, partitions } = relation;
    if (format === 'text') {
      const [only, other] = asRead?.filter(({ name }) => fieldIndex(partitions, name) < 0) ?? [];
      return only && !other ? [{ name: only.name, type: STRING }] : ANY_COLUMN;
    }
    if (asRead) return asRead;
    if (format === 'parquet')
      return this.setting.columnsOf(fileTable(relation, withPartitions(ANY_COLUMN, partitions)), 'file');
    const remedy = 'Give it a "schema", or give the mapping "columns".';
    throw this.problems.addIfNeeded(place, `The columns of relation "${relation.name}" are not known. ${remedy}`);
  }

  /** A key of `config`. */
  configured(key: string): string | undefined;
  configured<T>(key: string, shape: Shape<T>): T | undefined;
  configured(key: string, shape: Shape<unknown> = text): unknown {
    const given = this.surroundings.config.get(key);
    return given && shape.read({ value: given.text, place: given.place }, this.reading, key);
  }

  /** The text that an entity gives in the field `inline`, or in a file, or at a URL. */
  async contentOf(entity: Content, inline: 'sql' | 'spec'): Promise<Phrase> {
    const [given, second] = [entity[inline], entity.file, entity.url].flatMap((each) => each ?? []);
    if (!given || second) throw this.problems.add(entity.place, `Give one of "${inline}", "file" and "url".`);
    if (given === entity[inline]) return given;
    const readFrom = (folder: string) => this.host.read(pathFrom(folder, given.text));
    try {
      const content = await readFrom(this.project.folder).catch(() => readFrom(this.host.directory));
      return { text: content, place: given.place };
    } catch (error) {
      throw error instanceof HeadraceError ? this.problems.addIfNeeded(given.place, error.message) : error;
    }
  }

  private writerOf(relation: string): Phrase | undefined {
    for (const node of this.project.nodes.targets.values()) {
      const mapping = childOf(node, 'mapping');
      if (childOf(node, 'relation')?.value !== relation || typeof mapping?.value !== 'string') continue;
      return { text: text.read(mapping, this.reading, 'mapping'), place: mapping.place };
    }
    return undefined;
  }

  private definition<T>(kind: Kind, name: string, shape: Shape<T>): T {
    const node = this.project.nodes[`${kind}s`].get(name);
    if (!node) throw new Abandoned();
    return shape.read(node, this.reading, name);
  }

  private async once<T>(
    done: Map<string, T | undefined>,
    key: string,
    place: Place,
    compile: () => Promise<T>,
  ): Promise<T> {
    const { open, problems } = this;
    if (open.includes(key))
      throw problems.add(place, `This makes a cycle: ${[...open.slice(open.indexOf(key)), key].join(' > ')}.`);
    if (open.length > DEEPEST)
      throw problems.add(place, `Over ${DEEPEST} mappings read each other in a row. Use fewer.`);
    if (!done.has(key)) {
      open.push(key);
      done.set(key, await Promise.resolve().then(compile).catch(unlessAbandoned));
      open.pop();
    }
    const result = done.get(key);
    if (result === undefined) throw new Abandoned();
    return result;
  }
}
