/** Reads a table's files as a changelog, from a position that can be stored. Streams and streaming queries both use it. */

import { type Batch, type ScanRequest, takeRows } from '../../columns/batch.ts';
import { UPDATE_BEFORE } from '../../columns/row-kinds.ts';
import { rowRange } from '../../columns/take.ts';
import { byteSize } from '../../columns/vector.ts';
import { HeadraceError } from '../../errors.ts';
import type { Platform } from '../../platform/platform.ts';
import { type DeltaTable, openTable } from '../../table/delta-table.ts';
import { commitUrl } from '../../table/log.ts';
import { locationOf, type StreamedTable } from '../definition.ts';
import { columnsToRead, selected } from '../late-filter.ts';
import type { ChangePosition } from './change-start.ts';
import { columnsUnder, START_AFRESH } from './streamed-table.ts';
import { type VersionParts, versionParts } from './version-parts.ts';

export interface ReadLimits {
  /** The last version to read. */
  readonly through: number;
  /** Of one batch, so that a read can end close to where its caller is full. */
  readonly sliceRows: number;
  readonly sliceBytes: number;
  /** Asked between batches, files and versions. */
  isFull(): boolean;
}

export interface Changes {
  readonly delta: DeltaTable;
  /** The last version that there is to read. */
  readonly latest: number;
  /** Always just after the last batch that `read` gave. */
  readonly position: ChangePosition;
  /** What has been read, before any filter. Bytes are as decoded. */
  readonly records: number;
  readonly bytes: number;
  /** Files that have been read, and versions that had none. */
  readonly opened: number;
  /** Passes over versions that changed no row, as a compaction. True if it stops at something to read. */
  seek(limits: Pick<ReadLimits, 'through' | 'isFull'>): Promise<boolean>;
  /** `request` is over the table's columns as they were first seen. */
  read(request: ScanRequest, limits: ReadLimits): AsyncIterable<Batch>;
  /** Whether it has nothing to read. Once it `hasNews`, a reader that is opened afresh may. */
  isIdle(): Promise<boolean>;
  hasNews(): Promise<boolean>;
}

export class ChangeReader implements Changes {
  records = 0;
  bytes = 0;
  opened = 0;
  private current?: VersionParts;
  private endsInUpdate = false;

  private constructor(
    private readonly platform: Platform,
    private readonly table: StreamedTable,
    readonly delta: DeltaTable,
    public position: ChangePosition,
  ) {}

  /** `latest` is the table as it is now, if the caller has just opened it. */
  static async open(platform: Platform, table: StreamedTable, position: ChangePosition, latest?: DeltaTable) {
    const delta = latest ?? (await openTable(platform, locationOf(table, platform.config)));
    if (delta.head.metadata.id !== position.tableId) throw replaced(table.name);
    return new ChangeReader(platform, table, delta, position);
  }

  get latest(): number {
    return this.delta.head.version;
  }

  /** Of the version that the last batch came from, unless that is a snapshot. */
  get committedAt(): number | undefined {
    return this.current?.timestamp;
  }

  async isIdle(): Promise<boolean> {
    return this.position.version > this.latest;
  }

  async hasNews(): Promise<boolean> {
    return (await this.platform.objects.head(commitUrl(this.delta.location, this.latest + 1))) !== undefined;
  }

  async seek(limits: Pick<ReadLimits, 'through' | 'isFull'>): Promise<boolean> {
    return (await this.nextParts(limits)) !== undefined;
  }

  async *read(request: ScanRequest, limits: ReadLimits): AsyncGenerator<Batch> {
    // Positions count rows before the filter, so the filter is applied here and not by the file's reader.
    const columns = columnsToRead(request);
    // Said at once, though there may be no row to read yet.
    columnsUnder(this.table, columns, this.delta.head.metadata);
    for (let parts = await this.nextParts(limits); parts; parts = await this.nextParts(limits)) {
      for await (const batch of parts.read(this.position.part, this.position.row, columns)) {
        const size = batch.columns.reduce((sum, column) => sum + byteSize(column), batch.length);
        const step = Math.min(limits.sliceRows, Math.ceil((limits.sliceBytes * batch.length) / size));
        for (let start = 0; start < batch.length; ) {
          const isLast = limits.isFull();
          const end = Math.min(start + (isLast ? 1 : step), batch.length);
          const slice = end - start === batch.length ? batch : takeRows(batch, rowRange(start, end));
          start = end;
          this.passed(slice, Math.ceil((size * slice.length) / batch.length));
          yield selected(slice, columns, request);
          // One row more is read for the +U of a -U. Other writers' commits may not have it there.
          if (isLast) this.endsInUpdate = false;
          if (this.mustStop(limits)) return;
        }
      }
      this.position = { ...this.position, part: this.position.part + 1, row: 0 };
      this.opened++;
    }
  }

  private passed({ length, kinds }: Batch, bytes: number): void {
    this.position = { ...this.position, row: this.position.row + length };
    this.records += length;
    this.bytes += bytes;
    this.endsInUpdate = kinds?.[length - 1] === UPDATE_BEFORE;
  }

  private mustStop(limits: Pick<ReadLimits, 'isFull'>): boolean {
    return !this.endsInUpdate && limits.isFull();
  }

  /** The version at the position, once that is one with a file left to read. */
  private async nextParts(limits: Pick<ReadLimits, 'through' | 'isFull'>): Promise<VersionParts | undefined> {
    for (;;) {
      if (this.current && this.position.part >= this.current.count) {
        const { tableId, version, notBefore } = this.position;
        const waiting = this.current.isEarly && { notBefore };
        this.position = { tableId, phase: 'changes', version: version + 1, part: 0, row: 0, ...waiting };
        this.current = undefined;
        this.endsInUpdate = false;
      }
      if (this.position.version > Math.min(limits.through, this.delta.head.version)) return undefined;
      if (this.mustStop(limits)) return undefined;
      if (this.current) return this.current;
      this.current = await versionParts(this.platform, this.table, this.delta, this.position);
      if (this.current.count === 0) this.opened++;
    }
  }
}

export function replaced(name: string): HeadraceError {
  const message = `Table "${name}" was replaced by another while it was being read.`;
  return new HeadraceError('CONFLICT', `${message} ${START_AFRESH}`);
}
