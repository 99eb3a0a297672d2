/** Takes the targets of a plan through a verb's phases, and follows the streams that it starts. */
import pMap from 'p-map';
import { ApiError } from '../client/index.ts';
import { HeadraceError } from '../errors.ts';
import { quoted } from '../sql/substitution.ts';
import { type Phase, Phases, type Progress } from './phases.ts';
import type { Plan, Run } from './plan.ts';
import { ProjectError, placeText } from './problems.ts';
import { ignoring, type Server } from './server.ts';
import { dependenciesOf, type StreamTarget, type Target } from './targets.ts';

export type Verb = 'validate' | Phase;

export interface Flags {
  readonly force: boolean;
  /** False runs the verb's own phase alone. */
  readonly lifecycle: boolean;
  readonly keepGoing: boolean;
  readonly dryRun: boolean;
  /** The targets that count as dirty. */
  readonly dirty: readonly RegExp[];
  /** How many runs of the job may go on at once. */
  readonly jobs: number;
}

export type Outcome = 'success' | 'errors' | 'failed';

const LIFECYCLE: readonly Phase[] = ['create', 'build', 'verify'];
const LOOK_EVERY_MS = 1000;

export class Lifecycle implements Progress {
  /** The streams that this command has started and not seen finish, by name. */
  private readonly started = new Map<string, StreamTarget>();
  private hasFailed = false;

  constructor(
    private readonly plan: Plan,
    private readonly server: Server,
    private readonly flags: Flags,
    readonly say: (message: string) => void,
  ) {}

  starts(target: StreamTarget): void {
    this.started.set(target.stream, target);
  }

  finishes(target: StreamTarget): void {
    this.started.delete(target.stream);
  }

  async run(verb: Phase): Promise<Outcome> {
    const { flags, server } = this;
    const phases =
      flags.lifecycle && LIFECYCLE.includes(verb) ? LIFECYCLE.slice(0, LIFECYCLE.indexOf(verb) + 1) : [verb];
    const known = flags.dryRun ? await server.tables() : [];
    try {
      const runs = await pMap(this.plan.runs, (run) => this.current(run), { concurrency: 1 });
      for (const phase of phases) {
        // The runs of a job mostly share their relations, so only BUILD has several at work.
        await pMap(runs, (run) => this.runPhase(phase, run), { concurrency: phase === 'build' ? flags.jobs : 1 });
      }
    } finally {
      if (flags.dryRun) await server.withdraw(known);
    }
    return this.hasFailed ? (flags.keepGoing ? 'errors' : 'failed') : 'success';
  }

  /** The streams that were started and do not end by themselves. */
  get endless(): string[] {
    return [...this.started.values()].filter(({ trigger }) => trigger !== 'once').map(({ stream }) => stream);
  }

  /** Returns when they have all been stopped from elsewhere, or as soon as one fails. */
  async follow(sleep: (milliseconds: number) => Promise<void>): Promise<Outcome> {
    const shown = new Map(this.endless.map((name) => [name, '']));
    while (shown.size > 0) {
      for (const [name, last] of shown) {
        const {
          status = 'dropped',
          output_rows: rows = 0,
          last_error: error = null,
        } = (await this.server.stream(name).catch(ignoring('NOT_FOUND'))) ?? {};
        if (status === 'Failed') {
          this.say(`Error: stream ${name} failed: ${error}`);
          return 'failed';
        }
        const state = status === 'Started' ? `has written ${rows} rows` : `is ${status.toLowerCase()}`;
        const line = `Stream ${name} ${state}${error ? `, and is retrying after a fault: ${error}` : '.'}`;
        if (line !== last) this.say(line);
        if (status === 'Started') shown.set(name, line);
        else shown.delete(name);
      }
      if (shown.size > 0) await sleep(LOOK_EVERY_MS);
    }
    return 'success';
  }

  /** `server` is one that still answers after an interrupt. */
  async stopStreams(server: Server): Promise<void> {
    for (const { name, status } of this.started.size > 0 ? await server.streams() : []) {
      if (status !== 'Started' || !this.started.has(name)) continue;
      await server.sql(`STOP STREAM IF EXISTS ${quoted(name)}`);
      this.say(`Stopped stream ${name}. Build with --force to resume it.`);
    }
  }

  private async current(run: Run): Promise<Run> {
    return this.plan.isProvisional ? this.plan.again(run, this.server) : run;
  }

  private async runPhase(phase: Phase, run: Run): Promise<void> {
    const { flags } = this;
    const isCleanup = !LIFECYCLE.includes(phase);
    const [done, failed] = [new Set<Target>(), new Set<Target>()];
    for (const target of isCleanup ? run.targets.toReversed() : run.targets) {
      if (this.hasFailed && !flags.keepGoing) return;
      const args = this.plan.runs.length > 1 ? ` (${[...run.args].map((arg) => arg.join('=')).join(' ')})` : '';
      const label = `${phase.toUpperCase()} ${target.name}${args}`;
      const upstream = phase === 'build' ? dependenciesOf(target, run.targets) : [];
      const broken = upstream.find((other) => failed.has(other));
      if (broken) {
        failed.add(target);
        this.say(`${label}: not run, as target "${broken.name}" failed.`);
        continue;
      }
      try {
        const fresh = (await this.current(run)).targets.find(({ name }) => name === target.name) ?? target;
        const report = await this.runTarget(
          phase,
          fresh,
          upstream.filter((other) => done.has(other)),
        );
        if (report.ran && target.mapping) done.add(target);
        this.say(`${label}: ${report.text}.`);
      } catch (error) {
        if (!(error instanceof ApiError || error instanceof HeadraceError || error instanceof ProjectError))
          throw error;
        this.hasFailed = true;
        failed.add(target);
        this.say(`Error: ${placeText(target.place)}: ${label} failed. ${error.message}`);
      }
    }
  }

  /** `built` are the targets that it reads and that this phase has run. */
  private async runTarget(
    phase: Phase,
    target: Target,
    built: readonly Target[],
  ): Promise<{ ran: boolean; text: string }> {
    const { force, dirty, dryRun } = this.flags;
    const phases = new Phases(target, this.server, this);
    // Even a relation with no records may have a stream that is about to write some.
    if (!LIFECYCLE.includes(phase) && !dryRun) await phases.reset();
    const isForced = force || built.length > 0 || dirty.some((pattern) => pattern.test(target.name));
    const reason = isForced ? undefined : await phases.whyClean(phase);
    if (reason) return { ran: false, text: `skipped, as ${reason}. Add --force to run it anyway` };
    if (dryRun) return { ran: true, text: 'would run' };
    // What reads its input once must not do so before the streams that fill that input have caught up.
    const readsOnce = target.kind === 'relation' || target.trigger === 'once';
    for (const other of readsOnce ? built : []) {
      if (other.kind === 'stream' && other.trigger !== 'once') await phases.catchUp(other.stream);
    }
    return { ran: true, text: await phases.run(phase) };
  }
}
