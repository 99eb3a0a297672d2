/** Jobs and profiles: which targets a call means, and which variables and configuration they see. */
import { HeadraceError, nearestAdvice } from '../errors.ts';
import type { Parameter, Setting } from './definitions/project.ts';
import { Abandoned, attempt, type Phrase, type Place, type Problems } from './problems.ts';
import type { Host, Project } from './project.ts';
import { rounded, valuesOf } from './ranges.ts';
import { type Binding, Variables } from './variables.ts';

/** With what it inherits. */
export interface Job {
  readonly name: string;
  readonly place: Place;
  readonly targets: readonly Phrase[];
  readonly parameters: ReadonlyMap<string, Parameter>;
  readonly environment: ReadonlyMap<string, Phrase>;
}

/** What the command line says of the project. */
export interface Overrides {
  readonly profiles: readonly string[];
  readonly environment: readonly (readonly [string, string])[];
  readonly config: readonly (readonly [string, string])[];
}

const MOST_RUNS = 10_000;
const DEEPEST = 100;

export function noSuch(what: string, name: string, names: Iterable<string>): HeadraceError {
  return new HeadraceError('NOT_FOUND', `The project has no ${what} "${name}".${nearestAdvice(name, names)}`);
}

/** For work that no job of the project names. */
export function jobOver(name: string, targets: Iterable<string>, place: Place): Job {
  const phrases = [...targets].map((text) => ({ text, place }));
  return { name, place, targets: phrases, parameters: new Map(), environment: new Map() };
}

/** A faulty job is `undefined`. A project with no job `main` has one, of all its targets. */
export function jobsOf(project: Project, problems: Problems): Map<string, Job | undefined> {
  const jobs = new Map<string, Job | undefined>();
  const resolve = (name: string, place: Place, path: readonly string[]): Job => {
    if (!project.nodes.jobs.has(name)) throw problems.blame(place, noSuch('job', name, project.nodes.jobs.keys()));
    if (path.includes(name) || path.length > DEEPEST) {
      throw problems.add(place, `The jobs extend each other in a cycle: ${[...path, name].join(' > ')}.`);
    }
    if (!jobs.has(name))
      jobs.set(
        name,
        attempt(() => inherit(name, [...path, name])),
      );
    const job = jobs.get(name);
    if (!job) throw new Abandoned();
    return job;
  };
  const inherit = (name: string, path: readonly string[]): Job | undefined => {
    const own = project.jobs.get(name);
    if (!own) return undefined;
    const parents = own.extends.map(({ text, place }) => resolve(text, place, path));
    const environment = new Map([...parents.flatMap((parent) => [...parent.environment]), ...own.environment]);
    const parameters = new Map(parents.flatMap((parent) => [...parent.parameters]));
    for (const key of environment.keys()) parameters.delete(key);
    for (const parameter of own.parameters) parameters.set(parameter.name.text, parameter);
    const targets = [...new Set([...parents.flatMap((parent) => parent.targets), ...own.targets])];
    return { name, place: own.place, targets, parameters, environment };
  };
  for (const [name, { place }] of project.nodes.jobs) attempt(() => resolve(name, place, []));
  if (!jobs.has('main')) jobs.set('main', jobOver('main', project.nodes.targets.keys(), project.place));
  return jobs;
}

export interface Surroundings {
  readonly variables: Variables;
  readonly config: ReadonlyMap<string, Phrase>;
}

/** Precedence: a job's argument, -D, the job's environment, a profile, the project. */
export function surroundingsOf(
  { project, host, overrides }: { project: Project; host: Host; overrides: Overrides },
  job: Job,
  args: ReadonlyMap<string, string>,
  problems: Problems,
): Surroundings {
  const { place } = project;
  const unknown = overrides.profiles.find((name) => !project.nodes.profiles.has(name));
  if (unknown !== undefined) throw noSuch('profile', unknown, project.nodes.profiles.keys());
  const enabled = [...project.profiles].filter(([, each]) => each.enabled?.text === 'true').map(([name]) => name);
  const profiles = [...enabled, ...overrides.profiles].flatMap((name) => project.profiles.get(name) ?? []);
  const given = (entries: Iterable<readonly [string, string]>, literal = false) =>
    [...entries].map(([key, text]): [string, Binding] => [key, { text, place, literal }]);
  const facts = { name: project.name, version: project.version, basedir: project.folder, filename: project.file };
  const bindings = new Map<string, Binding>([
    ...given(Object.entries(facts), true).map(([key, value]): Setting => [`project.${key}`, value]),
    ...project.environment,
    ...profiles.flatMap(({ environment }) => environment),
    ...job.environment,
    ...given(overrides.environment),
    ...given(args, true),
  ]);
  const others = [...project.jobs.values(), ...project.profiles.values()];
  const elsewhere = new Set([
    ...others.flatMap(({ environment }) => environment.map(([key]) => key)),
    ...[...project.jobs.values()].flatMap(({ parameters }) => parameters.map(({ name }) => name.text)),
  ]);
  return {
    variables: new Variables({ bindings, elsewhere, getenv: (name) => host.getenv(name) }, problems),
    config: new Map([...project.config, ...profiles.flatMap(({ config }) => config), ...given(overrides.config)]),
  };
}

/** One set of arguments for each run: `year:start=1901 year:end=1903` makes two. */
export function runsOf(job: Job, given: ReadonlyMap<string, string>, variables: Variables, problems: Problems) {
  for (const key of given.keys()) {
    const name = key.replace(/:(start|end|step)$/, '');
    if (job.parameters.has(name)) continue;
    problems.add(
      job.place,
      `Job "${job.name}" has no parameter "${name}".${nearestAdvice(name, job.parameters.keys())}`,
    );
  }
  let runs: ReadonlyMap<string, string>[] = [new Map()];
  for (const [name, parameter] of job.parameters) {
    const { place, type } = parameter;
    const values = () => {
      const [start, end, step] = ['start', 'end', 'step'].map((part) => given.get(`${name}:${part}`));
      const granularity = parameter.granularity && variables.expand(parameter.granularity);
      if (start !== undefined && end !== undefined) return valuesOf(type.type, { start, end, step }, granularity);
      if ((start ?? end ?? step) !== undefined) throw problems.add(place, `Give both ${name}:start and ${name}:end.`);
      const value = given.get(name) ?? (parameter.default && variables.expand(parameter.default));
      if (value !== undefined) return [rounded(type.type, value, granularity)];
      throw problems.add(place, `Job "${job.name}" needs an argument for "${name}". Add ${name}=value.`);
    };
    const choices = attempt(() => problems.at(place, values, `The argument for "${name}": `));
    if (!choices) throw new Abandoned();
    if (runs.length * choices.length > MOST_RUNS) throw problems.add(place, `The ranges make over ${MOST_RUNS} runs.`);
    runs = runs.flatMap((run) => choices.map((value) => new Map([...run, [name, value]])));
  }
  return runs;
}
