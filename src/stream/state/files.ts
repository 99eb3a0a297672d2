/**
 * A state file holds one run, never changes, and is described by the checkpoint. Little-endian, it has: the entries,
 * padded to 8 bytes; each one's order, a hash in 4 bytes or a time as a double; and for hashes a directory of blocks,
 * first the hash that each begins with, then where each begins, and last each one's CRC-32.
 */
import { crc32 } from '../../crc.ts';
import { HeadraceError } from '../../errors.ts';
import type { ByteRange } from '../../platform/object-store.ts';
import type { Config, Platform } from '../../platform/platform.ts';
import { displayUrl } from '../../platform/urls.ts';
import { Entry } from './entry.ts';
import { Spares } from './growing-bytes.ts';
import { countUpTo, type Run, sliceOf } from './run.ts';

/** What a lookup of one key reads. */
export const BLOCK_BYTES = 2048;
const CACHED_BYTES = 32 << 20;
const UPLOADS_AT_ONCE = 4;

export interface StateFile {
  /** Begins with the number of the batch that wrote it. */
  readonly name: string;
  readonly count: number;
  /** Of its entries. */
  readonly bytes: number;
  /** Absent for timers. */
  readonly blocks?: number;
  /** The CRC-32 of its orders, and that of its directory or, for timers, its entries. Without them no block has one. */
  readonly checks?: readonly [orders: number, rest: number];
  /** The least and the greatest order. */
  readonly low: number;
  readonly high: number;
  /** Below 1 once `low` and `high` have been narrowed, as for a task: about how much of the file lies between. */
  readonly share?: number;
  /** This many timers at its start have been taken. */
  readonly taken?: number;
}

export interface Directory {
  readonly hashes: Uint32Array;
  /** One more than there are blocks. */
  readonly starts: Uint32Array;
  readonly checks: Uint32Array;
}

/** The most recently used parts of files, for all the streams that a function runs. */
class Cache {
  private readonly parts = new Map<string, { readonly part: Run | Uint32Array; readonly bytes: number }>();
  private bytes = 0;

  get(key: string): Run | Uint32Array | undefined {
    const found = this.parts.get(key);
    if (found && this.parts.delete(key)) this.parts.set(key, found);
    return found?.part;
  }

  set(key: string, part: Run | Uint32Array): void {
    const bytes = part instanceof Uint32Array ? part.byteLength : part.data.buffer.byteLength + 12 * part.count;
    this.delete(key);
    this.parts.set(key, { part, bytes });
    this.bytes += bytes;
    for (const oldest of this.parts.keys()) if (this.bytes > CACHED_BYTES) this.delete(oldest);
  }

  delete(key: string): void {
    this.bytes -= this.parts.get(key)?.bytes ?? 0;
    this.parts.delete(key);
  }
}

let caches = new WeakMap<Config, Cache>();
/** A platform lasts for one invocation, so an idle function holds none. */
const spares = new WeakMap<Platform, Spares>();

/** As if the function were new. */
export function forgetCachedState(): void {
  caches = new WeakMap();
}

const padded = (bytes: number) => Math.ceil(bytes / 8) * 8;
const checkOf = (bytes: Uint8Array) => crc32(bytes) >>> 0;
const directoryWords = ({ blocks = 0, checks }: StateFile) => blocks * (checks ? 3 : 2);
const wordsOf = (bytes: Uint8Array) => new Uint32Array(new Uint8Array(bytes).buffer);

export class StateFiles {
  /** By this attempt, whether or not they are still wanted. */
  readonly written: string[] = [];
  readonly spares: Spares;
  private readonly cache: Cache;
  /** By name, oldest first, those that have not been seen to succeed. */
  private readonly uploads = new Map<string, Promise<unknown>>();

  /** `attempt` begins with the batch's number, and no other attempt has it. */
  constructor(
    private readonly platform: Platform,
    private readonly folder: string,
    private readonly attempt: string,
    readonly keepAlive: () => Promise<void>,
  ) {
    this.cache = caches.get(platform.config) ?? new Cache();
    caches.set(platform.config, this.cache);
    this.spares = spares.get(platform) ?? new Spares();
    spares.set(platform, this.spares);
  }

  /** The upload goes on meanwhile. No checkpoint may name the file before `stored` has returned. */
  async write(run: Run, hashed: boolean): Promise<StateFile> {
    await this.stored(UPLOADS_AT_ONCE - 1);
    const { count } = run;
    const [orders, starts] = [run.orders.slice(0, count), run.starts.slice(0, count + 1)];
    const directory = hashed ? directoryOf(run) : [];
    const end = padded(starts[count]);
    const data = new Uint8Array(end + (hashed ? 4 * (count + directory.length) : 8 * count));
    data.set(run.data.subarray(0, starts[count]));
    (hashed ? new Uint32Array(data.buffer, end) : new Float64Array(data.buffer, end)).set(orders);
    if (hashed) new Uint32Array(data.buffer, end + 4 * count).set(directory);
    const name = `${this.attempt}-${this.written.length}`;
    this.written.push(name);
    this.cache.set(this.folder + name, { count, orders, starts, data });
    const range = { low: orders[0], high: orders[count - 1] };
    const tail = data.length - 4 * directory.length;
    const rest = hashed ? data.subarray(tail) : data.subarray(0, end);
    const checks = [checkOf(data.subarray(end, tail)), checkOf(rest)] as const;
    const file = {
      name,
      count,
      bytes: starts[count],
      ...(hashed && { blocks: directory.length / 3 }),
      checks,
      ...range,
    };
    const upload = this.platform.objects.put(this.folder + name, data);
    // Its failure is met when it is awaited, and must not count as unhandled before then.
    upload.catch(() => {});
    this.uploads.set(name, upload);
    return file;
  }

