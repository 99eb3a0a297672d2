/** What each phase does to one target, and when the target is dirty for it. */
import { HeadraceError } from '../errors.ts';
import { quoted } from '../sql/substitution.ts';
import { Destination } from './destination.ts';
import { queryOf } from './mapping.ts';
import { type Difference, differencesOf } from './migration.ts';
import { ignoring, type Server } from './server.ts';
import type { StreamTarget, Target } from './targets.ts';
import { writeStatement } from './writes.ts';

export type Phase = 'create' | 'build' | 'verify' | 'truncate' | 'destroy';

export interface Progress {
  say(message: string): void;
  /** The command has started this stream, or is about to. */
  starts(target: StreamTarget): void;
  finishes(target: StreamTarget): void;
}

/** How long one request waits for a stream. A proxy may end a longer one. */
const PATIENCE = '20 seconds';

export class Phases {
  private readonly destination: Destination;
  private readonly named: string;

  constructor(
    private readonly target: Target,
    private readonly server: Server,
    private readonly progress: Progress,
  ) {
    this.destination = new Destination(target, server);
    this.named = `relation "${target.relation.name}"`;
  }

  /** Why the phase has nothing to do, or `undefined` if the target is dirty. */
  async whyClean(phase: Phase): Promise<string | undefined> {
    const { destination, named } = this;
    switch (phase) {
      case 'create': {
        const isDirty = !(await destination.isComplete()) || (await this.differences()).length > 0;
        return isDirty ? undefined : `${named} exists and is up to date`;
      }
      case 'build':
        return this.whyBuilt();
      case 'verify':
        return undefined;
      case 'truncate':
        return (await destination.holdsRecords()) ? undefined : `${named} holds no records`;
      case 'destroy':
        return (await destination.exists()) ? undefined : `${named} does not exist`;
    }
  }

  /** Gives what was done. */
  async run(phase: Phase): Promise<string> {
    const { destination, named } = this;
    switch (phase) {
      case 'create':
        return this.create();
      case 'build':
        return this.build();
      case 'verify':
        return this.verify();
      case 'truncate':
        await destination.truncate();
        return `emptied ${named}`;
      case 'destroy':
        await destination.destroy();
        return `removed ${named}`;
    }
  }

  /** Stops the target's stream and forgets how far it has read, so that the next BUILD fills the relation again. */
  async reset(): Promise<void> {
    for (const { name } of await this.streams()) await this.server.sql(`DROP STREAM IF EXISTS ${quoted(name)}`);
    if (this.target.kind === 'stream') this.server.dropped.add(this.target.family);
  }

  private async streams() {
    const { target } = this;
    return target.kind === 'stream' && !this.server.dropped.has(target.family)
      ? (await this.server.streams()).filter(({ name }) => name.startsWith(target.family))
      : [];
  }

  private async stop(): Promise<boolean> {
    const running = (await this.streams()).filter(({ status }) => status === 'Started');
    for (const { name } of running) await this.server.sql(`STOP STREAM IF EXISTS ${quoted(name)}`);
    return running.length > 0;
  }

  private async differences(): Promise<Difference[]> {
    const { columns } = this.target;
    const facts = columns && (await this.destination.facts());
    return facts ? differencesOf(this.target, columns, facts) : [];
  }

  private async create(): Promise<string> {
    const { destination, named, target } = this;
    if (!(await destination.isComplete())) {
      // A checkpoint says what an earlier relation held.
      if (!(await destination.exists())) await this.reset();
      await destination.create();
      return `created ${named}`;
    }
    const differences = await this.differences();
    if (differences.length === 0 || target.relation.kind !== 'delta') return `${named} is up to date`;
    const { strategy } = target;
    const list = (some: readonly Difference[]) => some.map(({ what }) => what).join('; ');
    const hard = differences.filter(({ changes }) => !changes);
    if (strategy === 'NEVER') {
      this.progress.say(`Warning: ${named} is not migrated, as the strategy is NEVER: ${list(differences)}.`);
      return `left ${named} as it is`;
    }
    if (strategy === 'FAIL' || (strategy === 'ALTER' && hard.length > 0)) {
      const problem =
        strategy === 'FAIL'
          ? `and the strategy is FAIL: ${list(differences)}`
          : `that ALTER cannot make: ${list(hard)}`;
      const remedy = `Change the schema, or the migrationStrategy: ALTER_REPLACE may lose the table's rows.`;
      throw new HeadraceError('CONFLICT', `The ${named} needs a migration ${problem}. ${remedy}`);
    }
    if (strategy === 'REPLACE' || hard.length > 0) {
      await this.reset();
      await destination.destroy();
      await destination.create();
      return `replaced ${named} and lost its rows, as ${list(differences)}`;
    }
    if (await this.stop())
      this.progress.say(`The stream of "${target.name}" is stopped. Build with --force to resume it.`);
    for (const change of differences.flatMap(({ changes = [] }) => changes)) {
      await this.server.sql(`ALTER TABLE ${quoted(target.relation.table)} ${change}`);
    }
    return `migrated ${named}, as ${list(differences)}`;
  }

