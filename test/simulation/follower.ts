/** A client of a streaming query. */
import { SqlError, type World } from './world.ts';

export const STREAMING = "SET 'execution.runtime-mode' = 'streaming'";

/** The last result of one request. */
export async function postPage(world: World, body, intercept?) {
  const response = await world.request('/v1/sql', { method: 'POST', body: JSON.stringify(body) }, intercept);
  const reply = await response.json();
  if (!response.ok) throw new SqlError(response.status, reply.error);
  return reply.results.at(-1);
}

/** Starts the query. `drain` gives the rows since the last call, up to the first page after which nothing moves. */
export async function follow(world: World, query: string) {
  const first = await postPage(world, { sql: `${STREAMING}; ${query}` });
  let unread = first.rows;
  let cursor = first.next;
  return {
    first,
    cursor: () => cursor,
    async drain() {
      let rows = unread;
      unread = [];
      while (cursor !== undefined) {
        const page = await postPage(world, { cursor });
        rows = rows.concat(page.rows);
        if (page.next === cursor) break;
        cursor = page.next;
      }
      return rows;
    },
  };
}
