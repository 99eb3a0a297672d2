/** Runs the editor's statements one after another, and follows a streaming query until it is stopped. */
import { useEffect, useRef, useState } from 'preact/hooks';
import { messageOf, type Position } from '../../errors.ts';
import type { ScriptStatement } from '../../sql/split.ts';
import { type Api, ApiError, useApi } from '../api.ts';
import type { Page, Settings } from '../pages.ts';
import type { Mode } from './draft.ts';

const MODE = 'execution.runtime-mode';
const LIVE_ROWS_KEPT = 500;
const RETRY_MS = 2000;
/** Between the pages of a streaming query, so that a busy table leaves the page time to answer its user. */
const BREATH_MS = 100;

export interface Outcome extends ScriptStatement {
  readonly state: 'running' | 'reconnecting' | 'done' | 'stopped' | 'failed';
  /** Of a streaming query, the latest rows, newest first. */
  readonly page?: Page;
  readonly received: number;
  readonly milliseconds?: number;
  readonly error?: { readonly message: string; readonly at?: Position };
}

export type Runner = ReturnType<typeof useRunner>;

const sleep = (milliseconds: number) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/** A cursor may be fetched twice, so a passing fault loses and repeats nothing. */
async function follow(api: Api, first: Page, signal: AbortSignal, report: (change: Partial<Outcome>) => void) {
  let [page, received] = [{ ...first, rows: first.rows.slice(0, 0) }, 0];
  for (let latest: Page | undefined = first; ; ) {
    if (latest) {
      page = { ...latest, rows: [...latest.rows.toReversed(), ...page.rows].slice(0, LIVE_ROWS_KEPT) };
      received += latest.rows.length;
    }
    report({ page, received, state: latest ? 'running' : 'reconnecting' });
    if (page.next === undefined) return;
    await sleep(latest ? BREATH_MS : RETRY_MS);
    latest = await api.sql({ cursor: page.next }, signal).catch((error) => {
      const isPassing =
        error instanceof ApiError && (error.status === 0 || error.status === 429 || error.status >= 500);
      if (isPassing && !signal.aborted) return undefined;
      throw error;
    });
  }
}

/** `onChange` is called when statements may have changed the catalog. */
export function useRunner(onChange: () => void) {
  const api = useApi();
  const [last, setLast] = useState<{ id: number; outcomes: readonly Outcome[]; total: number }>();
  const [settings, setSettings] = useState<Settings>({});
  const current = useRef<AbortController>(undefined);
  const stop = () => current.current?.abort();
  useEffect(() => stop, []);

  /** Gives the outcome of the statement that failed, if one did. */
  async function run(statements: readonly ScriptStatement[]): Promise<Outcome | undefined> {
    stop();
    const mine = new AbortController();
    current.current = mine;
    const id = (last?.id ?? 0) + 1;
    let outcomes: Outcome[] = [];
    let inForce = settings;
    const report = (change: Partial<Outcome>) => {
      outcomes = outcomes.with(-1, { ...outcomes[outcomes.length - 1], ...change });
      if (current.current === mine) setLast({ id, outcomes, total: statements.length });
    };
    try {
      for (const statement of statements) {
        outcomes = [...outcomes, { ...statement, state: 'running', received: 0 }];
        report({});
        const began = performance.now();
        const page = await api.sql({ ...statement, settings: inForce }, mine.signal);
        inForce = page.settings;
        setSettings(inForce);
        if (page.streaming) await follow(api, page, mine.signal, report);
        else report({ page, received: page.rows.length, milliseconds: performance.now() - began });
        report({ state: 'done' });
      }
    } catch (error) {
      const at = error instanceof ApiError ? error.at : undefined;
      report(
        mine.signal.aborted ? { state: 'stopped' } : { state: 'failed', error: { message: messageOf(error), at } },
      );
    }
    onChange();
    return outcomes.find(({ error }) => error);
  }

  const latest = last?.outcomes.at(-1);
  const mode: Mode = settings[MODE]?.toLowerCase() === 'streaming' ? 'streaming' : 'batch';
  return {
    last,
    isRunning: latest?.state === 'running' || latest?.state === 'reconnecting',
    mode,
    setMode: (chosen: Mode) => setSettings((before) => ({ ...before, [MODE]: chosen })),
    run,
    stop,
  };
}
