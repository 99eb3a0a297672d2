/** The bad records that a stream keeps. They are staged, committed and published with their batch, so each shows once. */
import { concatBytes } from '../columns/concat.ts';
import { fromUtf8, utf8 } from '../columns/values.ts';
import { HeadraceError } from '../errors.ts';
import type { BadRecord } from '../formats/format.ts';
import type { Platform } from '../platform/platform.ts';
import {
  deletePartition,
  itemPages,
  jsonBytes,
  newItem,
  parseStored,
  type Stored,
  sortable,
} from '../platform/stored.ts';
import { type Checkpoint, streamFolder } from './checkpoint.ts';

const BYTES_PER_FILE = 4 << 20;
/** About what a record takes besides its own bytes. */
const RECORD_OVERHEAD = 200;

export interface KeptRecord extends Omit<BadRecord, 'bytes'> {
  readonly origin: string;
  /** One character per byte, since the bytes need not be UTF-8. */
  readonly bytes: string;
}

interface RecordsFile extends Stored {
  readonly records: readonly KeptRecord[];
}

/** Says which attempt's files are those of the batch. */
interface IndexItem extends Stored {
  readonly batch: number;
  readonly files: readonly string[];
}

const indexOf = (id: string) => `bad-records#${id}`;
const fileUrl = (platform: Platform, id: string, name: string) => `${streamFolder(platform, id)}bad-records/${name}`;

export const bytesOf = ({ bytes }: KeptRecord) => Uint8Array.from(bytes, (character) => character.charCodeAt(0));
export const textOf = (record: KeptRecord) => fromUtf8(bytesOf(record));

export class BadRecordWriter {
  private readonly files: string[] = [];
  private records: KeptRecord[] = [];
  private size = 0;

  /** `label` is unique to the attempt. */
  constructor(
    private readonly platform: Platform,
    private readonly streamId: string,
    private readonly label: string,
  ) {}

  add(origin: string, { line, column, cause, bytes }: BadRecord): void {
    let characters = '';
    for (let at = 0; at < bytes.length; at += 4096) characters += String.fromCharCode(...bytes.subarray(at, at + 4096));
    this.records.push({ origin, line, column, cause, bytes: characters });
    this.size += bytes.length + RECORD_OVERHEAD;
  }

  async flushIfFull(): Promise<void> {
    if (this.size >= BYTES_PER_FILE) await this.flush();
  }

  /** The names of the files written. */
  async finish(): Promise<string[]> {
    if (this.records.length > 0) await this.flush();
    return this.files;
  }

  abort(): Promise<void> {
    return this.platform.objects.delete(this.files.map((name) => fileUrl(this.platform, this.streamId, name)));
  }

  private async flush(): Promise<void> {
    const name = `${this.label}-${this.files.length}.json`;
    const file: RecordsFile = { format: 1, records: this.records };
    this.files.push(name);
    this.records = [];
    this.size = 0;
    await this.platform.objects.put(fileUrl(this.platform, this.streamId, name), jsonBytes(file));
  }
}

export async function publishBadRecords(platform: Platform, { id, name, batch, staged, definition }: Checkpoint) {
  const files = staged?.badRecordFiles ?? [];
  if (files.length === 0) return;
  const { badRecordPath } = definition.settings;
  for (const file of badRecordPath === undefined ? [] : files) {
    const lines = (await readRecords(platform, id, file)).flatMap((record) => [bytesOf(record), utf8('\n')]);
    const copy = `${badRecordPath}/default/${definition.sink.name}/${name}-${file.replace(/json$/, 'csv')}`;
    await platform.objects.put(copy, concatBytes(lines), { ifAbsent: true });
  }
  const key = { partition: indexOf(id), sort: sortable(batch) };
  await platform.items.putAll([newItem<IndexItem>(platform, key, { format: 1, batch, files })]);
}

/** Oldest first, a file at a time. */
export async function* keptRecords(platform: Platform, id: string) {
  for await (const page of itemPages<IndexItem>(platform, indexOf(id))) {
    for (const { batch, files } of page.map(({ value }) => value)) {
      for (const file of files) yield { batch, records: await readRecords(platform, id, file) };
    }
  }
}

export function forgetBadRecords(platform: Platform, id: string): Promise<void> {
  return deletePartition(platform, indexOf(id));
}

async function readRecords(platform: Platform, id: string, name: string): Promise<readonly KeptRecord[]> {
  const url = fileUrl(platform, id, name);
  const file = await platform.objects.get(url);
  if (!file) throw new HeadraceError('NOT_FOUND', `The file of bad records ${url} has been deleted. Restore it.`);
  return parseStored<RecordsFile>(file.bytes, url).records;
}
