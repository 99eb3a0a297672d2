/** The editor's text, which lasts as long as the tab, and the way that other pages add to it. */
import { linkTo } from '../route.ts';

const KEY = 'draft';

export type Mode = 'batch' | 'streaming';

let offered: { readonly sql: string; readonly mode: Mode } | undefined;

export function saveDraft(text: string): void {
  try {
    sessionStorage.setItem(KEY, text);
  } catch {
    // It is too large to keep, and an older one must not come back in its place.
    sessionStorage.removeItem(KEY);
  }
}

/** Nothing is run, and nothing comes by the URL: a link from elsewhere cannot put a statement before the user. */
export function openInEditor(sql: string, mode: Mode): void {
  offered = { sql, mode };
  location.hash = linkTo('sql');
}

/** What another page offered comes last, and is selected so that it runs alone. */
export function takeDraft(): { text: string; selectFrom: number; mode?: Mode } {
  const kept = sessionStorage.getItem(KEY) ?? '';
  if (!offered) return { text: kept, selectFrom: kept.length };
  const { sql, mode } = offered;
  offered = undefined;
  const text = kept.endsWith(sql) ? kept : `${kept.trimEnd()}\n\n${sql}`.trimStart();
  saveDraft(text);
  return { text, selectFrom: text === sql ? text.length : text.length - sql.length, mode };
}
