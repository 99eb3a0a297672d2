/** A stream's state: files that never change, and a list of them in the checkpoint, with which the state commits. */
import type { KeyedState } from '../../engine/streaming/context.ts';
import { listPages } from '../../platform/object-store.ts';
import type { Platform } from '../../platform/platform.ts';
import { checkFormat, type Stored } from '../../platform/stored.ts';
import { StateFiles } from './files.ts';
import { joined, type Range } from './levels.ts';
import { type OperatorFiles, OperatorState } from './operator-state.ts';

/** This often, the files of attempts that failed are looked for. */
const BATCHES_PER_LISTING = 64;

/** Its format is that of the files too. */
export interface StateManifest extends Stored {
  readonly operators: readonly (OperatorFiles & { readonly name: string })[];
}

export interface StateChange {
  readonly manifest: StateManifest;
  readonly obsolete: readonly string[];
}

export const stateFolder = (home: string) => `${home}state/`;

export function filesIn(manifest: StateManifest | undefined) {
  return (
    manifest?.operators.flatMap(({ values, timers, ownTimers = [] }) => [...values, ...timers, ...ownTimers].flat()) ??
    []
  );
}

const namesIn = (manifest: StateManifest | undefined) => filesIn(manifest).map(({ name }) => name);

/** For one attempt at one batch. */
export class StateStore {
  private readonly files: StateFiles;
  private readonly opened = new Map<string, OperatorState>();

  /** `attempt` begins with the batch's number and a hyphen. */
  constructor(
    platform: Platform,
    home: string,
    attempt: string,
    private readonly committed: StateManifest | undefined,
    keepAlive: () => Promise<void>,
    private readonly range?: Range,
  ) {
    if (committed) checkFormat(committed, `The state in ${stateFolder(home)}`);
    this.files = new StateFiles(platform, stateFolder(home), attempt, keepAlive);
  }

  open(name: string): KeyedState {
    const committed = this.committed?.operators.find((operator) => operator.name === name);
    const state = this.opened.get(name) ?? new OperatorState(this.files, committed, this.range);
    this.opened.set(name, state);
    return state;
  }

  /** `undefined` for a query that keeps none. */
  async finish(): Promise<StateChange | undefined> {
    if (!this.committed && this.opened.size === 0) return undefined;
    const operators = this.committed?.operators.filter(({ name }) => !this.opened.has(name)) ?? [];
    for (const [name, state] of this.opened) operators.push({ name, ...(await state.finish()) });
    const manifest: StateManifest = { format: 1, operators };
    return this.changeTo(manifest, []);
  }

  /** In place of `finish`, of tasks that each owned a range of the keys, in order. They have all taken the same timers. */
  async join(tasks: readonly StateChange[]): Promise<StateChange> {
    const operators = [];
    for (const { name, timers } of tasks[0].manifest.operators) {
      const parts = tasks.flatMap(({ manifest }) => manifest.operators.filter((operator) => operator.name === name));
      const state = new OperatorState(this.files, { values: joined(parts.map(({ values }) => values)), timers });
      for (const { ownTimers = [] } of parts) await state.adopt(ownTimers);
      operators.push({ name, ...(await state.finish()) });
    }
    const known = tasks.flatMap(({ manifest, obsolete }) => [...namesIn(manifest), ...obsolete]);
    return this.changeTo({ format: 1, operators }, known);
  }

  private async changeTo(manifest: StateManifest, others: readonly string[]): Promise<StateChange> {
    await this.files.stored();
    const wanted = new Set(namesIn(manifest));
    const known = new Set([...namesIn(this.committed), ...this.files.written, ...others]);
    return { manifest, obsolete: [...known].filter((name) => !wanted.has(name)) };
  }

  /** Only for an attempt that surely will not be committed. */
  abort(): Promise<void> {
    return this.files.removeWritten();
  }
}

/**
 * After `batch` is committed with `manifest`. A file of that batch or an earlier one that the manifest lacks is in no
 * later manifest either, so this is safe however late it runs.
 */
export async function removeObsoleteState(
  { objects }: Platform,
  home: string,
  batch: number,
  { manifest, obsolete }: StateChange,
): Promise<void> {
  const folder = stateFolder(home);
  if (obsolete.length > 0) await objects.delete(obsolete.map((name) => folder + name));
  if (batch % BATCHES_PER_LISTING !== 0) return;
  const wanted = new Set(namesIn(manifest));
  const isOrphan = (name: string) => Number.parseInt(name, 10) <= batch && !wanted.has(name);
  for await (const page of listPages(objects, folder)) {
    await objects.delete(page.map(({ url }) => url).filter((url) => isOrphan(url.slice(folder.length))));
  }
}
