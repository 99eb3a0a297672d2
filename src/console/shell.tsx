/** The frame around every page, and what outlives a page: the overview, and the editor's running query. */
import { useEffect, useRef } from 'preact/hooks';
import { useApi } from './api.ts';
import { Icon, Logo } from './icons.tsx';
import { Awaited, Empty, Notice } from './layout.tsx';
import { REFRESH_MS, useLoaded } from './loading.ts';
import type { Overview } from './overview.ts';
import { linkTo, useRoute } from './route.ts';
import { useRunner } from './sql/runner.ts';
import { SqlPage } from './sql/sql-page.tsx';
import { StreamPage } from './streams/stream-page.tsx';
import { StreamsPage } from './streams/streams-page.tsx';
import { TablesPage } from './tables/tables-page.tsx';
import { switchTheme } from './theme.ts';

const SECTIONS = [
  { path: 'streams', title: 'Streams', icon: 'stream' },
  { path: 'tables', title: 'Tables', icon: 'table' },
  { path: 'sql', title: 'SQL', icon: 'sql' },
] as const;

export function Shell({ onSignOut }: { onSignOut(): void }) {
  const api = useApi();
  const [section = 'streams', name, tab] = useRoute();
  // Afresh for each page, which may be of something that has just been made.
  const loaded = useLoaded(() => api.overview(), `${section}/${name}`, REFRESH_MS);
  const runner = useRunner(loaded.reload);
  const main = useRef<HTMLElement>(null);

  useEffect(() => {
    document.title = `${name ?? SECTIONS.find(({ path }) => path === section)?.title ?? 'Not found'} · Headrace`;
    scrollTo(0, 0);
    // The link that had the focus may have gone with its page.
    if (document.activeElement === document.body) main.current?.focus({ preventScroll: true });
  }, [section, name]);

  function pageFor(overview: Overview) {
    const shared = { overview, onChange: loaded.reload };
    if (section === 'sql') return <SqlPage overview={overview} runner={runner} />;
    if (section === 'tables') return <TablesPage overview={overview} name={name} tab={tab} />;
    if (section === 'streams' && name === undefined) return <StreamsPage {...shared} />;
    const stream = section === 'streams' && overview.streams.find((each) => each.name === name);
    if (stream) return <StreamPage key={name} stream={stream} {...shared} />;
    return (
      <Empty icon="alert" title={section === 'streams' ? `There is no stream "${name}"` : 'There is no such page'}>
        <a href={linkTo('streams')}>See all streams</a>
      </Empty>
    );
  }

  return (
    <div class="shell">
      <button type="button" class="skip" onClick={() => main.current?.focus()}>
        Skip to content
      </button>
      <header class="bar">
        <a class="brand" href={linkTo('streams')} aria-label="Headrace">
          <Logo />
          <span>Headrace</span>
        </a>
        <nav aria-label="Sections">
          {SECTIONS.map(({ path, title, icon }) => (
            <a key={path} href={linkTo(path)} aria-current={path === section ? 'page' : undefined}>
              <Icon name={icon} />
              {title}
              {path === 'sql' && runner.isRunning && <i class="dot pulse" role="img" aria-label="running" />}
            </a>
          ))}
        </nav>
        {loaded.value?.readOnly && <span class="badge plain">Read-only</span>}
        <button type="button" class="quiet" title="Switch between light and dark" onClick={switchTheme}>
          <Icon name="theme" />
        </button>
        <button type="button" class="quiet" title="Sign out" onClick={onSignOut}>
          <Icon name="leave" />
        </button>
      </header>
      <main ref={main} tabIndex={-1}>
        {loaded.value && loaded.error && (
          <Notice tone="warn" title="What you see may be out of date">
            {loaded.error} Trying again.
          </Notice>
        )}
        <Awaited loaded={loaded}>{pageFor}</Awaited>
      </main>
      <footer>
        <span>Headrace {loaded.value?.version}</span>
        <span>Times are in UTC</span>
        <a href="/openapi.json">API</a>
        <a href="/console/licenses.txt">Licences</a>
      </footer>
    </div>
  );
}
