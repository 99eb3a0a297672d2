/** From a call to what it would work on. The whole project is checked here, before anything runs. */
import { Compiler, type Setting } from './compiler.ts';
import { type Job, jobOver, jobsOf, noSuch, type Overrides, runsOf, surroundingsOf } from './jobs.ts';
import type { Mapping } from './mapping.ts';
import { Abandoned, awaitAll, Problems, unlessAbandoned } from './problems.ts';
import { type Host, loadProject, type Project } from './project.ts';
import { CONFIG_KEYS, inOrder, type Target } from './targets.ts';

export interface Call extends Overrides {
  readonly path: string;
  readonly group: 'job' | 'target' | 'mapping';
  /** Of a target, several may be given with commas between them. Without one, nothing is needed. */
  readonly name?: string;
  readonly args: ReadonlyMap<string, string>;
  /** False where the job is only looked at, so that it may lack arguments. */
  readonly argumentsNeeded: boolean;
  /** Only the targets whose whole name matches one of them. */
  readonly only: readonly RegExp[];
}

/** One run of the job, with one set of arguments. */
export interface Run {
  readonly args: ReadonlyMap<string, string>;
  readonly targets: readonly Target[];
  readonly mapping?: Mapping;
}

export interface Plan {
  readonly project: Project;
  readonly job: Job;
  readonly runs: readonly Run[];
  readonly warning?: string;
  /** Whether it wanted the columns of a table, so that it is worth making again once they can be had. */
  readonly isProvisional: boolean;
  /** Compiles one run again, with the tables as they are now. */
  again(run: Pick<Run, 'args'>, server: Pick<Setting, 'columnsOf'>): Promise<Run>;
}

/** Throws a ProjectError that lists every problem. */
export async function planOf(call: Call, host: Host, workingDirectory: string | undefined): Promise<Plan> {
  return checked(async (problems) => {
    const project = await loadProject(host, call.path, problems);
    const jobs = jobsOf(project, problems);
    const job = jobOf(call, project, jobs) ?? jobOver('', [], project.place);
    const surround = (args: Run['args'], own: Problems) =>
      surroundingsOf({ project, host, overrides: call }, job, args, own);
    const { variables, config } = surround(new Map(), problems);

    const compile = async (args: Run['args'], columnsOf: Setting['columnsOf'], own: Problems, whole: boolean) => {
      const compiler = new Compiler({ project, host, workingDirectory, columnsOf }, surround(args, own), own);
      const run = await compileRun(call, job, compiler).catch(unlessAbandoned);
      if (whole) await compiler.checkTheRest();
      if (!run) throw new Abandoned();
      return { args, ...run };
    };
    let isProvisional = false;
    const unasked = async () => {
      isProvisional ||= problems.needed;
      return undefined;
    };
    const sets = call.argumentsNeeded ? runsOf(job, call.args, variables, problems) : [];
    const runs = await awaitAll(sets, (args) => compile(args, unasked, problems, args === sets[0]));
    const keys = [...config.keys()].filter((key) => !CONFIG_KEYS.includes(key));
    const leftOut = [...project.leftOut, ...(keys.length > 0 ? [`the config ${keys.join(', ')}`] : [])];
    const warning = leftOut.length > 0 ? `These parts of the project are left out: ${leftOut.join('; ')}.` : undefined;
    const again: Plan['again'] = ({ args }, server) =>
      checked((own) => compile(args, server.columnsOf.bind(server), own, false));
    return { project, job, runs, warning, isProvisional, again };
  });
}

async function checked<T>(work: (problems: Problems) => Promise<T>): Promise<T> {
  const problems = new Problems();
  const result = await work(problems).catch(unlessAbandoned);
  problems.throwIfAny();
  if (result === undefined) throw new Error('The project was given up for no stated reason.');
  return result;
}

/** `undefined` for a job whose faults have been noted. */
function jobOf({ group, name }: Call, project: Project, jobs: ReadonlyMap<string, Job | undefined>): Job | undefined {
  if (name === undefined) return undefined;
  if (group === 'job') {
    if (!jobs.has(name)) throw noSuch('job', name, jobs.keys());
    return jobs.get(name);
  }
  const nodes = project.nodes[`${group}s`];
  const names = group === 'target' ? name.split(',') : [name.replace(/:\w+$/, '')];
  const unknown = names.find((each) => !nodes.has(each));
  if (unknown !== undefined) throw noSuch(group, unknown, nodes.keys());
  return jobOver(name, group === 'target' ? names : [], project.place);
}

async function compileRun(call: Call, job: Job, compiler: Compiler): Promise<Omit<Run, 'args'>> {
  if (call.group === 'mapping' && call.name !== undefined) {
    return { targets: [], mapping: await compiler.mapping({ text: call.name, place: job.place }) };
  }
  const targets = await awaitAll(job.targets, async (reference) => {
    const text = compiler.variables.expand(reference);
    const isWanted = call.only.length === 0 || call.only.some((pattern) => pattern.test(text));
    return isWanted ? [await compiler.target({ ...reference, text })] : [];
  });
  return { targets: inOrder([...new Set(targets.flat())], compiler.problems) };
}
