/**
 * The base of the grammar: names, strings and nesting. Each further file extends the one before it. Chevrotain first
 * runs every rule on dummy tokens to record it, so whatever inspects a result or throws goes inside `ACTION`. It looks
 * one token ahead and takes the first alternative that fits; a `GATE` looks further.
 */
import { EmbeddedActionsParser, type IToken, type TokenType, tokenMatcher } from 'chevrotain';
import { HeadraceError } from '../../errors.ts';
import type { Name, Span, Text } from '../ast.ts';
import { unsupported } from '../diagnosis.ts';
import type { Expectations } from '../expectations.ts';
import { excerpt, unquote } from '../literals.ts';
import { Backticked, Identifier, positionOf, Text as Quoted, S, VOCABULARY, wordOf } from '../tokens.ts';

/** Each level costs some forty stack frames. */
const MAX_NESTING = 100;

export function nameOf(token: IToken): Name {
  return { name: token.tokenType === Backticked ? unquote(token.image) : token.image, at: positionOf(token) };
}

export function refuseRepeats(names: readonly Name[], what: string): void {
  const seen = new Set<string>();
  for (const { name, at } of names) {
    if (seen.has(name.toLowerCase())) {
      throw new HeadraceError('INVALID_ARGUMENT', `${what} "${name}" is given twice. Keep one.`, at);
    }
    seen.add(name.toLowerCase());
  }
}

/** `clause` is the words before the number. */
export function wholeNumber(token: IToken, clause: string): number {
  if (/^\d{1,15}$/.test(token.image)) return Number(token.image);
  const message = `${clause} needs a whole number, such as 100, and not ${excerpt(token.image)}.`;
  throw new HeadraceError('INVALID_ARGUMENT', message, positionOf(token));
}

export class NameGrammar extends EmbeddedActionsParser {
  protected nesting = 0;

  constructor(lookaheadStrategy: Expectations) {
    const errorMessageProvider = lookaheadStrategy.messages;
    super(VOCABULARY, { lookaheadStrategy, errorMessageProvider, maxLookahead: 1, skipValidations: true });
  }

  protected identifier = this.RULE('identifier', (): Name => {
    const name = nameOf(this.CONSUME(Identifier));
    if (name.name === '') throw new HeadraceError('SYNTAX_ERROR', 'A name cannot be empty.', name.at);
    return name;
  });

  protected tableName = this.RULE('tableName', (): Name => {
    const parts: Name[] = [];
    this.AT_LEAST_ONE_SEP({ SEP: S.dot, DEF: () => parts.push(this.SUBRULE(this.identifier)) });
    return this.ACTION(() => {
      const database = parts.slice(0, -1).map((part) => part.name);
      if (database.length === 0 || database.join('.').toLowerCase() === 'default') return parts[parts.length - 1];
      throw unsupported(`The database "${database.join('.')}"`, parts[0].at, 'Every table is in "default".');
    });
  });

  protected nameList = this.RULE('nameList', (): Name[] => {
    const names: Name[] = [];
    this.CONSUME(S.open);
    this.AT_LEAST_ONE_SEP({ SEP: S.comma, DEF: () => names.push(this.SUBRULE(this.identifier)) });
    this.CONSUME(S.close);
    return names;
  });

  protected text = this.RULE('text', (): Text => {
    const token = this.CONSUME(Quoted);
    return { text: unquote(token.image), at: positionOf(token) };
  });

  /** Whether the tokens from `first` on, counted from 1, are these. A string stands for a word that is no keyword. */
  protected sees(first: number, ...wanted: (TokenType | string)[]): boolean {
    return wanted.every((each, i) => {
      const token = this.LA(first + i);
      return typeof each === 'string' ? wordOf(token) === each : tokenMatcher(token, each);
    });
  }

  protected spanned<T>(rule: () => T): [T, Span] {
    const start = this.ACTION(() => this.LA(1).startOffset);
    const result = rule();
    return [result, { start, end: this.ACTION(() => this.LA(0).startOffset + this.LA(0).image.length) }];
  }

  /** Refuses `what` at the next token if `found` says so. */
  protected refuse(what: string, found: () => boolean, advice?: string): void {
    this.ACTION(() => {
      if (found()) throw unsupported(what, positionOf(this.LA(1)), advice);
    });
  }

  /** Wraps every rule that can reach itself, so that no statement overflows the stack. */
  protected nested<T>(rule: () => T): T {
    if (++this.nesting > MAX_NESTING) {
      const message = `The statement nests more than ${MAX_NESTING} levels deep. Flatten it.`;
      throw new HeadraceError('LIMIT_EXCEEDED', message, positionOf(this.LA(0)));
    }
    const result = rule();
    this.nesting--;
    return result;
  }
}
