/** The rows in a log's messages, as JSON objects that read back exactly. */

import { type Batch, concatBatches } from '../../../columns/batch.ts';
import { LF } from '../../../columns/text/ascii.ts';
import type { Schema } from '../../../columns/types.ts';
import { HeadraceError } from '../../../errors.ts';
import { ByteWriter } from '../../../formats/byte-writer.ts';
import { bytesSource, wholeFile } from '../../../formats/format.ts';
import { jsonFormat } from '../../../formats/json/format.ts';
import { type MessageEncoder, messageEncoder } from '../../../formats/messages/formats.ts';
import { Options } from '../../../options.ts';

export function rowEncoder(schema: Schema): MessageEncoder {
  return messageEncoder('json', schema, new Options({ ignorenullfields: 'false' }, 'the log'));
}

/** Gathers rows and their kinds, to decode them together. */
export class RowList {
  private readonly text = new ByteWriter();
  private readonly kinds = new ByteWriter();

  get length(): number {
    return this.kinds.length;
  }

  get bytes(): number {
    return this.text.length;
  }

  add(kind: number, json: Uint8Array, start = 0, end = json.length): void {
    this.kinds.byte(kind);
    this.text.copy(json, start, end);
    this.text.byte(LF);
  }

  /** There must be a row. `place` names the partition, for errors. */
  async decode(schema: Schema, columns: readonly number[], place: string): Promise<Batch> {
    const unreadable = (cause: string) =>
      new HeadraceError('BAD_DATA', `Kafka partition ${place} has a change that does not fit its table: ${cause}.`);
    const request = wholeFile({ columns }, ({ cause }) => {
      throw unreadable(cause);
    });
    const read = jsonFormat(schema, new Options({}, 'the log'));
    const batches: Batch[] = [];
    for await (const batch of read(bytesSource(this.text.written()), request)) batches.push(batch);
    if (batches.reduce((sum, { length }) => sum + length, 0) !== this.length) throw unreadable('it is not one row');
    return { ...concatBatches(batches), kinds: this.kinds.written() };
  }
}
