/** What is wrong with a project. Problems are gathered, so that one run of the command reports them all. */
import { HeadraceError, type Position } from '../errors.ts';

export interface Place extends Position {
  readonly file: string;
}

/** A value of the project, with its variables filled in. */
export interface Phrase {
  readonly text: string;
  readonly place: Place;
}

/** Abandons what was being worked out. The reason has been noted already. */
export class Abandoned extends Error {}

/** Its message has a line for each problem. */
export class ProjectError extends Error {}

const MOST_SHOWN = 100;

export const placeText = ({ file, line, column }: Place) => `${file} line ${line}, column ${column}`;

export class Problems {
  /** Whether the requested work needs what is being checked. */
  needed = true;
  private readonly found = new Map<string, Place>();

  add(place: Place, message: string): Abandoned {
    this.found.set(`${placeText(place)}: ${message}`, place);
    return new Abandoned();
  }

  /** For what Flowman would take and we do not, and for what another job would fill in. */
  addIfNeeded(place: Place, message: string): Abandoned {
    return this.needed ? this.add(place, message) : new Abandoned();
  }

  /** Notes the engine's refusal of something written at `place`. Any other error is given back as it is. */
  blame(place: Place, error: unknown, subject = ''): unknown {
    if (!(error instanceof HeadraceError)) return error;
    const isLacking = error.code === 'UNSUPPORTED';
    return isLacking ? this.addIfNeeded(place, subject + error.message) : this.add(place, subject + error.message);
  }

  at<T>(place: Place, work: () => T, subject?: string): T {
    try {
      return work();
    } catch (error) {
      throw this.blame(place, error, subject);
    }
  }

  /** Lets the check go on past a faulty value, as if `substitute` had been written. */
  orElse<T>(work: () => T, substitute: T): T {
    return this.needed ? (attempt(work) ?? substitute) : work();
  }

  throwIfAny(): void {
    if (this.found.size === 0) return;
    const sorted = [...this.found].sort(([, a], [, b]) => a.file.localeCompare(b.file) || a.line - b.line);
    const lines = sorted.slice(0, MOST_SHOWN).map(([line]) => line);
    const count = sorted.length === 1 ? 'a problem' : `${sorted.length} problems`;
    throw new ProjectError([`The project has ${count}.`, ...lines].join('\n'));
  }
}

export function unlessAbandoned(error: unknown): undefined {
  if (error instanceof Abandoned) return undefined;
  throw error;
}

export function attempt<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch (error) {
    return unlessAbandoned(error);
  }
}

/** Like `map`, but every item has its turn before a failure counts. */
export function mapAll<Item, T>(items: Iterable<Item>, work: (item: Item) => T): T[] {
  const results = [...items].map((item) => attempt(() => [work(item)]));
  if (results.includes(undefined)) throw new Abandoned();
  return results.flatMap((result) => result ?? []);
}

/** The same, one item after another. */
export async function awaitAll<Item, T>(items: Iterable<Item>, work: (item: Item) => Promise<T>): Promise<T[]> {
  const results: (T[] | undefined)[] = [];
  for (const item of items) results.push(await work(item).then((result) => [result], unlessAbandoned));
  return mapAll(results, (result) => {
    if (!result) throw new Abandoned();
    return result[0];
  });
}
