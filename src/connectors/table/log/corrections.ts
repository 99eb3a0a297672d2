/**
 * An early message may tell of a row that the table never gets: its batch failed, its function was overtaken, or it lost
 * to a greater `sequence.field`. The relay finds those that none of its own messages confirms, and sends what is true.
 */
import { allColumns, type Batch, concatBatches, takeRows } from '../../../columns/batch.ts';
import { DELETE, UPDATE_AFTER, UPDATE_BEFORE } from '../../../columns/row-kinds.ts';
import { rowRange } from '../../../columns/take.ts';
import { utf8 } from '../../../columns/values.ts';
import { KeyTable } from '../../../engine/kernels/key-table.ts';
import type { Messages } from '../../../formats/kafka/messages.ts';
import { partitionName, type TopicPartition } from '../../../platform/kafka/kafka.ts';
import type { Platform } from '../../../platform/platform.ts';
import type { KeepAlive } from '../../../platform/tasks.ts';
import type { DeltaTable } from '../../../table/delta-table.ts';
import { openScan } from '../../../table/scan.ts';
import type { LogHead } from '../../../table/snapshot.ts';
import { storeOptions } from '../../../table/table-options.ts';
import { MessageReader } from './message-reader.ts';
import { RowList } from './row-json.ts';

/** Of the messages that are remembered at once. */
const MOST_BYTES = 16 << 20;
const ENTRY_BYTES = 128;

export interface Patience {
  /** A message after this time is left for later while its batch may still commit. Correcting it would do no harm. */
  readonly sentAfter: number;
}

interface Unconfirmed {
  readonly offset: number;
  readonly row: string;
  readonly isDelete: boolean;
  readonly mayCommit: boolean;
}

/** `next` is where to look again, if not at the end: at once if `isCut`, and otherwise later. */
export async function unconfirmedIn(all: AsyncIterable<Messages>, logId: string, head: LogHead, patience: Patience) {
  const byKey = new Map<string, Unconfirmed[]>();
  const sizeOf = ({ row }: Unconfirmed) => row.length + ENTRY_BYTES;
  let bytes = 0;
  let cut: number | undefined;
  for await (const messages of all) {
    const message = new MessageReader(logId, messages);
    for (let i = 0; i < messages.count; i++) {
      if (!message.moveTo(i) || (!message.isEarly && byKey.size === 0)) continue;
      const { key, row } = message;
      const known = byKey.get(key) ?? [];
      if (message.isEarly) {
        if (bytes >= MOST_BYTES) cut ??= messages.offsets[i];
        if (cut !== undefined) continue;
        const mayCommit = messages.timestamps[i] > patience.sentAfter && !message.isCommittedIn(head);
        const entry = { offset: messages.offsets[i], row, isDelete: message.op === DELETE, mayCommit };
        bytes += sizeOf(entry);
        known.push(entry);
        byKey.set(key, known);
        continue;
      }
      // Whatever the relay says of a key undoes a delete. A row has to be named, for a reader that filters.
      const isConfirmed = (entry: Unconfirmed) => entry.isDelete || entry.row === row;
      for (const entry of known) if (isConfirmed(entry)) bytes -= sizeOf(entry);
      const left = known.filter((entry) => !isConfirmed(entry));
      if (left.length > 0) byKey.set(key, left);
      else byKey.delete(key);
    }
    if (cut !== undefined && byKey.size === 0) break;
  }
  const found = [...byKey.values()].flat().sort((a, b) => a.offset - b.offset);
  const waiting = found.find(({ mayCommit }) => mayCommit)?.offset;
  const rows = found.filter(({ offset }) => waiting === undefined || offset < waiting).map(({ row }) => row);
  return { rows, next: waiting ?? cut, isCut: waiting === undefined && cut !== undefined };
}

/** Each of the `rows` as updated to the one that the table has for its key, or as deleted. */
export async function correctionsOf(
  { objects }: Platform,
  table: DeltaTable,
  rows: readonly string[],
  place: TopicPartition,
  keepAlive: KeepAlive,
): Promise<Batch> {
  const { primaryKey } = storeOptions(table);
  const keysOf = ({ columns }: Batch) => primaryKey.map((column) => columns[column]);
  const { columns } = allColumns(table.schema);
  const list = new RowList();
  for (const row of rows) list.add(DELETE, utf8(row));
  const told = await list.decode(table.schema, columns, partitionName(place));
  const keys = new KeyTable();
  const { ids } = keys.add(keysOf(told), told.length);

  const select = (batch: Batch) => rowRange(0, batch.length).filter((row) => keys.has(batch.columns, row));
  const scan = await openScan(objects, table.location, table.head.version);
  const parts = [told];
  for await (const batch of scan.scan({ columns, filter: { columns: primaryKey, select } })) {
    parts.push(batch);
    await keepAlive();
  }
  const both = concatBatches(parts);
  const bothKeys = keysOf(both);
  const truths = new Int32Array(keys.size).fill(-1);
  for (let row = told.length; row < both.length; row++) truths[keys.find(bothKeys, row)] = row;

  const order = [...ids].flatMap((id, row) => (truths[id] < 0 ? [row] : [row, truths[id]]));
  const kindOf = (row: number) => (row >= told.length ? UPDATE_AFTER : truths[ids[row]] < 0 ? DELETE : UPDATE_BEFORE);
  return { ...takeRows(both, Int32Array.from(order)), kinds: Uint8Array.from(order, kindOf) };
}
