/** One stream: how it is doing, why it failed, and what it could not read. */
import { useState } from 'preact/hooks';
import type { Stream as StreamDetails } from '../../client/types.ts';
import { useApi } from '../api.ts';
import { bytes, compact, count, dateTime, dollars, duration, span } from '../figures.ts';
import { Grid } from '../grid.tsx';
import { Icon } from '../icons.tsx';
import { Awaited, Card, Facts, Figure, Notice } from '../layout.tsx';
import { REFRESH_MS, useLoaded } from '../loading.ts';
import type { Overview, StreamOverview } from '../overview.ts';
import { linkTo } from '../route.ts';
import { quoted } from '../sql/dialect.ts';
import { SqlText } from '../sql/sql-text.tsx';
import { Chart } from './charts.tsx';
import { batchRates, currentRate } from './rates.ts';
import { StartOrStop, Status } from './status.tsx';

const BAD_RECORDS_SHOWN = 100;

const ERROR_TITLES = {
  Started: 'Retrying after a fault',
  Failed: 'Why it failed',
  Stopped: 'Its last fault',
  Finished: 'Its last fault',
};

const RECORD_COLUMNS = ['Record', 'Cause', 'Column', 'Source', 'Line', 'Batch'];
const BATCH_COLUMNS = [
  { name: 'Started', type: 'TIMESTAMP' },
  ...['Batch', 'Took', 'Rows read', 'Rows written', 'Bad records'].map((name) => ({ name, type: 'INT' })),
];

interface Props {
  readonly stream: StreamOverview;
  readonly overview: Overview;
  onChange(): Promise<void>;
}

export function StreamPage({ stream, overview: { now, readOnly }, onChange }: Props) {
  const api = useApi();
  const { name, status, recent } = stream;
  const [refusal, setRefusal] = useState<string>();
  const details = useLoaded(() => api.stream(name), status, REFRESH_MS);
  const isStarted = status === 'Started';
  // Only the details know of a source that cannot be reached.
  const error = stream.error ?? (isStarted ? (details.value?.last_error ?? null) : null);
  const tableLink = (table: string) => (
    <a key={table} href={linkTo('tables', table)}>
      {table}
    </a>
  );
  return (
    <>
      <header class="heading">
        <div>
          <h1>{name}</h1>
          <Status stream={{ ...stream, error }} />
          <p class="ends">
            {stream.sources.map(tableLink)}
            <Icon name="arrow" />
            <span class="unseen">into</span>
            {tableLink(stream.sink)}
          </p>
        </div>
        {!readOnly && <StartOrStop stream={stream} onChange={onChange} onRefusal={setRefusal} />}
      </header>
      {refusal && <Notice tone="bad">{refusal}</Notice>}
      {error && (
        <Notice tone={status === 'Failed' ? 'bad' : 'warn'} title={ERROR_TITLES[status]}>
          {error}
        </Notice>
      )}
      {details.value?.warnings && (
        <Notice tone="warn" title="Warnings">
          {details.value.warnings}
        </Notice>
      )}
      <dl class="figures">
        <Figure
          label="Rows a second"
          value={isStarted ? compact(currentRate(stream, now)) : '–'}
          note={isStarted ? 'Read in recent batches' : 'Not running'}
        />
        <Figure
          label="Lag"
          value={isStarted ? span(stream.lagSeconds) : '–'}
          note={details.value && `Backlog of ${count(details.value.backlog)}`}
        />
        <Figure
          label="Rows written"
          value={count(stream.outputRows)}
          note={details.value && `From ${count(details.value.input_rows)} read`}
        />
        <Figure label="Cost a month" value={dollars(stream.dollarsPerMonth)} note="At AWS list prices" />
      </dl>
      <div class="pair">
        <Chart title="Rate" shape="line" points={batchRates(stream)} format={(value) => `${compact(value)}/s`} />
        <Chart
          title="Batch time"
          shape="bars"
          points={recent.map((batch) => ({ batch, value: batch.milliseconds }))}
          format={duration}
        />
      </div>
      {stream.badRecords > 0 && <BadRecords stream={stream} />}
      <div class="pair">
        <Card title="Query" aside={stream.trigger}>
          <Awaited loaded={details}>{({ query }) => <SqlText sql={query} />}</Awaited>
        </Card>
        <Card title="Over its life">
          <Awaited loaded={details}>{(value) => <Facts facts={factsOf(stream, value)} />}</Awaited>
        </Card>
      </div>
      {recent.length > 0 && <RecentBatches stream={stream} />}
    </>
  );
}

function factsOf({ startedAt }: StreamOverview, details: StreamDetails) {
  return Object.entries({
    'Last started': dateTime(startedAt),
    Watermark: details.watermark,
    Batches: count(details.batches),
    Read: bytes(details.input_bytes),
    'Late rows': details.watermark && count(details.late_rows),
    Failures: count(details.failures),
    Invocations: count(details.invocations),
    'GB-seconds': compact(details.gb_seconds),
    'S3 requests': count(details.s3_requests),
    'DynamoDB units': count(details.dynamodb_units),
    'Queue requests': count(details.queue_requests),
  });
}

function RecentBatches({ stream }: { stream: StreamOverview }) {
  const rows = stream.recent.map(({ startedAt, batch, milliseconds, inputRows, outputRows, badRecords }) => [
    dateTime(startedAt),
    count(batch),
    duration(milliseconds),
    ...[inputRows, outputRows, badRecords].map(count),
  ]);
  return (
    <Card title="Recent batches">
      <Grid label="Batches" columns={BATCH_COLUMNS} rows={rows.toReversed()} />
    </Card>
  );
}

function BadRecords({ stream: { name, badRecords } }: { stream: StreamOverview }) {
  const api = useApi();
  const sql = `SHOW BAD RECORDS FOR STREAM ${quoted(name)} LIMIT ${BAD_RECORDS_SHOWN}`;
  const loaded = useLoaded(() => api.sql({ sql }), Math.min(badRecords, BAD_RECORDS_SHOWN));
  return (
    <Card title="Bad records" aside={loaded.value && `${count(loaded.value.rows.length)} of ${count(badRecords)}`}>
      <Awaited loaded={loaded}>
        {({ columns, rows, warnings }) => {
          const shown = RECORD_COLUMNS.map((wanted) => columns.findIndex(({ name }) => name === wanted.toLowerCase()));
          return (
            <>
              {warnings.length > 0 && <Notice tone="warn">{warnings.join('\n')}</Notice>}
              {rows.length > 0 && (
                <Grid
                  label="Records"
                  columns={shown.map((at, place) => ({ ...columns[at], name: RECORD_COLUMNS[place] }))}
                  rows={rows.map((row) => shown.map((at) => row[at]))}
                />
              )}
            </>
          );
        }}
      </Awaited>
    </Card>
  );
}
