/** One table or view: its schema, a preview, its history and its properties. */
import type { ComponentChildren } from 'preact';
import type { Table as TableDetails } from '../../client/types.ts';
import { useApi } from '../api.ts';
import { counted } from '../figures.ts';
import { Grid } from '../grid.tsx';
import { Icon } from '../icons.tsx';
import { Awaited, Empty, Facts, Notice } from '../layout.tsx';
import { useLoaded } from '../loading.ts';
import type { StreamOverview, TableOverview } from '../overview.ts';
import type { Page } from '../pages.ts';
import { linkTo } from '../route.ts';
import { quoted } from '../sql/dialect.ts';
import { openInEditor } from '../sql/draft.ts';
import { SqlText } from '../sql/sql-text.tsx';

const ROWS_SHOWN = 100;

const textColumns = (...names: string[]) => names.map((name) => ({ name, type: 'STRING' }));
const firstRows = (name: string) => `SELECT * FROM ${quoted(name)} LIMIT ${ROWS_SHOWN}`;

interface Props {
  readonly table: TableOverview;
  readonly streams: readonly StreamOverview[];
  readonly tab?: string;
}

export function TablePage({ table: { name, kind, format }, streams, tab }: Props) {
  const api = useApi();
  const details = useLoaded(() => api.table(name), tab);
  const linksTo = (found: readonly StreamOverview[]) =>
    found.length === 0
      ? null
      : found.map((stream) => (
          <a key={stream.name} href={linkTo('streams', stream.name)}>
            {stream.name}
          </a>
        ));
  const facts = {
    Format: `${format}, ${kind}`,
    Version: details.value?.version,
    'Written by': linksTo(streams.filter(({ sink }) => sink === name)),
    'Read by': linksTo(streams.filter(({ sources, joined }) => [...sources, ...joined].includes(name))),
  };
  const history = `DESCRIBE HISTORY ${quoted(name)} LIMIT ${ROWS_SHOWN}`;
  const panels = {
    Schema: <Awaited loaded={details}>{schemaOf}</Awaited>,
    Preview: <Rows sql={firstRows(name)} noun="row" isData />,
    ...(kind === 'managed' && {
      History: (
        <div class="history">
          <Rows sql={history} noun="version" present={historyOf} />
        </div>
      ),
    }),
    Properties: <Awaited loaded={details}>{propertiesOf}</Awaited>,
  };
  return (
    <>
      <Heading name={name} comment={details.value?.comment} canFollow={kind === 'managed'} />
      <div class="card">
        <Facts facts={Object.entries(facts)} />
      </div>
      <Tabs name={name} tab={tab} panels={panels} />
    </>
  );
}

export function ViewPage({ name, query, tab }: { name: string; query: string; tab?: string }) {
  const panels = {
    Schema: <Rows sql={`DESCRIBE ${quoted(name)}`} noun="column" />,
    Preview: <Rows sql={firstRows(name)} noun="row" isData />,
    Definition: <SqlText sql={query} />,
  };
  return (
    <>
      <Heading name={name} canFollow={false} />
      <Tabs name={name} tab={tab} panels={panels} />
    </>
  );
}

function Heading({ name, comment, canFollow }: { name: string; comment?: string | null; canFollow: boolean }) {
  const changes = `SELECT * FROM ${quoted(name)} /*+ OPTIONS('log.scan'='latest') */;`;
  return (
    <header class="heading">
      <div>
        <h1>{name}</h1>
        {comment && <p>{comment}</p>}
      </div>
      {canFollow && (
        <button type="button" onClick={() => openInEditor(changes, 'streaming')}>
          <Icon name="stream" />
          Follow
        </button>
      )}
      <button type="button" onClick={() => openInEditor(`${firstRows(name)};`, 'batch')}>
        <Icon name="sql" />
        Query
      </button>
    </header>
  );
}

function Tabs({ name, tab, panels }: { name: string; tab?: string; panels: Record<string, ComponentChildren> }) {
  const titles = Object.keys(panels);
  const chosen = titles.find((title) => title.toLowerCase() === tab) ?? titles[0];
  return (
    <div class="card">
      <nav class="tabs" aria-label="About this table">
        {titles.map((title) => (
          <a
            key={title}
            href={linkTo('tables', name, title.toLowerCase())}
            aria-current={title === chosen ? 'page' : undefined}
          >
            {title}
          </a>
        ))}
      </nav>
      <div key={chosen}>{panels[chosen]}</div>
    </div>
  );
}

function schemaOf({ columns, primary_key, partitioned_by }: TableDetails) {
  const rows = columns.map(({ name, type, nullable, comment = '' }) => {
    const roles = [
      primary_key.includes(name) && 'Primary key',
      partitioned_by.includes(name) && 'Partition',
      !nullable && 'Not null',
    ];
    return [name, type, roles.filter(Boolean).join(' · '), comment];
  });
  return <Grid label="Columns" columns={textColumns('Column', 'Type', 'Constraints', 'Comment')} rows={rows} />;
}

function propertiesOf({ location, properties }: TableDetails) {
  const rows = [...(location === null ? [] : [['Location', location]]), ...Object.entries(properties)];
  return <Grid label="Properties" columns={textColumns('Property', 'Value')} rows={rows} />;
}

function historyOf(page: Page): Page {
  const pairsIn = (map: string | null) => Object.entries(JSON.parse(map ?? '{}')).map((pair) => pair.join(': '));
  return {
    ...page,
    columns: textColumns('Version', 'Time', 'Operation', 'Details'),
    rows: page.rows.map(([version, time, operation, parameters, metrics]) => [
      version,
      time?.slice(0, 19) ?? null,
      operation,
      [metrics, parameters].flatMap(pairsIn).join(' · '),
    ]),
  };
}

function Rows(props: { sql: string; noun: string; isData?: boolean; present?(page: Page): Page }) {
  const { sql, noun, isData, present = (page) => page } = props;
  const api = useApi();
  const loaded = useLoaded(() => api.sql({ sql }).then(present), sql);
  return (
    <Awaited loaded={loaded}>
      {({ columns, rows, warnings, next }) => (
        <>
          {loaded.error && <Notice tone="bad">{loaded.error}</Notice>}
          {warnings.length > 0 && <Notice tone="warn">{warnings.join('\n')}</Notice>}
          {rows.length === 0 ? (
            <Empty icon="table" title={`No ${noun}s yet`} />
          ) : (
            <Grid label={`The ${noun}s`} columns={columns} rows={rows} isData={isData} />
          )}
          <div class="foot">
            {counted(rows.length, noun)}
            {(next || rows.length === ROWS_SHOWN) && ' shown; there may be more'}
            <button type="button" class="link" onClick={loaded.reload}>
              Refresh
            </button>
          </div>
        </>
      )}
    </Awaited>
  );
}
