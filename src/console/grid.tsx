/** Rows as a table. */
import { useState } from 'preact/hooks';
import { count } from './figures.ts';
import { Scroller } from './layout.tsx';
import type { Column, Row } from './pages.ts';

const NUMERIC = /^(TINYINT|SMALLINT|INT|BIGINT|FLOAT|DOUBLE|DECIMAL)/;
const LONGEST_CELL = 200;
const CHANGES = new Map([
  ['+I', 'good'],
  ['+U', 'accent'],
  ['-U', 'plain'],
  ['-D', 'bad'],
]);

interface Props {
  readonly label: string;
  readonly columns: readonly Column[];
  readonly rows: readonly Row[];
  /** Shows each column's type, and keeps each row to a line. */
  readonly isData?: boolean;
  /** Of a streaming query, whose newest row is first: how many it has given. */
  readonly received?: number;
}

export function Grid({ label, columns, rows, isData, received }: Props) {
  const classes = columns.map(({ type }) => (NUMERIC.test(type) ? 'number' : undefined));
  return (
    <Scroller label={label}>
      <table class={`grid ${isData ? 'data' : ''} ${received === undefined ? '' : 'live'}`}>
        <thead>
          <tr>
            {columns.map(({ name, type }, at) => (
              <th key={at} scope="col" class={classes[at]}>
                {name}
                {isData && <small>{type}</small>}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row, index) => (
            <tr key={received === undefined ? index : received - index}>
              {row.map((text, at) => (
                <td key={at} class={classes[at]}>
                  {received !== undefined && at === 0 ? (
                    <span class={`badge ${CHANGES.get(text ?? '')}`}>{text}</span>
                  ) : (
                    cellOf(text)
                  )}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </Scroller>
  );
}

function cellOf(text: string | null) {
  if (text === null) return <span class="null">NULL</span>;
  return text.length > LONGEST_CELL ? <LongText text={text} /> : text;
}

function LongText({ text }: { text: string }) {
  const [isWhole, setWhole] = useState(false);
  return (
    <div class="long">
      {isWhole ? text : `${text.slice(0, LONGEST_CELL).replace(/[\ud800-\udbff]$/, '')}…`}{' '}
      <button type="button" class="link" onClick={() => setWhole(!isWhole)}>
        {isWhole ? 'Show less' : `Show all ${count(text.length)} characters`}
      </button>
    </div>
  );
}
