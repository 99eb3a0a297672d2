/** `headrace sql`: decides where statements come from and where they go. */
import type { OutputFormat } from './arguments.ts';
import { LocalConnection } from './local-connection.ts';
import type { StartLocalSystem } from './local-system.ts';
import { remoteConnection } from './remote-connection.ts';
import { readScript, type Script } from './script.ts';
import { Session } from './session.ts';
import { Shell } from './shell.ts';
import { unlessAborted, WrongCall } from './terminal.ts';

export interface SqlOptions {
  readonly file?: string;
  readonly execute?: readonly string[];
  readonly format: OutputFormat;
  readonly dir: string;
  /** If present, it is used instead of `dir`. */
  readonly url?: string;
}

export async function sql(options: SqlOptions, start: StartLocalSystem, signal: AbortSignal): Promise<void> {
  const { url, dir, format } = options;
  const connection =
    url === undefined ? new LocalConnection(dir, start) : remoteConnection(url, process.env.HEADRACE_TOKEN);
  const scripts = await unlessAborted(scriptsOf(options), signal);
  const session = new Session(connection, format);
  try {
    await (scripts ? session.run(scripts, signal) : new Shell(session, signal).run());
  } finally {
    await connection.close(signal);
  }
}

/** Undefined when the statements are to be typed. */
async function scriptsOf({ file, execute }: SqlOptions): Promise<Script[] | undefined> {
  if (execute && file !== undefined) {
    throw new WrongCall('Give a file or -e, not both. If the statement has spaces, put it in quotes.');
  }
  if (execute)
    return execute.map((text, i) => ({ name: execute.length > 1 ? `-e number ${i + 1},` : undefined, text }));
  if (file === undefined && process.stdin.isTTY) return undefined;
  return [await readScript(file ?? '-')];
}
