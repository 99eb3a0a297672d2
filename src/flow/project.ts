/** Reads a project's files and merges its modules. */
import { HeadraceError } from '../errors.ts';
import { absolutePath } from '../platform/urls.ts';
import {
  type JobDefinition,
  job,
  type ProfileDefinition,
  profile,
  projectFile,
  type Setting,
} from './definitions/project.ts';
import { Abandoned, attempt, type Place, type Problems, placeText, unlessAbandoned } from './problems.ts';
import type { Reading, Shape, ValueOf } from './shapes.ts';
import { type Node, parseYaml } from './yaml.ts';

/** The machine that the command runs on. */
export interface Host {
  /** An absolute path. Relative ones start here. */
  readonly directory: string;
  /** The text of a file or URL. Throws a HeadraceError if there is none. */
  read(path: string): Promise<string>;
  /** The names in a folder, or `undefined` if it is none. */
  list(path: string): Promise<string[] | undefined>;
  getenv(name: string): string | undefined;
}

const SECTIONS = ['relations', 'mappings', 'targets', 'jobs', 'profiles'] as const;
type Section = (typeof SECTIONS)[number];

export interface Project {
  readonly name: string;
  readonly version: string;
  readonly file: string;
  readonly folder: string;
  readonly place: Place;
  readonly environment: readonly Setting[];
  readonly config: readonly Setting[];
  readonly nodes: Readonly<Record<Section, ReadonlyMap<string, Node>>>;
  /** Those that are well formed. */
  readonly jobs: ReadonlyMap<string, JobDefinition>;
  readonly profiles: ReadonlyMap<string, ProfileDefinition>;
  /** What it carries that has no effect here. */
  readonly leftOut: readonly string[];
}

type ProjectFile = ValueOf<typeof projectFile>;

const YAML_FILE = /^[^.].*\.ya?ml$/i;

export function pathFrom(folder: string, path: string): string {
  if (/^[a-z][a-z\d+.-]+:\//i.test(path)) return path;
  return absolutePath(folder, path);
}

/** `path` is a project's folder, its `project.yml`, or a lone YAML file. */
export async function loadProject(host: Host, path: string, problems: Problems): Promise<Project> {
  const file = await rootFile(host, pathFrom(host.directory, path));
  const folder = file.slice(0, file.lastIndexOf('/'));
  const reading: Reading = { problems, expand: ({ text }) => text };
  const shown = (each: string) =>
    each.startsWith(`${host.directory}/`) ? each.slice(host.directory.length + 1) : each;
  let whole = true;
  const parse = (each: string, text: string): ProjectFile[] => {
    const parts = attempt(() =>
      parseYaml(shown(each), text, problems).map((node) => projectFile.read(node, reading, shown(each))),
    );
    whole &&= parts !== undefined;
    return parts ?? [];
  };

  const roots = parse(file, await host.read(file));
  const parts = [...roots];
  const seen = new Set([file]);
  for (const { text, place } of roots.flatMap(({ modules }) => modules)) {
    const module = pathFrom(folder, text);
    const names = (await host.list(module))?.filter((name) => YAML_FILE.test(name)).sort();
    for (const each of names?.map((name) => `${module}/${name}`) ?? [module]) {
      if (seen.size === seen.add(each).size) continue;
      const content = await host.read(each).catch((error) => unlessAbandoned(problems.blame(place, error)));
      whole &&= content !== undefined;
      parts.push(...parse(each, content ?? ''));
    }
  }
  for (const { modules, placeOf } of parts.slice(roots.length)) {
    if (modules.length > 0) problems.add(placeOf('modules'), `Only ${shown(file)} lists modules. Move these there.`);
  }
  // Whatever a file that cannot be read defines would be reported as missing.
  if (!whole) throw new Abandoned();

  const [relations, mappings, targets, jobNodes, profileNodes] = SECTIONS.map((each) => merged(parts, each, problems));
  const [jobs, profiles] = [readAll(jobNodes, job, reading), readAll(profileNodes, profile, reading)];
  const carried = (['imports', 'tests', 'hooks', 'templates'] as const).filter((key) =>
    parts.some((part) => part[key]),
  );
  const ofJobs = (['metrics', 'hooks'] as const).filter((key) => [...jobs.values()].some((each) => each[key]));
  const baseName = file.slice(folder.length + 1).replace(/\.ya?ml$/i, '');
  return {
    name: roots[0]?.name?.text ?? (baseName === 'project' ? folder.slice(folder.lastIndexOf('/') + 1) : baseName),
    version: roots[0]?.version?.text ?? '',
    file,
    folder,
    place: { file: shown(file), line: 1, column: 1 },
    environment: parts.flatMap(({ environment }) => environment),
    config: parts.flatMap(({ config }) => config),
    nodes: { relations, mappings, targets, jobs: jobNodes, profiles: profileNodes },
    jobs,
    profiles,
    leftOut: [...carried, ...ofJobs.map((key) => `the ${key} of jobs`)],
  };
}

async function rootFile(host: Host, path: string): Promise<string> {
  const names = await host.list(path);
  if (!names) return path;
  const name = ['project.yml', 'project.yaml'].find((each) => names.includes(each));
  if (name) return `${path}/${name}`;
  throw new HeadraceError('NOT_FOUND', `There is no project.yml in ${path}. Name a project's folder or file with -f.`);
}

function merged(parts: readonly ProjectFile[], section: Section, problems: Problems): Map<string, Node> {
  const nodes = new Map<string, Node>();
  for (const [name, node] of parts.flatMap((part) => [...part[section]])) {
    const first = nodes.get(name);
    if (!first) nodes.set(name, node);
    else {
      const other = placeText(first.keyPlace ?? first.place);
      problems.add(node.keyPlace ?? node.place, `"${name}" is among the ${section} already, at ${other}. Rename one.`);
    }
  }
  return nodes;
}

function readAll<T>(nodes: ReadonlyMap<string, Node>, shape: Shape<T>, reading: Reading): Map<string, T> {
  const read = (name: string, node: Node) => shape.read({ ...node, value: node.value ?? new Map() }, reading, name);
  return new Map([...nodes].flatMap(([name, node]) => attempt(() => [[name, read(name, node)] as const]) ?? []));
}
