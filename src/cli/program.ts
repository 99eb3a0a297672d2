/** The `headrace` command: its subcommands, flags, help and exit status. */
import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { Command, CommanderError, Option } from 'commander';
import { version } from '../../package.json';
import { messageOf } from '../errors.ts';
import { wholeNumber } from './arguments.ts';
import { addDeployCommands } from './deploy.ts';
import { dev } from './dev.ts';
import { LAYOUTS } from './layouts.ts';
import { DEFAULT_WORKERS, type LocalSystemOptions, type StartLocalSystem } from './local-system.ts';
import { type SqlOptions, sql } from './sql.ts';
import { EXIT, Interrupted, tell, WrongCall, watchSignals } from './terminal.ts';

const DEFAULT_DIR = '.headrace';
const DEFAULT_PORT = 7420;
const MOST_WORKERS = 64;
const NOT_YET_AVAILABLE = ['flow'];

const EXAMPLES = `
Examples:
  headrace dev                      keep streams moving until Ctrl-C
  headrace sql                      open a shell
  headrace sql pipeline.sql         run a script
  headrace sql -e "SHOW STREAMS"    run one statement`;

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
  try {
    await program(start, watchSignals()).parseAsync(args, { from: 'user' });
    return EXIT.ok;
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? EXIT.ok : EXIT.wrongCall;
    if (error instanceof Interrupted) return error.exitStatus;
    tell(`Error: ${messageOf(error)}`);
    return error instanceof WrongCall ? EXIT.wrongCall : EXIT.failed;
  }
}

function program(start: StartLocalSystem, signal: AbortSignal): Command {
  const headrace = new Command('headrace')
    .description('Streaming SQL with no cluster.')
    .version(version)
    .enablePositionalOptions()
    .exitOverride()
    .configureOutput({ outputError: (message) => tell(message.trimEnd().replace(/^error:/, 'Error:')) })
    .showHelpAfterError('Add --help to see how to call it.')
    .addHelpText('after', EXAMPLES);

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

  headrace
    .command('sql')
    .description('run statements from a file, -e or standard input, or open a shell')
    .argument('[file]', 'statements separated by ";", or - for standard input')
    .option('-e, --execute <sql>', 'statements to run; may be repeated', (text, all: string[] = []) => [...all, text])
    .addOption(new Option('--format <format>', 'how to print rows').choices(Object.keys(LAYOUTS)).default('table'))
    .addOption(dirOption().conflicts('url'))
    .option('--url <url>', 'the URL of a running system')
    .addHelpText('after', SQL_EXAMPLES)
    .action((file: string | undefined, options: SqlOptions, command: Command) => {
      const dirGiven = command.getOptionValueSource('dir') === 'cli';
      const url = options.url ?? ((!dirGiven && process.env.HEADRACE_URL) || undefined);
      return sql({ ...options, file, url, dir: folder(options.dir) }, start, signal);
    });

  addDeployCommands(headrace, signal);

  for (const name of NOT_YET_AVAILABLE) {
    headrace
      .command(name, { hidden: true })
      .helpOption(false)
      .allowUnknownOption()
      .allowExcessArguments()
      .action(() => {
        throw new WrongCall(`\`headrace ${name}\` is not available yet. Add --help to see what is.`);
      });
  }
  return headrace;
}

function dirOption(): Option {
  return new Option('--dir <folder>', 'the folder that holds all local state').default(DEFAULT_DIR);
}

function folder(dir: string): string {
  if (dir === '') throw new WrongCall('--dir is empty. Name a folder.');
  if (statSync(dir, { throwIfNoEntry: false })?.isDirectory() === false) {
    throw new WrongCall(`"${dir}" is a file. Name a folder with --dir.`);
  }
  return resolve(dir);
}
