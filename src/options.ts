/** Reads `'key'='value'` options so that none is silently ignored. Keys ignore case. */
import { didYouMean, HeadraceError, type Position } from './errors.ts';

/** Options as they are stored: keys trimmed and in lower case, values as written. */
export type Properties = Readonly<Record<string, string>>;

const BYTE_UNITS = ['', 'k', 'm', 'g', 't'];

const SECRET_KEY = /secret|password|passphrase|token|credential|jaas|user\.info|(?<!^bucket-)key$/i;
/** The password in `user:password@host`. */
const URL_PASSWORD = /((?:^|[\s/,])[^\s/:@,]*:)(?!\/\/)[^\s@]{1,1024}(?=@)/g;

export function isSecretKey(key: string): boolean {
  return SECRET_KEY.test(key);
}

/** An option's value as it may be shown. */
export function shownValue(key: string, value: string): string {
  if (isSecretKey(key)) return '(hidden)';
  return /url|servers|path/i.test(key) ? value.replace(URL_PASSWORD, '$1(hidden)') : value;
}

export class Options {
  private readonly known = new Set<string>();

  /** `owner` completes "... of <owner>" in messages. `positions` says where each key stands in a statement. */
  constructor(
    private readonly properties: Properties,
    private readonly owner: string,
    private readonly positions: ReadonlyMap<string, Position> = new Map(),
  ) {}

  /** The option's value under its name or an alias. Asking for a name makes it a known one. */
  text(name: string, ...aliases: string[]): string | undefined {
    const names = [name, ...aliases];
    for (const each of names) this.known.add(each);
    const given = names.filter((each) => Object.hasOwn(this.properties, each.toLowerCase()));
    const values = new Set(given.map((each) => this.properties[each.toLowerCase()]));
    if (values.size > 1) throw this.invalid(given[0], `disagrees with '${given[1]}', which means the same. Keep one`);
    return [...values][0];
  }

  required(name: string, example: string): string {
    const value = this.text(name);
    if (value !== undefined) return value;
    throw new HeadraceError(
      'INVALID_ARGUMENT',
      `Option '${name}' of ${this.owner} is missing. Add '${name}'='${example}'.`,
    );
  }

  choice<const T extends string>(name: string, choices: readonly T[]): T | undefined {
    const value = this.text(name)?.trim().toLowerCase();
    if (value === undefined) return undefined;
    const chosen = choices.find((choice) => choice.toLowerCase() === value);
    if (chosen === undefined) throw this.invalid(name, `must be one of ${choices.join(', ')}`);
    return chosen;
  }

  flag(name: string): boolean | undefined {
    const value = this.choice(name, ['true', 'false']);
    return value === undefined ? undefined : value === 'true';
  }

  positiveInteger(name: string): number | undefined {
    const value = this.text(name)?.trim();
    if (value === undefined) return undefined;
    if (!/^\d{1,15}$/.test(value) || Number(value) === 0) throw this.invalid(name, 'must be a whole number above 0');
    return Number(value);
  }

  /** A size as Spark spells it: `1048576`, `512k`, `10mb`. */
  byteSize(name: string): number | undefined {
    const value = this.text(name);
    if (value === undefined) return undefined;
    const match = /^(\d{1,15})\s*([kmgt]?)b?$/.exec(value.trim().toLowerCase());
    if (!match || Number(match[1]) === 0) throw this.invalid(name, "must be a size above 0, such as '64m' or '1g'");
    return Number(match[1]) * 1024 ** BYTE_UNITS.indexOf(match[2]);
  }

  /** The error for an option that was given. `problem` completes "Option 'k'='v' of <owner> ...". */
  invalid(name: string, problem: string): HeadraceError {
    const key = name.toLowerCase();
    const given = Object.hasOwn(this.properties, key) ? `='${shownValue(key, this.properties[key])}'` : '';
    const message = `Option '${name}'${given} of ${this.owner} ${problem}.`;
    return new HeadraceError('INVALID_ARGUMENT', message, this.positions.get(key));
  }

  /** Call once every reader has asked for its options. The value is not shown: it may be a secret. */
  refuseUnknown(): void {
    const known = new Set([...this.known].map((name) => name.toLowerCase()));
    const unknown = Object.keys(this.properties).find((key) => !known.has(key));
    if (unknown === undefined) return;
    const message = `Option '${unknown}' of ${this.owner} is not supported.${didYouMean(unknown, this.known)}`;
    throw new HeadraceError('UNSUPPORTED', message, this.positions.get(unknown));
  }
}