  private async whyBuilt(): Promise<string | undefined> {
    const { target } = this;
    if (target.kind === 'relation') {
      const { buildPolicy: policy, mode, partition } = target;
      if (policy === 'IF_TAINTED') return 'no target that it reads was built';
      if (policy === 'ALWAYS' || (policy !== 'IF_EMPTY' && mode === 'append')) return undefined;
      if (policy === 'SMART' && partition.size === 0) return undefined;
    }
    return (await this.destination.holdsRecords()) ? `${this.named} holds records already` : undefined;
  }

  private async build(): Promise<string> {
    const { target, destination, server, named } = this;
    const { mapping } = target;
    if (!mapping) return 'nothing to do, as it has no mapping';
    const { schema } = mapping;
    if (!schema)
      throw new HeadraceError(
        'NOT_FOUND',
        `A relation that mapping "${mapping.name}" reads has no schema, and does not exist. Create it.`,
      );
    if (target.mode.endsWith('_if_exists') && (await destination.holdsRecords())) {
      if (target.mode === 'ignore_if_exists') return `wrote nothing, as ${named} holds records`;
      throw new HeadraceError(
        'ALREADY_EXISTS',
        `The ${named} holds records, and the mode is error_if_exists. Truncate it.`,
      );
    }
    for (const table of queryOf(mapping, target.kind === 'stream').tables) await server.declare(table);
    const statement = writeStatement(target, { mapping, schema, sink: await destination.open() });
    if (target.kind === 'relation') {
      // A topic cannot swap its records in one step.
      if (target.relation.kind === 'kafka' && target.mode === 'overwrite') await destination.truncate();
      await server.sql(statement);
      return `wrote ${named}`;
    }
    // A running stream keeps its definition, and the project's may have changed.
    await this.stop();
    server.dropped.delete(target.family);
    this.progress.starts(target);
    await server.sql(statement);
    if (target.trigger !== 'once') return `started stream ${target.stream}`;
    await this.catchUp(target.stream);
    this.progress.finishes(target);
    const { output_rows: rows, bad_records: bad } = await server.stream(target.stream);
    return `stream ${target.stream} has written ${rows} rows in all${bad > 0 ? `, and met ${bad} bad records` : ''}`;
  }

  /** Returns once the input that is there now is in the relation. */
  async catchUp(stream: string): Promise<void> {
    const wait = () =>
      this.server.sql(`AWAIT STREAM ${quoted(stream)} TIMEOUT '${PATIENCE}'`).catch(ignoring('TIMEOUT'));
    while (!(await wait())) {
      const { output_rows: rows, last_error: fault } = await this.server.stream(stream);
      this.progress.say(
        `Stream ${stream} has written ${rows} rows${fault ? `, and is retrying after a fault: ${fault}` : '.'}`,
      );
    }
  }

  private async verify(): Promise<string> {
    const { destination, named } = this;
    let holds = await destination.holdsRecords();
    const running = holds ? undefined : (await this.streams()).find(({ status }) => status === 'Started');
    if (running) {
      await this.catchUp(running.name);
      holds = await destination.holdsRecords();
    }
    if (holds) return `${named} holds records`;
    const state = (await destination.exists()) ? 'holds no records' : 'does not exist';
    throw new HeadraceError('NOT_FOUND', `The ${named} ${state}. Build it, and check that its input has rows.`);
  }
}
