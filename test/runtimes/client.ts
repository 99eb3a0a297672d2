/** The HTTP API of a running system, and the files that tests feed it. */
import { randomUUID } from 'node:crypto';
import { mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

export function overHttp({ url, token }) {
  return (path, init = {}) => fetch(url + path, { ...init, headers: { ...bearer(token), ...init.headers } });
}

export function bearer(token) {
  return { authorization: `Bearer ${token}`, 'content-type': 'application/json' };
}

/** Runs statements, and returns the last one's rows as objects. */
export async function runSql(request, sql) {
  const post = async (body) => {
    const response = await request('/v1/sql', { method: 'POST', body: JSON.stringify(body) });
    const reply = await response.json();
    if (!response.ok) throw Object.assign(new Error(reply.error.message), reply.error);
    return reply.results.at(-1);
  };
  const rows = [];
  for (let page = await post({ sql }); page; page = page.next && (await post({ cursor: page.next }))) {
    const names = page.columns.map(({ name }) => name);
    for (const row of page.rows) rows.push(Object.fromEntries(names.map((name, i) => [name, row[i]])));
  }
  return rows;
}

/** The file appears whole, as an upload does. */
export function moveIn(path, content) {
  const draft = join(dirname(path), `.${randomUUID()}`);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(draft, content);
  renameSync(draft, path);
}
