/**
 * Plain files as objects. Everything but a body is read and written synchronously: that is faster than the thread pool,
 * and nothing can come between a condition and the write that it guards.
 */
import { randomBytes } from 'node:crypto';
import {
  type BigIntStats,
  closeSync,
  fstatSync,
  futimesSync,
  linkSync,
  mkdirSync,
  openSync,
  readSync,
  renameSync,
  rmdirSync,
  rmSync,
  statSync,
  unlinkSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import type { ObjectInfo, PutCondition } from '../../src/platform/object-store.ts';
import { codeOf } from '../error-code.ts';
import { isAbsence } from './access.ts';
import { S3Error } from './replies.ts';

const DRAFT = /^\.headrace-(\d+)-[0-9a-f]{16}\.tmp$/;

/** Microseconds since 1970. */
let lastStamp = 0;

export function statOf(path: string): BigIntStats | undefined {
  try {
    return statSync(path, { bigint: true, throwIfNoEntry: false });
  } catch (error) {
    if (isAbsence(error)) return undefined;
    throw error;
  }
}

/** The ETag leaves the change time out, because a rename, a link or a chmod moves it. */
function etagOf({ ino, size, mtimeNs }: BigIntStats): string {
  return [ino, size, mtimeNs].map((part) => part.toString(36)).join('-');
}

export function infoOf(url: string, stats: BigIntStats): ObjectInfo {
  return { url, size: Number(stats.size), etag: etagOf(stats), modified: Number(stats.mtimeMs) };
}

export function isDraft(name: string): boolean {
  return DRAFT.test(name);
}

/** Another system may be writing to the same folder, so a draft is left over only if its process is gone. */
export function removeIfLeftOver(folder: string, draft: string): void {
  try {
    // Signal 0 is not delivered: it only asks whether there is such a process.
    process.kill(Number(DRAFT.exec(draft)?.[1]), 0);
  } catch (error) {
    if (codeOf(error) === 'ESRCH') rmSync(join(folder, draft), { force: true });
  }
}

/** Readers see the old file or the whole new one. Returns the ETag. */
export async function writeObject(
  path: string,
  body: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
  condition?: PutCondition,
): Promise<string> {
  checkCondition(path, condition);
  mkdirSync(dirname(path), { recursive: true });
  const draft = join(dirname(path), `.headrace-${process.pid}-${randomBytes(8).toString('hex')}.tmp`);
  const file = openSync(draft, 'wx');
  try {
    for await (const piece of body) writeFileSync(file, piece);
    const stats = stamp(file, checkCondition(path, condition));
    if (condition && 'ifAbsent' in condition) create(draft, path);
    else renameSync(draft, path);
    return etagOf(stats);
  } finally {
    closeSync(file);
    rmSync(draft, { force: true });
  }
}

/** The bytes of an open file. Throws unless it has that ETag both before and after. */
export async function* piecesOf(file: number, ifMatch?: string): AsyncGenerator<Uint8Array> {
  const check = () => {
    if (ifMatch !== undefined && etagOf(fstatSync(file, { bigint: true })) !== ifMatch) throw conditionFailed();
  };
  check();
  const buffer = Buffer.allocUnsafe(1 << 20);
  for (let length = readSync(file, buffer); length > 0; length = readSync(file, buffer)) {
    yield buffer.subarray(0, length);
    await new Promise(setImmediate);
  }
  check();
}

/** Also removes an empty folder of that name, and the folders that this leaves empty, below `top`. */
export function deleteObject(path: string, top: string, ifMatch?: string): void {
  const stats = statOf(path);
  if (stats && ifMatch !== undefined && etagOf(stats) !== ifMatch) throw conditionFailed();
  if (stats?.isFile()) unlinkSync(path);
  try {
    if (stats?.isDirectory()) rmdirSync(path);
    for (let folder = dirname(path); folder.startsWith(`${top}/`); folder = dirname(folder)) rmdirSync(folder);
  } catch {
    // The folder holds something, or is gone already.
  }
}

/** Returns the file that the write would replace. */
function checkCondition(path: string, condition?: PutCondition): BigIntStats | undefined {
  const current = statOf(path);
  if (current && !current.isFile()) throw new S3Error(400, 'InvalidArgument', `${path} exists and is not a file`);
  if (!condition) return current;
  if ('ifAbsent' in condition) {
    if (current) throw conditionFailed();
  } else {
    if (!current) throw new S3Error(404, 'NoSuchKey', 'There is no such key');
    if (etagOf(current) !== condition.ifMatch) throw conditionFailed();
  }
  return current;
}

function conditionFailed(): S3Error {
  return new S3Error(412, 'PreconditionFailed', 'The condition did not hold');
}

/**
 * Inodes are reused at once and the kernel's clock ticks in milliseconds, so two versions of a file could share an
 * ETag. Each write therefore gets a time of its own, later than that of the version before it by a step that the file
 * system can store.
 */
function stamp(file: number, previous?: BigIntStats): BigIntStats {
  lastStamp = Math.max(lastStamp + 2, Date.now() * 1000);
  const earliest = Math.max(lastStamp, Number((previous?.mtimeNs ?? 0n) / 1000n));
  for (let step = 0; ; step = step * 10 + 2) {
    const seconds = (earliest + step) / 1e6;
    futimesSync(file, seconds, seconds);
    const stats = fstatSync(file, { bigint: true });
    if (!previous || stats.mtimeNs > previous.mtimeNs || step > 1e7) return stats;
  }
}

/** A link fails if the name is taken, which also settles a race with another program, such as Spark. */
function create(draft: string, path: string): void {
  try {
    linkSync(draft, path);
  } catch (error) {
    if (codeOf(error) === 'EEXIST') throw conditionFailed();
    // Some file systems have no hard links.
    if (!['EPERM', 'ENOTSUP', 'ENOSYS'].includes(codeOf(error))) throw error;
    renameSync(draft, path);
  }
}
