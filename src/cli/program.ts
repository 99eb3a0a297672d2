/** The `headrace` command: its subcommands, flags, help and exit status. */
import { Command, CommanderError, Option } from 'commander';
import { version } from '../../package.json';
import { messageOf } from '../errors.ts';
import { dirOption, folder, formatOption, placeFlags, placeOf, wholeNumber } from './arguments.ts';
import { addDeployCommands } from './deploy.ts';
import { dev } from './dev.ts';
import { addFlowCommand, FLOW_EXIT, spelledOut } from './flow-program.ts';
import { init } from './init.ts';
import { DEFAULT_WORKERS, type LocalSystemOptions, type StartLocalSystem } from './local-system.ts';
import type { SqlOptions } from './sql.ts';
import { STARTERS } from './starters.ts';
import { EXIT, Interrupted, tell, WrongCall, watchSignals } from './terminal.ts';

const DEFAULT_PORT = 7420;
const MOST_WORKERS = 64;

const EXAMPLES = `
Examples:
  headrace init shop                write a starter project into shop/
  headrace dev                      keep streams moving until Ctrl-C
  headrace sql                      open a shell
  headrace sql pipeline.sql         run a script
  headrace sql -e "SHOW STREAMS"    run one statement
  headrace flow project build       run the YAML project in this folder

Each command takes --help.`;

const INIT_EXAMPLES = `
It changes no file that is there already.

Examples:
  headrace init
  headrace init shop --template yaml`;

const DEV_EXAMPLES = `
Examples:
  headrace dev
  headrace dev --dir state --port 0 --workers 1`;

const SQL_EXAMPLES = `
Environment:
  HEADRACE_URL    stands in for --url, unless --dir is given
  HEADRACE_TOKEN  the token for that URL

Exit status: 0, 1 if a statement failed (the rest are not run), 2 for a wrong call.

Examples:
  headrace sql pipeline.sql
  headrace sql -e "AWAIT STREAM job123; SELECT count(*) FROM sink"
  headrace sql --format csv < report.sql > report.csv`;

/** Runs the command and gives its exit status. */
export async function main(args: readonly string[], start: StartLocalSystem): Promise<number> {
  const exit = args[0] === 'flow' ? { wrongCall: FLOW_EXIT.wrongCall, failed: FLOW_EXIT.uncaught } : EXIT;
  let status: number = EXIT.ok;
  const ended = (given: number) => {
    status = given;
  };
  try {
    await program(start, watchSignals(), ended).parseAsync(spelledOut(args), { from: 'user' });
    return status;
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? EXIT.ok : exit.wrongCall;
    if (error instanceof Interrupted) return error.exitStatus;
    tell(`Error: ${messageOf(error)}`);
    return error instanceof WrongCall ? exit.wrongCall : exit.failed;
  }
}

function program(start: StartLocalSystem, signal: AbortSignal, ended: (status: number) => void): Command {
  const headrace = new Command('headrace')
    .description('Streaming SQL with no cluster.')
    .version(version)
    .enablePositionalOptions()
    .exitOverride()
    .configureOutput({ outputError: (message) => tell(message.trimEnd().replace(/^error:/, 'Error:')) })
    .showHelpAfterError('Add --help to see how to call it.')
    .addHelpText('after', EXAMPLES);

  headrace
    .command('init')
    .description('write a starter project that streams files into a table')
    .argument('[folder]', 'where to write it', '.')
    .addOption(
      new Option('--template <kind>', 'a SQL script or a YAML project').choices(Object.keys(STARTERS)).default('sql'),
    )
    .addHelpText('after', INIT_EXAMPLES)
    .action((folder: string, { template }: { template: keyof typeof STARTERS }) => init(folder, STARTERS[template]));

  headrace
    .command('dev')
    .description('run the whole system on this machine until interrupted')
    .addOption(dirOption())
    .option('--port <port>', 'the port of the HTTP API; 0 picks a free one', wholeNumber(0, 65_535), DEFAULT_PORT)
    .option('--workers <count>', 'how many processes run functions', wholeNumber(1, MOST_WORKERS), DEFAULT_WORKERS)
    .addHelpText('after', DEV_EXAMPLES)
    .action((options: Omit<LocalSystemOptions, 'workingDirectory'>) =>
      dev({ ...options, dir: folder(options.dir), workingDirectory: process.cwd() }, start, signal),
    );

  const sqlCommand = headrace
    .command('sql')
    .description('run statements from a file, -e or standard input, or open a shell')
    .argument('[file]', 'statements separated by ";", or - for standard input')
    .option('-e, --execute <sql>', 'statements to run; may be repeated', (text, all: string[] = []) => [...all, text])
    .addOption(formatOption())
    .addHelpText('after', SQL_EXAMPLES);
  placeFlags(sqlCommand).action(async (file: string | undefined, options: SqlOptions) =>
    (await import('./sql.ts')).sql({ ...options, file, ...placeOf(sqlCommand) }, start, signal),
  );

  addFlowCommand(headrace, start, signal, ended);
  addDeployCommands(headrace, signal);
  return headrace;
}
