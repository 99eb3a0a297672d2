/** A regular expression in Java's syntax, run by RE2, which never backtracks. */
import { RE2JS, RE2JSException } from 're2js';
import { checkSteps } from '../functions/limits.ts';
import { END, refusal, translate } from './translate.ts';

/** Positions are in UTF-16 units. */
export interface Match {
  readonly start: number;
  readonly end: number;
  /** Empty for a group that took no part. */
  group(index: number): string;
}

const WHAT = 'Matching the regular expression';
const PLAIN = /^(?:[^\\^$.|?*+()[{]|\\[^a-zA-Z\d])+$/;

export class Pattern {
  /** The names of the groups, from group 1 on. */
  readonly names: readonly string[];
  private readonly source: string;
  /** RE2's numbers for the whole match and Java's groups, and for the empty groups that mark where a `$` matched. */
  private readonly groups = [0];
  private readonly ends: number[] = [];
  /** By the line break that ends the text. */
  private readonly programs = new Map<string, RE2JS>();
  /** What the pattern stands for, if it has no special signs. */
  private readonly plain?: string;

  constructor(readonly written: string) {
    const { source, groups } = translate(written);
    this.source = source;
    this.names = groups.filter((name) => name !== END);
    for (const [i, name] of groups.entries()) (name === END ? this.ends : this.groups).push(i + 1);
    if (PLAIN.test(written)) this.plain = written.replace(/\\(.)/gs, '$1');
    else this.programFor('');
  }

  test(text: string): boolean {
    return this.plain === undefined ? this.programFor(text).test(text) : text.includes(this.plain);
  }

  *matches(text: string): Generator<Match, undefined> {
    if (this.plain !== undefined) return yield* occurrences(text, this.plain);
    const matcher = this.programFor(text).matcher(text);
    for (let from = 0, steps = 0; from <= text.length && matcher.find(from); ) {
      // What a `$` took of the last line break is given back.
      const end = this.ends.map((mark) => matcher.start(mark)).find((at) => at >= 0) ?? matcher.end();
      const start = matcher.start();
      const group = (index: number) => {
        const first = matcher.start(this.groups[index]);
        return first < 0 ? '' : text.slice(first, Math.min(matcher.end(this.groups[index]), end));
      };
      yield { start, end, group };
      from = end > start ? end : end + ((text.codePointAt(end) ?? 0) > 0xffff ? 2 : 1);
      // Each search may read to the end of the text before it settles on a short match.
      steps += text.length - from;
      checkSteps(WHAT, steps);
    }
  }

  private programFor(text: string): RE2JS {
    const [lineBreak = ''] = (this.ends.length > 0 && /(?:\r\n|[\n\r\x85\u2028\u2029])$/.exec(text.slice(-2))) || [];
    const program = this.programs.get(lineBreak) ?? this.compile(lineBreak);
    checkSteps(WHAT, program.programSize() * text.length);
    return program;
  }

  private compile(lineBreak: string): RE2JS {
    try {
      const program = RE2JS.compile(this.source.replaceAll(END, lineBreak ? `()(?:${lineBreak})?\\z` : '()\\z'));
      this.programs.set(lineBreak, program);
      return program;
    } catch (error) {
      if (error instanceof RE2JSException)
        throw refusal(this.written, 'a count over 1000 or out of order, or an unknown class,');
      throw error;
    }
  }
}

function* occurrences(text: string, part: string): Generator<Match, undefined> {
  for (let start = text.indexOf(part); start >= 0; start = text.indexOf(part, start + part.length)) {
    yield { start, end: start + part.length, group: () => part };
  }
}
