/** Lays rows out as a table. To fit a terminal it wraps values, or puts each on a line of its own, but cuts none. */
import stringWidth from 'string-width';
import wrapAnsi from 'wrap-ansi';
import type { Column } from '../client/index.ts';
import { textOf } from '../client/reply.ts';
import type { Layout } from './layouts.ts';
import { lines, printable } from './terminal.ts';

/** A longer value overruns its column, whole, so that one document does not pad every other row to its length. */
const WIDEST_COLUMN = 200;
/** Wrapped any narrower, text is harder to read than a value on each line. */
const NARROWEST_WRAPPED = 16;
const NUMERIC = /^(TINYINT|SMALLINT|INT|BIGINT|FLOAT|DOUBLE|DECIMAL)\b/i;
const WRAPPABLE = /^(STRING|BINARY|ARRAY|MAP|STRUCT)\b/i;

type Cells = readonly string[];

/** A page that needs other widths than those before it starts under a new header. `room` is the terminal's width. */
export function table(columns: readonly Column[], room?: number): Layout {
  const header = columns.map(({ name }) => printable(name));
  const numeric = columns.map(({ type }) => NUMERIC.test(type));
  const wrappable = columns.map(({ type }) => WRAPPABLE.test(type));
  let wanted = header.map((name) => stringWidth(name));
  /** Of the table that is open; none while rows are shown as records. */
  let widths: readonly number[] | undefined;
  let count = 0;

  const end = () => (widths && count > 0 ? [rule(widths)] : []);
  const grid = (cells: Cells, widths: readonly number[]) => {
    const parts = cells.map((cell, i) => (room === undefined ? [cell] : wrapped(cell, widths[i])));
    const height = parts.reduce((most, { length }) => Math.max(most, length), 0);
    const line = (n: number) => parts.map((part, i) => padded(part[n] ?? '', widths[i], numeric[i])).join(' | ');
    return Array.from({ length: height }, (_, n) => `| ${line(n)} |`);
  };

  return {
    page(rows) {
      const cells = rows.map((row) => row.map((value) => printable(textOf(value) ?? 'NULL')));
      wanted = wanted.map((width, i) => cells.reduce((most, row) => Math.max(most, stringWidth(row[i])), width));
      const next = room === undefined ? wanted.map(capped) : fitted(wanted, wrappable, room);
      const opening = next ? (`${next}` === `${widths}` ? [] : [rule(next), ...grid(header, next), rule(next)]) : end();
      const body = cells.flatMap((row, n) => (next ? grid(row, next) : record(count + n + 1, header, row, room)));
      widths = next;
      count += rows.length;
      return lines([...opening, ...body]);
    },
    end: () => lines(widths || count > 0 ? end() : [`No rows. The columns are ${header.join(', ')}.`]),
  };
}

/** Narrows the widest columns of text until the table fits. Undefined if it cannot. */
function fitted(wanted: readonly number[], wrappable: readonly boolean[], room: number): number[] | undefined {
  for (let most = room; most >= NARROWEST_WRAPPED; most--) {
    const widths = wanted.map((width, i) => (wrappable[i] ? Math.min(width, most) : width));
    if (widths.reduce((sum, width) => sum + width + ' | '.length, 1) <= room) return widths;
  }
  return undefined;
}

function record(number: number, header: Cells, cells: Cells, room = 0): string[] {
  const left = Math.min(Math.max(...header.map((name) => stringWidth(name))), Math.floor(room / 2));
  const fields = cells.flatMap((cell, i) => {
    const [names, values] = [wrapped(header[i], left), wrapped(cell, room - left - ' | '.length)];
    const line = (n: number) => `${padded(names[n] ?? '', left, false)} | ${values[n] ?? ''}`;
    return Array.from({ length: Math.max(names.length, values.length) }, (_, n) => line(n));
  });
  return [`-- row ${number} `.padEnd(room, '-'), ...fields];
}

function wrapped(cell: string, width: number): Cells {
  if (stringWidth(cell) <= width) return [cell];
  return wrapAnsi(cell, Math.max(width, 2), { hard: true, trim: false }).split('\n');
}

function padded(cell: string, width: number, toTheRight: boolean): string {
  const gap = ' '.repeat(Math.max(width - stringWidth(cell), 0));
  return toTheRight ? gap + cell : cell + gap;
}

const capped = (width: number) => Math.min(width, WIDEST_COLUMN);
const rule = (widths: readonly number[]) => `+${widths.map((width) => '-'.repeat(width + 2)).join('+')}+`;
