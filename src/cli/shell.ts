/** The interactive shell. The terminal stays raw while a statement runs, so Ctrl-C arrives as a key, not a signal. */
import { createInterface, type Interface } from 'node:readline';
import { messageOf } from '../errors.ts';
import { isComplete, splitStatements } from '../sql/split.ts';
import { HISTORY_SIZE, History } from './history.ts';
import type { Session } from './session.ts';
import { Interrupted, tell } from './terminal.ts';

const PROMPT = 'headrace> ';
const GO_ON_PROMPT = '       -> ';
const HELP =
  'End each statement with ";". Try SHOW TABLES; or SHOW STREAMS;. Ctrl-C cancels, and Ctrl-D or "exit" leaves.';

export class Shell {
  private readonly history = new History();
  /** Readline's own list, to which it adds single lines. */
  private readonly recall = [...this.history.entries];
  private readonly screen = process.stderr.isTTY ? process.stderr : process.stdout;
  private readonly input: Interface;
  /** Lines that were typed or pasted ahead. */
  private readonly waiting: string[] = [];
  private statement: string[] = [];
  private running?: AbortController;
  private closed = false;
  private wake = () => {};

  constructor(
    private readonly session: Session,
    private readonly signal: AbortSignal,
  ) {
    const options = { input: process.stdin, output: this.screen, history: this.recall, historySize: HISTORY_SIZE };
    this.input = createInterface({ ...options, signal });
    this.input.on('SIGINT', () => this.cancel());
    this.input.on('line', (line) => {
      this.waiting.push(line);
      this.wake();
    });
    this.input.on('close', () => {
      this.closed = true;
      this.wake();
    });
  }

  async run(): Promise<void> {
    tell(HELP);
    try {
      for (let line = await this.nextLine(); line !== undefined; line = await this.nextLine()) {
        const word = this.statement.length === 0 ? line.trim().replace(/\s*;$/, '').toLowerCase() : '';
        if (['exit', 'quit', '\\q'].includes(word)) return;
        if (word === 'help') tell(HELP);
        else await this.take(line);
      }
      tell(this.statement.length > 0 ? '\nThe last statement has no ";", and was not run.' : '');
    } finally {
      this.input.close();
    }
  }

  private async nextLine(): Promise<string | undefined> {
    if (this.waiting.length === 0 && !this.closed) {
      await new Promise<void>((resolve) => {
        this.wake = resolve;
        this.prompt();
      });
    }
    this.signal.throwIfAborted();
    return this.waiting.shift();
  }

  private prompt(): void {
    this.input.setPrompt(this.statement.length === 0 ? PROMPT : GO_ON_PROMPT);
    this.input.prompt(true);
  }

  private async take(line: string): Promise<void> {
    this.statement.push(line);
    const text = this.statement.join('\n');
    if (splitStatements(text).length === 0) this.statement = [];
    else if (isComplete(text)) {
      this.history.add(this.statement);
      this.recall.splice(0, this.recall.length, ...this.history.entries);
      this.statement = [];
      await this.execute(text);
    }
  }

  private async execute(text: string): Promise<void> {
    this.running = new AbortController();
    this.input.setPrompt('');
    try {
      await this.session.run([{ text }], AbortSignal.any([this.signal, this.running.signal]));
    } catch (error) {
      this.signal.throwIfAborted();
      const cancelled = error instanceof Interrupted;
      tell(cancelled ? 'Cancelled. A statement that writes may still take effect.' : `Error: ${messageOf(error)}`);
    } finally {
      this.running = undefined;
    }
  }

  private cancel(): void {
    this.waiting.length = 0;
    this.statement = [];
    this.input.write(null, { ctrl: true, name: 'e' });
    this.input.write(null, { ctrl: true, name: 'u' });
    this.screen.write('^C\n');
    if (this.running) this.running.abort(new Interrupted('SIGINT'));
    else this.prompt();
  }
}
