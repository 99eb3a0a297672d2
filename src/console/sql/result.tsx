/** What came of one statement. */
import { useState } from 'preact/hooks';
import { messageOf, type Position } from '../../errors.ts';
import { useApi } from '../api.ts';
import { count, counted, duration } from '../figures.ts';
import { Grid } from '../grid.tsx';
import { Icon } from '../icons.tsx';
import { Notice } from '../layout.tsx';
import type { Page } from '../pages.ts';
import type { Outcome } from './runner.ts';

const ROWS_AT_A_TIME = 500;

export function Result({ outcome, onGoTo }: { outcome: Outcome; onGoTo(at: Position): void }) {
  const { sql, state, page, received, error } = outcome;
  const at = error?.at;
  return (
    <section class="card result" aria-label="Result">
      <header>
        <span role="status">{badgeOf(outcome)}</span>
        <code>{sql.slice(0, 300)}</code>
        <div class="aside">{summaryOf(outcome)}</div>
      </header>
      {error && (
        <Notice tone="bad">
          <p>{error.message}</p>
          {at && (
            <button type="button" class="link" onClick={() => onGoTo(at)}>
              Line {at.line}, column {at.column}
            </button>
          )}
        </Notice>
      )}
      {state === 'stopped' && !page && (
        <Notice tone="warn">The console has stopped waiting. The statement may still take effect.</Notice>
      )}
      {page && page.warnings.length > 0 && <Notice tone="warn">{page.warnings.join('\n')}</Notice>}
      {page?.streaming && (
        <>
          <Grid label="Changes" columns={page.columns} rows={page.rows} received={received} isData />
          <div class="foot">
            {received === 0 && state === 'running' ? 'Waiting for a change…' : 'Newest first'}
            {received > page.rows.length && `; the latest ${count(page.rows.length)} are kept`}
          </div>
        </>
      )}
      {page && !page.streaming && page.columns.length > 0 && <PagedRows first={page} />}
    </section>
  );
}

function badgeOf({ state, page }: Outcome) {
  switch (state) {
    case 'running':
      return (
        <span class={`badge ${page?.streaming ? 'good' : 'accent'}`}>
          <i class="dot pulse" />
          {page?.streaming ? 'Live' : 'Running'}
        </span>
      );
    case 'reconnecting':
      return <span class="badge warn">Reconnecting</span>;
    case 'stopped':
      return <span class="badge plain">Stopped</span>;
    case 'failed':
      return <span class="badge bad">Failed</span>;
    case 'done':
      return (
        <span class="badge good">
          <Icon name="check" />
          Done
        </span>
      );
  }
}

function summaryOf({ page, received, milliseconds }: Outcome): string {
  if (page?.streaming) return counted(received, 'change');
  const rows = page?.columns.length && `${page.next ? 'Over ' : ''}${counted(received, 'row')}`;
  return [rows, milliseconds && duration(milliseconds)].filter(Boolean).join(' · ');
}

function PagedRows({ first }: { first: Page }) {
  const api = useApi();
  const [{ rows, next }, setFetched] = useState(first);
  const [shown, setShown] = useState(ROWS_AT_A_TIME);
  const [error, setError] = useState<string>();

  async function showMore() {
    try {
      if (shown >= rows.length && next !== undefined) {
        const page = await api.sql({ cursor: next });
        setFetched({ ...page, rows: [...rows, ...page.rows] });
      }
      setShown(Math.min(shown, rows.length) + ROWS_AT_A_TIME);
      setError(undefined);
    } catch (failure) {
      setError(messageOf(failure));
    }
  }

  return (
    <>
      <Grid label="Rows" columns={first.columns} rows={rows.slice(0, shown)} isData />
      {error && <Notice tone="bad">{error}</Notice>}
      {(shown < rows.length || next !== undefined) && (
        <div class="foot">
          {counted(Math.min(shown, rows.length), 'row')} shown
          <button type="button" class="link" onClick={showMore}>
            Show more
          </button>
        </div>
      )}
    </>
  );
}
