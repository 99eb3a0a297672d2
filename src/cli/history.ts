/** The shell's history, in the user's own state folder. A shell works without it, so its faults are only warnings. */
import { appendFileSync, chmodSync, existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';
import { messageOf } from '../errors.ts';
import { hideSecrets } from './script.ts';
import { tell } from './terminal.ts';

export const HISTORY_SIZE = 1000;
const OWNER_ONLY = 0o600;

export class History {
  /** Newest first, as readline has it. */
  readonly entries: string[] = [];
  private writable = true;

  constructor(
    private readonly path = join(process.env.XDG_STATE_HOME || join(homedir(), '.local/state'), 'headrace/history'),
  ) {
    this.onDisk(() => {
      mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
      const all = existsSync(path) ? readFileSync(path, 'utf8').split('\n').filter(Boolean) : [];
      const kept = all.slice(-HISTORY_SIZE);
      this.entries.push(...kept.toReversed());
      if (all.length === 0 || all.length > 2 * HISTORY_SIZE) writeFileSync(path, asFile(kept), { mode: OWNER_ONLY });
      chmodSync(path, OWNER_ONLY);
    });
  }

  /** A statement that holds a secret can be recalled in this shell, but is not saved. */
  add(lines: readonly string[]): void {
    // Joining lines would lengthen a `--` comment, or change a string that spans them.
    const joinable = lines.every((line) => !/--|['"`]/.test(line.replace(/(['"`])(?:\\.|(?!\1)[^\\])*\1/g, '')));
    const added = (joinable ? [lines.map((line) => line.trim()).join(' ')] : lines).filter((line) => line.trim());
    if (added.length === 1 && added[0] === this.entries[0]) return;
    this.entries.unshift(...added.toReversed());
    this.entries.splice(HISTORY_SIZE);
    const text = asFile(added);
    if (hideSecrets(text) === text) this.onDisk(() => appendFileSync(this.path, text, { mode: OWNER_ONLY }));
  }

  private onDisk(work: () => void): void {
    try {
      if (this.writable) work();
    } catch (error) {
      this.writable = false;
      tell(`Warning: the history is not saved (${messageOf(error)}). Set XDG_STATE_HOME to a writable folder.`);
    }
  }
}

const asFile = (entries: readonly string[]) => entries.map((entry) => `${entry}\n`).join('');
