/** Rewrites a regular expression from Java's syntax into RE2's, and refuses what would not mean the same there. */
import { HeadraceError } from '../../errors.ts';
import { excerpt } from '../../sql/literals.ts';

/**
 * Stands in the result for Java's `$`, which also matches before a last line break. RE2 cannot look ahead, so the
 * matcher puts in its place something that suits the text.
 */
export const END = '$';

export interface Translation {
  readonly source: string;
  /** In the order of the source: a group's name, `''` for a group without one, and `END`. */
  readonly groups: readonly string[];
}

const MAX_LENGTH = 10_000;
const MAX_NESTING = 100;

type Ranges = readonly (readonly [number, number])[];

const rangesOf = (pairs: string): Ranges =>
  Array.from({ length: pairs.length / 2 }, (_, i) => [pairs.charCodeAt(2 * i), pairs.charCodeAt(2 * i + 1)]);

/** Each class as its ranges' first and last characters, ascending. */
const CLASSES: ReadonlyMap<string, string> = new Map(
  Object.entries({
    d: '09',
    w: '09AZ__az',
    s: '\t\r  ',
    h: '\t\t  \xa0\xa0\u1680\u1680\u180e\u180e\u2000\u200a\u202f\u202f\u205f\u205f\u3000\u3000',
    v: '\n\r\x85\x85\u2028\u2029',
    Lower: 'az',
    Upper: 'AZ',
    ASCII: '\0\x7f',
    Alpha: 'AZaz',
    Digit: '09',
    Alnum: '09AZaz',
    Punct: '!/:@[`{~',
    Graph: '!~',
    Print: ' ~',
    Blank: '\t\t  ',
    Cntrl: '\0\x1f\x7f\x7f',
    XDigit: '09AFaf',
    Space: '\t\r  ',
  }),
);
const CONTROLS: Partial<Record<string, number>> = { t: 9, n: 10, f: 12, r: 13, e: 27, a: 7 };
const ANCHORS: Partial<Record<string, string>> = { '^': '\\A', '\\A': '\\A', '\\z': '\\z', '\\b': '\\b', '\\B': '\\B' };

interface Part {
  readonly source: string;
  readonly mayBeEmpty: boolean;
  /** It holds an `END`, after which nothing may be matched. */
  readonly ends?: boolean;
}

export function translate(pattern: string): Translation {
  if (pattern.length > MAX_LENGTH) {
    throw new HeadraceError('LIMIT_EXCEEDED', `A regular expression has at most ${MAX_LENGTH} characters. Shorten it.`);
  }
  return new Translator(pattern).whole();
}

export function refusal(pattern: string, what: string): HeadraceError {
  return new HeadraceError(
    'UNSUPPORTED',
    `In the regular expression '${excerpt(pattern)}', ${what} is not supported. Rewrite it without that.`,
  );
}

class Translator {
  private at = 0;
  private flags = { i: false, s: false };
  private quoting = false;
  private readonly groups: string[] = [];

  constructor(private readonly pattern: string) {}

  whole(): Translation {
    const { source } = this.alternatives(0);
    if (this.at < this.pattern.length) throw this.invalid('a ) that closes nothing');
    return { source, groups: this.groups };
  }

  private alternatives(depth: number): Part {
    if (depth > MAX_NESTING) throw refusal(this.pattern, `nesting over ${MAX_NESTING} deep`);
    const parts = [this.sequence(depth)];
    while (this.take(/\|/y)) parts.push(this.sequence(depth));
    const source = parts.map((part) => part.source).join('|');
    return { source, mayBeEmpty: parts.some((part) => part.mayBeEmpty), ends: parts.some((part) => part.ends) };
  }

  private sequence(depth: number): Part {
    let whole: Part = { source: '', mayBeEmpty: true };
    while (this.at < this.pattern.length && (this.quoting || !'|)'.includes(this.pattern[this.at]))) {
      if (whole.ends) throw refusal(this.pattern, 'anything after $');
      const part = this.atom(depth);
      if (!part) continue;
      const { source, mayBeEmpty, ends } = this.quoting ? part : this.repeated(part);
      whole = { source: whole.source + source, mayBeEmpty: whole.mayBeEmpty && mayBeEmpty, ends };
    }
    return whole;
  }

