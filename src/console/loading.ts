/** Data that a page fetches, and may keep fresh. */
import { useEffect, useRef, useState } from 'preact/hooks';
import { messageOf } from '../errors.ts';

export const REFRESH_MS = 3000;

export interface Loaded<T> {
  /** The last that came. It outlasts a later failure. */
  readonly value?: T;
  readonly error?: string;
  reload(): Promise<void>;
}

/** Loads again when `key` changes, and `everyMs` after each reply. A hidden tab waits, since every request is paid for. */
export function useLoaded<T>(load: () => Promise<T>, key: unknown, everyMs?: number): Loaded<T> {
  const [state, setState] = useState<{ value?: T; error?: string }>({});
  const reload = useRef(async () => {});
  useEffect(() => {
    let latest = 0;
    let timer: number | undefined;
    const whenSeen = () => everyMs !== undefined && !document.hidden && reload.current();
    reload.current = async () => {
      const mine = ++latest;
      clearTimeout(timer);
      const outcome = await load().then(
        (value) => ({ value, error: undefined }),
        (error) => ({ error: messageOf(error) }),
      );
      if (mine !== latest) return;
      setState((before) => ({ ...before, ...outcome }));
      if (everyMs !== undefined) timer = setTimeout(whenSeen, everyMs);
    };
    void reload.current();
    document.addEventListener('visibilitychange', whenSeen);
    return () => {
      latest++;
      clearTimeout(timer);
      document.removeEventListener('visibilitychange', whenSeen);
    };
  }, [key]);
  return { ...state, reload: () => reload.current() };
}
