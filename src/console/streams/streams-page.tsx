/** Every stream at a glance, and how they connect. */
import { useState } from 'preact/hooks';
import { compact, count, counted, dollars, duration, span } from '../figures.ts';
import { Card, Empty, Figure, Notice } from '../layout.tsx';
import type { Overview, StreamOverview } from '../overview.ts';
import { linkTo } from '../route.ts';
import { openInEditor } from '../sql/draft.ts';
import { SqlText } from '../sql/sql-text.tsx';
import { Sparkline } from './charts.tsx';
import { FlowGraph } from './graph.tsx';
import { batchRates, currentRate } from './rates.ts';
import { StartOrStop, Status } from './status.tsx';

const FIRST_STREAM = `CREATE TABLE clicks (page STRING, seconds INT) WITH ('streaming'='true');
CREATE TABLE long_reads (page STRING, seconds INT) WITH ('streaming'='true');

START STREAM keep_long ON TABLE long_reads
STMPROPERTIES ('trigger'='ProcessingTime', 'interval'='1 seconds')
AS SELECT * FROM clicks WHERE seconds > 30;

INSERT INTO clicks VALUES ('/pricing', 12), ('/docs', 95);`;

interface Props {
  readonly overview: Overview;
  onChange(): Promise<void>;
}

export function StreamsPage({ overview, onChange }: Props) {
  const [refusal, setRefusal] = useState<string>();
  const { streams, readOnly, now } = overview;
  if (streams.length === 0) return <NoStreams readOnly={readOnly} />;
  return (
    <>
      <h1 class="unseen">Streams</h1>
      <Totals overview={overview} />
      {refusal && <Notice tone="bad">{refusal}</Notice>}
      <Card title="Streams" aside={counted(streams.length, 'stream')}>
        <table class="streams">
          <thead>
            <tr>
              <th scope="col">Name</th>
              <th scope="col">Status</th>
              {['Rows/s', 'Batch time', 'Lag', 'Rows written', 'Bad records', 'Cost/month'].map((title) => (
                <th key={title} scope="col" class="number">
                  {title}
                </th>
              ))}
              {!readOnly && <th scope="col" aria-label="Action" />}
            </tr>
          </thead>
          <tbody>
            {streams.map((stream) => (
              <tr key={stream.name}>
                <StreamCells stream={stream} now={now} />
                {!readOnly && (
                  <td class="action">
                    <StartOrStop stream={stream} onChange={onChange} onRefusal={setRefusal} />
                  </td>
                )}
              </tr>
            ))}
          </tbody>
        </table>
      </Card>
      <Card title="Flow" aside={streams.some(({ joined }) => joined.length > 0) && 'A dotted line is a joined table'}>
        <FlowGraph overview={overview} />
      </Card>
    </>
  );
}

/** A message may open with a file's path, which would fill the one line that it has here. */
const withoutFolder = (message: string) => message.replace(/^\S*\//, '');

function StreamCells({ stream, now }: { stream: StreamOverview; now: number }) {
  const { name, status, error, recent, badRecords } = stream;
  const last = recent.at(-1);
  return (
    <>
      <th scope="row">
        <a href={linkTo('streams', name)}>{name}</a>
        {error && (status === 'Failed' || status === 'Started') && <small title={error}>{withoutFolder(error)}</small>}
      </th>
      <td class="status">
        <Status stream={stream} />
      </td>
      <td class="number rate" data-label="Rows/s">
        <Sparkline points={batchRates(stream)} />
        <span>{status === 'Started' ? compact(currentRate(stream, now)) : '–'}</span>
      </td>
      <td class="number" data-label="Batch time">
        {last ? duration(last.milliseconds) : '–'}
      </td>
      <td class="number" data-label="Lag">
        {status === 'Started' ? span(stream.lagSeconds) : '–'}
      </td>
      <td class="number" data-label="Rows written">
        {count(stream.outputRows)}
      </td>
      <td class={`number ${badRecords > 0 ? 'warn toned' : 'muted'}`} data-label="Bad records">
        {count(badRecords)}
      </td>
      <td class="number" data-label="Cost/month">
        {dollars(stream.dollarsPerMonth)}
      </td>
    </>
  );
}

function Totals({ overview: { streams, now } }: { overview: Overview }) {
  const sum = (of: (stream: StreamOverview) => number) => streams.reduce((total, stream) => total + of(stream), 0);
  const started = streams.filter(({ status }) => status === 'Started');
  const failed = sum(({ status }) => Number(status === 'Failed'));
  const latest = started.toSorted((a, b) => b.lagSeconds - a.lagSeconds).at(0);
  return (
    <dl class="figures">
      <Figure
        label="Running"
        value={`${started.length} of ${streams.length}`}
        note={failed > 0 ? <span class="bad toned">{failed} failed</span> : 'None has failed'}
      />
      <Figure label="Rows a second" value={compact(sum((each) => currentRate(each, now)))} note="Read by all streams" />
      <Figure
        label="Greatest lag"
        value={latest ? span(latest.lagSeconds) : '–'}
        note={latest ? (latest.lagSeconds > 0 ? latest.name : 'All caught up') : 'None is running'}
      />
      <Figure label="Cost a month" value={dollars(sum((each) => each.dollarsPerMonth))} note="At AWS list prices" />
    </dl>
  );
}

function NoStreams({ readOnly }: { readOnly: boolean }) {
  return (
    <div class="card">
      <h1 class="unseen">Streams</h1>
      <Empty icon="stream" title="No streams yet">
        <p>A stream moves each new record from a source, through a query, into a table.</p>
        {!readOnly && (
          <>
            <SqlText sql={FIRST_STREAM} />
            <button type="button" class="primary" onClick={() => openInEditor(FIRST_STREAM, 'batch')}>
              Open this in the editor
            </button>
          </>
        )}
      </Empty>
    </div>
  );
}