  private repeated(part: Part): Part {
    const [written, least] = this.take(/(?:[*+?]|\{(\d+)(?:,\d*)?\})[?+]?/y) ?? [];
    if (written === undefined) return part;
    if (written.length > 1 && written.endsWith('+')) throw refusal(this.pattern, `the possessive ${written}`);
    // Java and RE2 differ in whether a last, empty round counts.
    if (written[0] !== '?' && (part.mayBeEmpty || part.ends))
      throw refusal(this.pattern, 'repeating a part that can be empty');
    const mayBeEmpty = part.mayBeEmpty || '*?'.includes(written[0]) || Number(least) === 0;
    return {
      ...part,
      source: `(?:${part.source})${written.replace(/\d+/g, (count) => `${Number(count)}`)}`,
      mayBeEmpty,
    };
  }

  /** `undefined` for what only changes how the rest is read. */
  private atom(depth: number): Part | undefined {
    if (this.quoting || this.take(/\\Q/y)) return this.quoted();
    const anchor = ANCHORS[this.take(/\^|\\[AzbB](?!\{)/y)?.[0] ?? ''];
    if (anchor) return { source: anchor, mayBeEmpty: true };
    if (this.take(/\$|\\Z/y)) {
      this.groups.push(END);
      return { source: END, mayBeEmpty: true, ends: true };
    }
    if (this.take(/\(/y)) return this.group(depth);
    if (this.take(/[*+?{]/y)) throw this.invalid(`a misplaced ${this.pattern[this.at - 1]}`);
    if (this.take(/\./y))
      return { source: this.flags.s ? '(?s:.)' : '[^\\n\\r\\x{85}\\x{2028}\\x{2029}]', mayBeEmpty: false };
    return {
      source: this.take(/\[/y) ? this.bracketed() : `[${this.namedClass() ?? this.range(this.character())}]`,
      mayBeEmpty: false,
    };
  }

  private quoted(): Part | undefined {
    const [written = '\\E'] = this.take(/\\E|./suy) ?? [];
    this.quoting = written !== '\\E' && !this.take(/\\E/y);
    return written === '\\E'
      ? undefined
      : { source: `[${this.range(written.codePointAt(0) ?? 0)}]`, mayBeEmpty: false };
  }

  private group(depth: number): Part | undefined {
    const outer = this.flags;
    const [, on = '', off = '', closer] = this.take(/\?([a-zA-Z]*)(?:-([a-zA-Z]*))?([:)])/y) ?? [];
    const [other] = /[^is]/.exec(on + off) ?? [];
    if (other) throw refusal(this.pattern, `the flag (?${other})`);
    const isSet = (flag: 'i' | 's') => (outer[flag] || on.includes(flag)) && !off.includes(flag);
    this.flags = { i: isSet('i'), s: isSet('s') };
    if (closer === ')') return undefined;
    if (!closer) {
      const [, name = ''] = this.take(/\?<([a-zA-Z][a-zA-Z\d]*)>/y) ?? [];
      const [special] = this.take(/\?(?:<?[=!]|>)/y) ?? [];
      if (special)
        throw refusal(this.pattern, `${special === '?>' ? 'the atomic group' : 'the lookaround'} (${special}...)`);
      if (name && this.groups.includes(name)) throw this.invalid(`two groups named ${name}`);
      this.groups.push(name);
    }
    const inner = this.alternatives(depth + 1);
    if (!this.take(/\)/y)) throw this.invalid('a ( that is never closed');
    this.flags = outer;
    return { ...inner, source: `(${closer ? '?:' : ''}${inner.source})` };
  }

  private bracketed(): string {
    const opening = this.take(/\^/y) ? '[^' : '[';
    let members = '';
    while (members === '' || !this.take(/\]/y)) {
      if (this.take(/\[|&&/y)) throw refusal(this.pattern, 'a class inside a class, or &&,');
      const named = this.namedClass();
      const first = named ? 0 : this.character();
      members += named ?? this.range(first, this.take(/-(?![[\]])/y) ? this.character() : first);
    }
    return `${opening}${members}]`;
  }

  /** As members of a bracketed class. */
  private namedClass(): string | undefined {
    const [written, letter, braced, single] = this.take(/\\(?:([dwshvDWSHV])|[pP](?:\{(\w*)\}|(\w)))/y) ?? [];
    if (!written) return undefined;
    const name = letter?.toLowerCase() ?? braced ?? single;
    if (this.flags.i && /^(Lower|Upper|(Is)?L[ult])$/.test(name)) throw refusal(this.pattern, `${written} under (?i)`);
    const negated = written[1] < 'a';
    const known = letter || name.length > 1 ? CLASSES.get(name) : undefined;
    if (known) return (negated ? complement(rangesOf(known)) : rangesOf(known)).map(span).join('');
    const [, property] =
      /^(?:Is)?([LMNPSZ][a-z]?|C[cf])$/.exec(name) ??
      /^Is(Latin|Greek|Cyrillic|Han|Hiragana|Katakana|Hangul|Arabic|Hebrew|Thai)$/.exec(name) ??
      [];
    if (!property) throw refusal(this.pattern, written);
    return `\\${written[1]}{${property}}`;
  }

  private character(): number {
    const code = this.take(
      /\\(?:x([\da-fA-F]{2})|x\{([\da-fA-F]{1,6})\}|u([\da-fA-F]{4})|0([0-3][0-7]{2}|[0-7]{1,2}))/y,
    );
    if (code) {
      const value = code[4] ? Number.parseInt(code[4], 8) : Number.parseInt(code[1] ?? code[2] ?? code[3], 16);
      if (value >= 0xd800 && value <= 0xdfff) throw refusal(this.pattern, `the surrogate ${code[0]}`);
      return value;
    }
    const [, escaped, plain] = this.take(/\\(.)|([^\\])/suy) ?? [];
    if (escaped === undefined && plain === undefined) throw this.invalid('an unfinished [ or \\');
    if (escaped === undefined || !/[a-zA-Z\d]/.test(escaped)) return (escaped ?? plain).codePointAt(0) ?? 0;
    const control = CONTROLS[escaped];
    if (control === undefined)
      throw refusal(this.pattern, `${/[1-9k]/.test(escaped) ? 'the backreference ' : ''}\\${escaped}`);
    return control;
  }

  /** Java's (?i) folds only ASCII letters, and RE2's all, so the other case is spelt out here. */
  private range(first: number, last = first): string {
    if (last < first) throw this.invalid('a range that runs backwards');
    const letters = this.flags.i ? rangesOf('AZaz').map(([a, z]) => [Math.max(first, a), Math.min(last, z)]) : [];
    const folded = letters.filter(([a, z]) => a <= z).map(([a, z]) => span([a ^ 0x20, z ^ 0x20]));
    return span([first, last]) + folded.join('');
  }

  private take(sticky: RegExp): RegExpExecArray | null {
    sticky.lastIndex = this.at;
    const match = sticky.exec(this.pattern);
    if (match) this.at = sticky.lastIndex;
    return match;
  }

  private invalid(problem: string): HeadraceError {
    const message = `The regular expression '${excerpt(this.pattern)}' has ${problem}. Fix it; in a string, \\\\ makes the next sign plain.`;
    return new HeadraceError('INVALID_ARGUMENT', message);
  }
}

function span([first, last]: readonly [number, number]): string {
  return `\\x{${first.toString(16)}}-\\x{${last.toString(16)}}`;
}

function complement(ranges: Ranges): Ranges {
  const starts = [0, ...ranges.map(([, last]) => last + 1)];
  return starts
    .map((start, i) => [start, (ranges[i]?.[0] ?? 0x110000) - 1] as const)
    .filter(([first, last]) => first <= last);
}
