/** Lays a result out as a table, CSV or JSON lines, a page at a time, so that no result need fit in memory. */
import stringWidth from 'string-width';
import { type Column, type Row, textOf } from './reply.ts';
import { printable } from './terminal.ts';

export interface Layout {
  /** The first page brings the header, even if it is empty. */
  page(rows: readonly Row[]): string;
  end(): string;
}

export const LAYOUTS = { table, csv, json } satisfies Record<string, (columns: readonly Column[]) => Layout>;

export type OutputFormat = keyof typeof LAYOUTS;

const lines = (texts: readonly string[]) => texts.map((text) => `${text}\n`).join('');

function json(columns: readonly Column[]): Layout {
  const keys = columns.map(({ name }) => JSON.stringify(name));
  const object = (row: Row) => printable(`{${row.map((value, i) => `${keys[i]}:${value}`).join(',')}}`);
  return { page: (rows) => lines(rows.map(object)), end: () => '' };
}

function csv(columns: readonly Column[]): Layout {
  let header = [columns.map(({ name }) => csvField(name)).join(',')];
  return {
    page(rows) {
      const text = lines([...header, ...rows.map((row) => row.map(textOf).map(csvField).join(','))]);
      header = [];
      return text;
    },
    end: () => '',
  };
}

/** NULL is nothing at all, and the empty string is `""`. */
function csvField(text: string | null): string {
  if (text === null) return '';
  return /^$|[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** A longer value overruns its column, whole, so that one document does not pad every other row to its length. */
const WIDEST_COLUMN = 200;
const NUMERIC = /^(TINYINT|SMALLINT|INT|BIGINT|FLOAT|DOUBLE|DECIMAL)\b/i;

/** A page that needs wider columns than those before it starts under a new header. */
function table(columns: readonly Column[]): Layout {
  const header = columns.map(({ name }) => printable(name));
  const numeric = columns.map(({ type }) => NUMERIC.test(type));
  let widths: readonly number[] = [];
  let count = 0;

  const rule = () => `+${widths.map((width) => '-'.repeat(width + 2)).join('+')}+`;
  const pad = (cell: string, i: number) => {
    const gap = ' '.repeat(Math.max(widths[i] - stringWidth(cell), 0));
    return numeric[i] ? gap + cell : cell + gap;
  };
  const line = (cells: readonly string[]) => `| ${cells.map(pad).join(' | ')} |`;

  return {
    page(rows) {
      const cells = rows.map((row) => row.map((value) => printable(textOf(value) ?? 'NULL')));
      const before = widths;
      widths = header.map((name, i) => {
        const widest = cells.reduce((most, row) => Math.max(most, stringWidth(row[i])), before[i] ?? stringWidth(name));
        return Math.min(widest, WIDEST_COLUMN);
      });
      count += rows.length;
      const heading = widths.some((width, i) => width !== before[i]) ? [rule(), line(header), rule()] : [];
      return lines([...heading, ...cells.map(line)]);
    },
    end: () => (count > 0 ? lines([rule()]) : ''),
  };
}
