/** Standard output and standard error, and the signals and faults that end a command early. */
import { constants } from 'node:os';

export const EXIT = { ok: 0, failed: 1, wrongCall: 2 } as const;

/** The command was called wrongly, and has run nothing. */
export class WrongCall extends Error {}

/** A signal ended the command. SIGPIPE stands for a reader of standard output that has gone, as in `| head`. */
export class Interrupted extends Error {
  constructor(readonly signal: NodeJS.Signals) {
    super(`Interrupted by ${signal}.`);
  }

  get exitStatus(): number {
    return 128 + constants.signals[this.signal];
  }
}

/** Aborts with `Interrupted`. A repeated signal must not cut the clean-up short: npx passes on the terminal's own. */
export function watchSignals(): AbortSignal {
  const controller = new AbortController();
  for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) {
    process.on(name, () => controller.abort(new Interrupted(name)));
  }
  // `print` learns of a failure from its callback, and there is nowhere left to report one of standard error.
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});
  onLosingNpx(() => controller.abort(new Interrupted('SIGTERM')));
  return controller.signal;
}

const PARENT_POLL_MS = 200;

/** npx passes a signal only to the shell it runs us in, and some shells die of it without passing it on. */
function onLosingNpx(react: () => void): void {
  const { npm_lifecycle_event: event, npm_lifecycle_script: script = '' } = process.env;
  if (event !== 'npx' || !/^['"]?headrace\b/.test(script)) return;
  const parent = process.ppid;
  setInterval(() => process.ppid !== parent && react(), PARENT_POLL_MS).unref();
}

/** Settles as `work` does, or as soon as `signal` aborts. */
export function unlessAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = () => reject(signal.reason);
    if (signal.aborted) abort();
    signal.addEventListener('abort', abort);
    work.then(resolve, reject).finally(() => signal.removeEventListener('abort', abort));
  });
}

/** Waits until the text is written, so that a slow reader slows the query rather than filling memory. */
export function print(text: string): Promise<void> {
  eraseStatus();
  return new Promise((resolve, reject) => {
    process.stdout.write(text, (error) => {
      if (error) reject(hasCode(error, 'EPIPE') ? new Interrupted('SIGPIPE') : error);
      else resolve();
    });
  });
}

/** Progress, a warning or an error, any of which may quote data. */
export function tell(message: string): void {
  eraseStatus();
  const text = printableLines(message).replace(/^(Error|Warning):/, (label, kind) => coloured(label, COLOURS[kind]));
  process.stderr.write(`${text}\n`);
}

/** The parameters of ANSI's "select graphic rendition". */
const COLOURS: Readonly<Record<string, string>> = { Error: '1;31', Warning: '1;33', status: '2' };

/** Whether standard error is a terminal that takes escape sequences. */
export const hasStatusLine = () => process.stderr.isTTY === true && process.env.TERM !== 'dumb';

function coloured(text: string, colour: string): string {
  return hasStatusLine() && !process.env.NO_COLOR ? `\u001b[${colour}m${text}\u001b[0m` : text;
}

const ERASE_LINE = '\r\u001b[K';
/** For a terminal that does not say. */
const USUAL_WIDTH = 80;
let showsStatus = false;

/** Gives a function that rewrites the terminal's last line. Other output erases that line, and so does `until`. */
export async function statusLine(until: AbortSignal): Promise<(text: string) => void> {
  // Its patterns for emoji take longer to load than the rest of the command.
  const { default: stringWidth } = await import('string-width');
  until.addEventListener('abort', eraseStatus, { once: true });
  return (text) => {
    if (until.aborted) return;
    // A line that wrapped could not be erased.
    const room = (process.stderr.columns || USUAL_WIDTH) - 1;
    const chars = [...printable(text)].slice(0, room);
    while (stringWidth(chars.join('')) > room) chars.pop();
    process.stderr.write(ERASE_LINE + coloured(chars.join(''), COLOURS.status));
    showsStatus = true;
  };
}

function eraseStatus(): void {
  if (showsStatus) process.stderr.write(ERASE_LINE);
  showsStatus = false;
}

export const lines = (texts: readonly string[]) => texts.map((text) => `${text}\n`).join('');

/** What can move the cursor, start an escape sequence or reorder a line. */
const CONTROL = /[\p{Cc}\p{Bidi_Control}\u2028\u2029]/gu;
const SHORT_ESCAPES: Readonly<Record<string, string>> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' };

/** Spells control characters as JSON does, so compact JSON text keeps its meaning. */
export function printable(text: string): string {
  return text.replace(
    CONTROL,
    (char) => SHORT_ESCAPES[char] ?? `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

export function printableLines(text: string): string {
  return text.split('\n').map(printable).join('\n');
}

export function hasCode(error: unknown, code: string): boolean {
  return error instanceof Error && 'code' in error && error.code === code;
}
