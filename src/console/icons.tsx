/** Line drawings on a grid of 16. */

const PATHS = {
  stream: 'M1.5 5.5c2.2-3 4.3 3 6.5 0s4.3 3 6.5 0M1.5 10.5c2.2-3 4.3 3 6.5 0s4.3 3 6.5 0',
  table:
    'M3.5 2.5h9a1.5 1.5 0 0 1 1.5 1.5v8a1.5 1.5 0 0 1-1.5 1.5h-9A1.5 1.5 0 0 1 2 12V4a1.5 1.5 0 0 1 1.5-1.5zM2 6.5h12M6.5 6.5v7',
  external:
    'M2 4.5A1.5 1.5 0 0 1 3.5 3H6l1.5 2h5A1.5 1.5 0 0 1 14 6.5v5a1.5 1.5 0 0 1-1.5 1.5h-9A1.5 1.5 0 0 1 2 11.5z',
  feed: 'M3 3a10 10 0 0 1 10 10M3 7.5A5.5 5.5 0 0 1 8.5 13M3.5 12.5h.01',
  view: 'M1.5 8S4 3.5 8 3.5 14.5 8 14.5 8 12 12.5 8 12.5 1.5 8 1.5 8zM8 6.3a1.7 1.7 0 1 0 0 3.4 1.7 1.7 0 0 0 0-3.4z',
  sql: 'M3 4l4 4-4 4M9 12.5h4.5',
  start: 'M5 3.5v9l7.5-4.5z',
  stop: 'M4 4h8v8H4z',
  alert: 'M8 2l6.5 11.5h-13zM8 6.5v3M8 11.5h.01',
  check: 'M3 8.5l3.5 3.5L13 4.5',
  arrow: 'M3 8h10M9.5 4.5L13 8l-3.5 3.5',
  theme: 'M8 2a6 6 0 1 0 0 12A6 6 0 0 0 8 2zM8 2v12M8 5.5l3-2.5M8 9l5-4M8 12.5l6-4.5',
  leave: 'M6.5 2.5h-3a1 1 0 0 0-1 1v9a1 1 0 0 0 1 1h3M6.5 8H14M11 5l3 3-3 3',
};

export type IconName = keyof typeof PATHS;

export function Icon({ name }: { name: IconName }) {
  return (
    <svg class={name === 'start' || name === 'stop' ? 'icon solid' : 'icon'} viewBox="0 0 16 16" aria-hidden="true">
      <path d={PATHS[name]} />
    </svg>
  );
}

export function iconOf({ kind, format }: { kind: string; format: string }): IconName {
  if (kind === 'external') return format === 'kafka' || format === 'socket' ? 'feed' : 'external';
  return kind === 'view' ? 'view' : 'table';
}

export function Logo() {
  return (
    <svg class="logo" viewBox="0 0 24 24" aria-hidden="true">
      <rect width="24" height="24" rx="6" />
      <path d="M5 7c6 0 5 3 14 3M5 12h14M5 17c6 0 5-3 14-3" />
    </svg>
  );
}
