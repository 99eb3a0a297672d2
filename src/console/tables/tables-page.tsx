/** The catalog, beside the table or view that is chosen from it. */
import { useState } from 'preact/hooks';
import { Icon, iconOf } from '../icons.tsx';
import { Empty } from '../layout.tsx';
import type { Overview } from '../overview.ts';
import { linkTo } from '../route.ts';
import { TablePage, ViewPage } from './table-page.tsx';

export function TablesPage({ overview, name, tab }: { overview: Overview; name?: string; tab?: string }) {
  const [filter, setFilter] = useState('');
  const all = [...overview.tables, ...overview.views.map((view) => ({ ...view, kind: 'view', format: 'view' }))];
  if (all.length === 0) {
    return (
      <div class="card">
        <h1 class="unseen">Tables</h1>
        <Empty icon="table" title="No tables yet">
          <p>
            CREATE TABLE makes one, in <a href={linkTo('sql')}>the editor</a> or with <code>headrace sql</code>.
          </p>
        </Empty>
      </div>
    );
  }
  const chosen = name ?? all[0].name;
  const listed = all.filter((each) => each.name.toLowerCase().includes(filter.trim().toLowerCase()));
  const table = overview.tables.find((each) => each.name === chosen);
  const view = overview.views.find((each) => each.name === chosen);
  return (
    <div class="catalog">
      <nav class="card" aria-label="Tables">
        <input
          type="search"
          aria-label="Filter tables"
          placeholder="Filter tables"
          value={filter}
          onInput={({ currentTarget }) => setFilter(currentTarget.value)}
        />
        <ul>
          {listed.map((each) => (
            <li key={each.name}>
              <a
                href={linkTo('tables', each.name)}
                title={each.name}
                aria-current={each.name === chosen ? 'page' : undefined}
              >
                <Icon name={iconOf(each)} />
                <span>{each.name}</span>
                <small>{each.format}</small>
              </a>
            </li>
          ))}
        </ul>
        {listed.length === 0 && <p class="muted">No name has that in it.</p>}
      </nav>
      <div key={chosen} class="stack">
        {table && <TablePage table={table} streams={overview.streams} tab={tab} />}
        {view && <ViewPage {...view} tab={tab} />}
        {!table && !view && <Empty icon="alert" title={`There is no table "${chosen}"`} />}
      </div>
    </div>
  );
}
