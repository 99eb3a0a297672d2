/** `headrace flow`: flowexec's groups, verbs and flags. */
import { Argument, type Command, InvalidArgumentError } from 'commander';
import { messageOf } from '../errors.ts';
import { formatOption, placeFlags, placeOf, wholeNumber } from './arguments.ts';
import type { FlowCall, FlowOptions } from './flow.ts';
import type { StartLocalSystem } from './local-system.ts';
import { WrongCall } from './terminal.ts';

export const FLOW_EXIT = { success: 0, errors: 2, failed: 3, wrongCall: 4, uncaught: 5 } as const;

const PHASES = ['validate', 'create', 'build', 'verify', 'truncate', 'destroy'];

const EXAMPLES = `
Exit status: 0 if all was done or skipped, 2 if -k went on past a failure, 3 for a failure, 4 for a wrong call.

Examples:
  headrace flow -f weather job build main year=1901
  headrace flow -f weather -P test target build measurements --force
  headrace flow -f weather mapping show measurements
  headrace flow schema > project.schema.json`;

const GROUP_EXAMPLES = {
  job: ['job list', 'job build main year=1901', 'job build main year:start=1901 year:end=1905 -j 2'],
  target: ['target inspect measurements', 'target build measurements --force'],
  project: ['project validate', 'project build --dry-run', '-f weather project build --detach'],
  mapping: ['mapping describe measurements', 'mapping show measurements -n 100 --format csv'],
  schema: ['schema > project.schema.json'],
};

/** flowexec has one short flag of two letters. */
export function spelledOut(args: readonly string[]): readonly string[] {
  return args[0] === 'flow' ? args.map((arg) => (arg === '-nl' ? '--no-lifecycle' : arg)) : args;
}

/** `ended` is given the exit status. */
export function addFlowCommand(
  headrace: Command,
  start: StartLocalSystem,
  signal: AbortSignal,
  ended: (status: number) => void,
) {
  const flow = headrace
    .command('flow')
    .description('run a YAML project')
    .enablePositionalOptions()
    .addHelpText('after', EXAMPLES);
  sharedFlags(flow.option('-f, --project <path>', "a project's folder, its project.yml, or a lone YAML file", '.'));

  const run = async (command: Command, call: Omit<FlowCall, 'args'>, args: readonly string[]) => {
    const both = [flow.opts(), command.opts()];
    const all = (flag: string) => both.flatMap((each) => each[flag] ?? []);
    const options = {
      ...command.opts<FlowOptions>(),
      ...placeOf(command, flow),
      path: flow.opts().project,
      profiles: all('profile'),
      environment: all('env'),
      config: all('conf'),
    };
    // The compiler and YAML are slow to load.
    const { flow: runFlow } = await import('./flow.ts');
    ended(FLOW_EXIT[await runFlow({ ...call, args: argumentsOf(args) }, options, start, signal)]);
  };
  const verb = (...verbs: string[]) => new Argument('<verb>', 'what to do').choices(verbs);
  const parameters = () =>
    new Argument('[param=value...]', 'arguments; param:start=a param:end=b runs the job for a range');

  for (const group of ['job', 'target'] as const) {
    const command = phaseFlags(
      flow.command(group).description(`list or inspect ${group}s, or take one through a phase`),
    );
    command
      .addArgument(verb(...PHASES, 'list', 'inspect'))
      .argument('[name]', `the ${group}`)
      .addArgument(parameters());
    command.action((verb: FlowCall['verb'], name: string | undefined, args: string[]) => {
      if (verb === 'list' && name !== undefined) throw new WrongCall(`\`${group} list\` takes no name.`);
      if (verb !== 'list' && name === undefined)
        throw new WrongCall(`Name the ${group}. \`${group} list\` shows them.`);
      if (group === 'target' && args.length > 0)
        throw new WrongCall('A target has no parameters. Set a variable with -D.');
      return run(command, { group, verb, name }, args);
    });
  }

  const project = phaseFlags(flow.command('project').description('take the job "main" through a phase'));
  project.addArgument(verb(...PHASES)).addArgument(parameters());
  project.action((verb: FlowCall['verb'], args: string[]) => run(project, { group: 'job', verb, name: 'main' }, args));

  const mapping = sharedFlags(
    flow.command('mapping').description("print a mapping's rows, their count, or its columns"),
  )
    .addArgument(verb('show', 'count', 'describe', 'list'))
    .argument('[name]', 'the mapping, or mapping:output')
    .option('-n, --limit <rows>', 'how many rows to show', wholeNumber(0, 2 ** 31), 10)
    .addOption(formatOption());
  mapping.action((verb: FlowCall['verb'], name: string | undefined) => {
    if ((verb === 'list') !== (name === undefined))
      throw new WrongCall('Write `mapping list`, or a verb and a mapping.');
    return run(mapping, { group: 'mapping', verb, name }, []);
  });

  flow
    .command('schema')
    .description("print the JSON Schema of a project's files, for editors")
    .action(async () => (await import('./flow.ts')).printSchema());

  for (const [group, calls] of Object.entries(GROUP_EXAMPLES)) {
    const text = ['\nExamples:', ...calls.map((call) => `  headrace flow ${call}`)].join('\n');
    flow.commands.find((command) => command.name() === group)?.addHelpText('after', text);
  }
}

function sharedFlags(command: Command): Command {
  return placeFlags(command)
    .option(
      '-P, --profile <name>',
      'activate a profile; may be repeated',
      repeated((name) => name),
    )
    .option('-D, --env <key=value>', 'set a variable; may be repeated', repeated(pairOf))
    .option('--conf <key=value>', 'set a key of config; may be repeated', repeated(pairOf));
}

function phaseFlags(command: Command): Command {
  return sharedFlags(command)
    .option('-f, --force', 'run targets that are not dirty too', false)
    .option('--no-lifecycle', 'run this phase alone, without those before it; also -nl')
    .option('-k, --keep-going', 'go on with other targets after a failure', false)
    .option('--dry-run', 'say what would run, and change nothing', false)
    .option('-t, --target <regex>', 'only the targets whose name matches; may be repeated', repeated(patternOf))
    .option('-d, --dirty <regex>', 'count these targets as dirty; may be repeated', repeated(patternOf))
    .option('-j, --jobs <count>', 'how many runs of a range to build at once', wholeNumber(1, 64), 1)
    .option('--detach', 'leave streams running, and do not follow them', false);
}

function repeated<T>(parse: (text: string) => T): (text: string, all?: T[]) => T[] {
  return (text, all = []) => [...all, parse(text)];
}

function pairOf(text: string): [string, string] {
  const equals = text.indexOf('=');
  if (equals < 1) throw new InvalidArgumentError('Write key=value.');
  return [text.slice(0, equals).trim(), text.slice(equals + 1)];
}

function patternOf(text: string): RegExp {
  try {
    return new RegExp(`^(?:${new RegExp(text).source})$`);
  } catch (error) {
    throw new InvalidArgumentError(`${messageOf(error)}.`);
  }
}

function argumentsOf(args: readonly string[]): Map<string, string> {
  const stray = args.find((arg) => arg.indexOf('=') < 1);
  if (stray !== undefined) throw new WrongCall(`"${stray}" is no argument of a job. Write param=value.`);
  return new Map(args.map(pairOf));
}
