/** A batch query over files of changes. It sees each row's kind in the column `_op`, and has to look at it. */
import type { Batch, ScanRequest } from '../columns/batch.ts';
import { ROW_KIND_NAMES } from '../columns/row-kinds.ts';
import { take } from '../columns/take.ts';
import { type Field, fieldIndex, type Schema, STRING } from '../columns/types.ts';
import { vectorOf } from '../columns/values.ts';
import { columnsToRead, selected } from '../connectors/late-filter.ts';
import { HeadraceError } from '../errors.ts';
import type { Name } from '../sql/ast.ts';

export interface Readable {
  readonly schema: Schema;
  scan(request: ScanRequest): AsyncIterable<Batch>;
}

export const OP: Field = { name: '_op', type: STRING };
const KIND_NAMES = vectorOf(STRING, ROW_KIND_NAMES);

/** The batch with `_op` as its first column, in place of its kinds. */
export function withOp({ length, columns, kinds = new Uint8Array(length), file }: Batch): Batch {
  return { length, columns: [take(KIND_NAMES, new Int32Array(kinds.subarray(0, length))), ...columns], file };
}

/** `_op` comes first, so every other column is one place further on than in `changes`. */
export function withKindColumn(changes: Readable, { name, at }: Name): Readable {
  if (fieldIndex(changes.schema, OP.name) >= 0) {
    const message = `Table "${name}" has a column "${OP.name}", which is where a query shows a row's kind. Use another name.`;
    throw new HeadraceError('INVALID_ARGUMENT', message, at);
  }
  async function* scan(request: ScanRequest): AsyncGenerator<Batch> {
    const wanted = columnsToRead(request);
    if (!wanted.includes(0)) {
      const message = `Table "${name}" holds updates and deletes, which this query would take for rows.`;
      const advice = `Select or test its column ${OP.name}, or START STREAM it into a table with a PRIMARY KEY.`;
      throw new HeadraceError('UNSUPPORTED', `${message} ${advice}`, at);
    }
    const stored = wanted.filter((column) => column > 0);
    for await (const batch of changes.scan({ columns: stored.map((column) => column - 1) })) {
      yield selected(withOp(batch), [0, ...stored], request);
    }
  }
  return { schema: [OP, ...changes.schema], scan };
}
