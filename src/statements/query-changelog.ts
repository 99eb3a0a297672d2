/** A batch query over files of changes. It sees each row's kind in the column `_op`, and has to look at it. */
import { type Batch, type ScanRequest, takeRows } from '../columns/batch.ts';
import { ROW_KIND_NAMES } from '../columns/row-kinds.ts';
import { take } from '../columns/take.ts';
import { fieldIndex, type Schema, STRING } from '../columns/types.ts';
import { vectorOf } from '../columns/values.ts';
import { HeadraceError } from '../errors.ts';
import type { Name } from '../sql/ast.ts';

export interface Readable {
  readonly schema: Schema;
  scan(request: ScanRequest): AsyncIterable<Batch>;
}

const OP = '_op';
const KIND_NAMES = vectorOf(STRING, ROW_KIND_NAMES);

/** `_op` comes first, so every other column is one place further on than in `changes`. */
export function withKindColumn(changes: Readable, { name, at }: Name): Readable {
  if (fieldIndex(changes.schema, OP) >= 0) {
    const message = `Table "${name}" has a column "${OP}", which is where a query shows a row's kind. Use another name.`;
    throw new HeadraceError('INVALID_ARGUMENT', message, at);
  }
  async function* scan({ columns, filter }: ScanRequest): AsyncGenerator<Batch> {
    const wanted = [...new Set([...columns, ...(filter?.columns ?? [])])];
    if (!wanted.includes(0)) {
      const message = `Table "${name}" holds updates and deletes, which this query would take for rows.`;
      const advice = `Select or test its column ${OP}, or START STREAM it into a table with a PRIMARY KEY.`;
      throw new HeadraceError('UNSUPPORTED', `${message} ${advice}`, at);
    }
    const stored = wanted.filter((column) => column > 0);
    for await (const batch of changes.scan({ columns: stored.map((column) => column - 1) })) {
      const { length, kinds = new Uint8Array(length) } = batch;
      const op = take(KIND_NAMES, new Int32Array(kinds.subarray(0, length)));
      const pick = (picked: readonly number[]): Batch => ({
        length,
        file: batch.file,
        columns: picked.map((column) => (column === 0 ? op : batch.columns[stored.indexOf(column)])),
      });
      yield filter ? takeRows(pick(columns), filter.select(pick(filter.columns))) : pick(columns);
    }
  }
  return { schema: [{ name: OP, type: STRING }, ...changes.schema], scan };
}
