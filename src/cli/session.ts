/** Runs scripts a statement at a time and prints their results. It carries the settings, as the server keeps none. */

import { ApiError, type Column, type Settings } from '../client/index.ts';
import { messageOf } from '../errors.ts';
import { type ScriptStatement, splitStatements } from '../sql/split.ts';
import type { OutputFormat } from './arguments.ts';
import { type Endpoint, optionsFor } from './endpoint.ts';
import { LAYOUTS, type Layout } from './layouts.ts';
import { ClientWithProgress } from './progress.ts';
import type { Script } from './script.ts';
import { excerpt, placeOf } from './script-places.ts';
import { Interrupted, print, printableLines, tell, unlessAborted } from './terminal.ts';

/** Where statements go. */
export interface Connection {
  /** Sent with every statement, unless a SET has changed them. */
  readonly defaults: Settings;
  use<T>(signal: AbortSignal, work: (endpoint: Endpoint) => Promise<T>): Promise<T>;
  close(signal: AbortSignal): Promise<void>;
}

/** The user has interrupted a streaming query, which is how one ends. */
class StoppedFollowing extends Interrupted {}

export class Session {
  private settings: Settings = {};

  constructor(
    private readonly connection: Connection,
    private readonly format: OutputFormat,
  ) {}

  /** Stops at the first statement that fails, and throws an error that shows the place. */
  async run(scripts: readonly Script[], signal: AbortSignal): Promise<void> {
    const steps = scripts.flatMap((script) => splitStatements(script.text).map((statement) => ({ script, statement })));
    if (steps.length === 0) return;
    await this.connection.use(signal, async (endpoint) => {
      for (const [i, { script, statement }] of steps.entries()) {
        try {
          await this.execute(endpoint, statement, signal);
        } catch (error) {
          if (!(error instanceof Interrupted)) throw new Error(describe(error, script, statement));
          // A reader that has seen enough of the last result has cut nothing short.
          const hasSeenEnough = error.signal === 'SIGPIPE' || error instanceof StoppedFollowing;
          if (!hasSeenEnough || i < steps.length - 1) throw error;
        }
      }
    });
  }

  private async execute(endpoint: Endpoint, statement: ScriptStatement, signal: AbortSignal): Promise<void> {
    const settings = { ...this.connection.defaults, ...this.settings };
    const client = new ClientWithProgress({ ...optionsFor(endpoint), settings });
    let layout: Layout | undefined;
    let isStreaming = false;
    try {
      for await (const { columns, rows, next, streaming } of client.pages(statement, { signal })) {
        this.settings = client.settings;
        isStreaming = streaming;
        if (columns.length === 0) continue;
        layout ??= this.layoutOf(columns);
        const text = layout.page(rows) + (next === undefined ? layout.end() : '');
        if (text !== '') await unlessAborted(print(process.stdout.isTTY ? printableLines(text) : text), signal);
      }
    } catch (error) {
      if (!isStreaming || !(error instanceof Interrupted) || error.signal === 'SIGPIPE') throw error;
      // Not awaited: a reader that has stalled must not hold up the end.
      process.stdout.write(layout?.end() ?? '');
      throw new StoppedFollowing(error.signal);
    }
  }

  private layoutOf(columns: readonly Column[]): Layout {
    if (this.format === 'json') warnOfRepeatedNames(columns);
    return LAYOUTS[this.format](columns, process.stdout.columns || undefined);
  }
}

function warnOfRepeatedNames(columns: readonly Column[]): void {
  const names = new Set<string>();
  const repeated = columns.find(({ name }) => names.size === names.add(name).size);
  if (repeated) tell(`Warning: several columns are named "${repeated.name}", and most JSON readers keep one. Use AS.`);
}

/** A failure with no position of its own is put at the start of its statement. */
function describe(error: unknown, script: Script, { origin }: ScriptStatement): string {
  if (!(error instanceof ApiError)) return `${placeOf(script, origin)}: ${messageOf(error)}`;
  const { code, message, line, column } = error;
  if (code === 'UNAUTHORIZED') return message;
  const at = line === undefined || column === undefined ? origin : { line, column };
  return `${placeOf(script, at)}: ${message}\n${excerpt(script, at)}`;
}