  /** Waits for all uploads but the `latest`. */
  async stored(latest = 0): Promise<void> {
    for (const [name, upload] of this.uploads) {
      if (this.uploads.size <= latest) return;
      await upload;
      this.uploads.delete(name);
    }
  }

  cached(file: StateFile): Run | undefined {
    const run = this.cache.get(this.folder + file.name);
    return run && !(run instanceof Uint32Array) ? partIn(run, file) : undefined;
  }

  /** The entries that still count. `once` is for a file that is about to be replaced. */
  async whole(file: StateFile, once = false): Promise<Run> {
    const known = this.cached(file);
    if (once) this.cache.delete(this.folder + file.name);
    if (known) return known;
    const { count, bytes, blocks } = file;
    const tail = padded(bytes) + count * (blocks ? 4 : 8);
    const data = await this.read(file, { start: 0, end: tail + 4 * directoryWords(file) });
    const numbers = new Uint8Array(this.checked(file, data.subarray(padded(bytes), tail), file.checks?.[0])).buffer;
    this.checked(file, blocks ? data.subarray(tail) : data.subarray(0, padded(bytes)), file.checks?.[1]);
    const directory = directoryIn(file, wordsOf(data.subarray(tail)));
    for (const [i, check] of directory.checks.entries())
      this.checked(file, data.subarray(directory.starts[i], directory.starts[i + 1]), check);
    const orders = blocks ? new Float64Array(new Uint32Array(numbers)) : new Float64Array(numbers);
    const [starts, entry] = [new Int32Array(count + 1), new Entry()];
    for (let i = 0; i < count; i++) starts[i + 1] = entry.at(data, starts[i]).end;
    if (starts[count] !== bytes) throw this.lost(file, 'is damaged');
    const run = { count, orders, starts, data };
    if (!once) this.cache.set(this.folder + file.name, run);
    return partIn(run, file);
  }

  hasHashes(file: StateFile): boolean {
    return this.cache.get(`${this.folder}${file.name} hashes`) !== undefined;
  }

  hashes(file: StateFile): Promise<Uint32Array> {
    return this.words(file, 'hashes', 0, file.count);
  }

  async directory(file: StateFile): Promise<Directory> {
    return directoryIn(file, await this.words(file, 'directory', file.count, directoryWords(file)));
  }

  async read(file: StateFile, range: ByteRange, check?: number): Promise<Uint8Array> {
    await this.uploads.get(file.name);
    const stored = await this.platform.objects.get(this.folder + file.name, range);
    if (!stored) throw this.lost(file, 'has been deleted');
    if (stored.bytes.length !== range.end - range.start) throw this.lost(file, 'is damaged');
    return this.checked(file, stored.bytes, check);
  }

  async removeWritten(): Promise<void> {
    await Promise.allSettled(this.uploads.values());
    if (this.written.length > 0) await this.platform.objects.delete(this.written.map((name) => this.folder + name));
  }

  private async words(
    file: StateFile,
    part: 'hashes' | 'directory',
    first: number,
    count: number,
  ): Promise<Uint32Array> {
    const key = `${this.folder}${file.name} ${part}`;
    const known = this.cache.get(key);
    if (known instanceof Uint32Array) return known;
    const start = padded(file.bytes) + 4 * first;
    const check = file.checks?.[part === 'hashes' ? 0 : 1];
    const words = wordsOf(await this.read(file, { start, end: start + 4 * count }, check));
    this.cache.set(key, words);
    return words;
  }

  private checked(file: StateFile, bytes: Uint8Array, check: number | undefined): Uint8Array {
    if (check !== undefined && checkOf(bytes) !== check) throw this.lost(file, 'is damaged');
    return bytes;
  }

  /** A stalled function meets this too, but can no longer write the checkpoint to say so. */
  private lost({ name }: StateFile, what: string): HeadraceError {
    const remedy = 'Restore it, or DROP the stream and START it afresh.';
    return new HeadraceError('NOT_FOUND', `The state file ${displayUrl(this.folder + name)} ${what}. ${remedy}`);
  }
}

function partIn(run: Run, { blocks, low, high, taken = 0 }: StateFile): Run {
  const upTo = (hash: number) => countUpTo(run.orders, run.count, hash);
  return blocks ? sliceOf(run, upTo(low - 1), upTo(high)) : sliceOf(run, taken);
}

function directoryIn({ bytes, blocks = 0 }: StateFile, words: Uint32Array): Directory {
  const starts = new Uint32Array(blocks + 1).fill(bytes);
  starts.set(words.subarray(blocks, 2 * blocks));
  return { hashes: words.subarray(0, blocks), starts, checks: words.subarray(2 * blocks) };
}

/** Entries with one hash are in one block. */
function directoryOf({ count, orders, starts, data }: Run): number[] {
  const firsts = [0];
  for (let i = 1, from = 0; i < count; i++) {
    if (starts[i] - from < BLOCK_BYTES || orders[i] === orders[i - 1]) continue;
    firsts.push(i);
    from = starts[i];
  }
  const checks = firsts.map((i, block) => checkOf(data.subarray(starts[i], starts[firsts[block + 1] ?? count])));
  return [...firsts.map((i) => orders[i]), ...firsts.map((i) => starts[i]), ...checks];
}
