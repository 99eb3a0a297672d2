/** What SET can set. The client sends its settings with each request. */
import { requireZone, UTC, type Zone, zoneNamed } from '../columns/text/zone.ts';
import { didYouMean, HeadraceError, type Position } from '../errors.ts';

interface Setting {
  readonly fallback?: string;
  readonly accepts: Pick<RegExp, 'test'>;
  /** Completes "It must be ...". */
  readonly expected: string;
}

const KNOWN = {
  'execution.runtime-mode': { fallback: 'batch', accepts: /^(batch|streaming)$/i, expected: "'batch' or 'streaming'" },
  'headrace.workingDirectory': { accepts: /^\//, expected: 'an absolute path' },
  'spark.sql.ansi.enabled': { fallback: 'false', accepts: /^false$/i, expected: "'false'" },
  'spark.sql.session.timeZone': {
    fallback: 'UTC',
    accepts: { test: (id: string) => zoneNamed(id) !== undefined },
    expected: "a region such as 'Europe/Paris', or an offset such as '+05:30'",
  },
  'spark.sql.sources.partitionOverwriteMode': {
    fallback: 'static',
    accepts: /^(static|dynamic)$/i,
    expected: "'static' or 'dynamic'",
  },
} satisfies Record<string, Setting>;

type SettingName = keyof typeof KNOWN;

export const SETTING_NAMES = Object.keys(KNOWN) as SettingName[];

export function settingNamed(key: string, at?: Position): SettingName {
  const name = SETTING_NAMES.find((known) => known.toLowerCase() === key.toLowerCase());
  if (name) return name;
  throw new HeadraceError('UNSUPPORTED', `The setting '${key}' is not supported.${didYouMean(key, SETTING_NAMES)}`, at);
}

export class Settings {
  private readonly values = new Map<SettingName, string>();

  constructor(given: Readonly<Record<string, string>> = {}) {
    for (const [key, value] of Object.entries(given)) this.set(key, value);
  }

  get(name: SettingName): string | undefined {
    const setting: Setting = KNOWN[name];
    return this.values.get(name) ?? setting.fallback;
  }

  get zone(): Zone {
    return requireZone(this.get('spark.sql.session.timeZone') ?? UTC.id);
  }

  set(key: string, value: string, at?: Position): void {
    const name = settingNamed(key, at);
    if (!KNOWN[name].accepts.test(value)) {
      throw new HeadraceError(
        'UNSUPPORTED',
        `'${name}'='${value}' is not supported. It must be ${KNOWN[name].expected}.`,
        at,
      );
    }
    this.values.set(name, value);
  }

  /** Those that were set. */
  toJSON(): Record<string, string> {
    return Object.fromEntries(this.values);
  }
}
