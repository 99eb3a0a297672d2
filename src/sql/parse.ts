/** SQL text to syntax tree. The grammar is built on first use. */
import type { IToken } from 'chevrotain';
import type { DataType } from '../columns/types.ts';
import { HeadraceError, type Position } from '../errors.ts';
import type { Query, Statement, Written } from './ast.ts';
import { unsupported } from './diagnosis.ts';
import { StatementGrammar } from './grammar/statements.ts';
import { unquote } from './literals.ts';
import { type Substitution, substituted, writtenPlaces } from './substitution.ts';
import { Backticked, K, positionOf, S, Text, tokenize, wordOf } from './tokens.ts';

/** Tokens and the tree take about a hundred times the text's size. */
export const MAX_CHARACTERS = 1 << 20;
const START: Position = { line: 1, column: 1 };

let built: StatementGrammar | undefined;

function grammar(): StatementGrammar {
  built ??= new StatementGrammar();
  return built;
}

/** `origin` is where `sql` begins in its script. */
export function parseStatement(sql: string, origin = START): Statement {
  const { tokens, end } = tokensOf(sql, origin);
  if (tokens[0]?.tokenType === K.SET && tokens.length > 1) return setting(sql, tokens, end);
  return grammar().readStatement(sql, tokens, end, origin);
}

/** The statement with the substitutions made. Its positions are still those of what was written. */
export function parseAgain({ sql: written, origin }: Written, substitutions: readonly Substitution[]): Statement {
  const sql = substituted(written, substitutions);
  const { tokens, end } = tokensOf(sql, origin);
  const placeOf = writtenPlaces(written, origin, substitutions);
  for (const token of tokens) token.payload = placeOf(token.startOffset);
  return grammar().readStatement(sql, tokens, end, origin);
}

export function parseQuery(sql: string): Query {
  const { tokens, end } = tokensOf(sql, START);
  return grammar().readQuery(sql, tokens, end);
}

/** A type, or the fields of a struct: `id INT, name STRING`. */
export function parseType(text: string): DataType {
  const [, second] = tokensOf(text, START).tokens;
  const sql = second === undefined || [S.less, S.open].includes(second.tokenType) ? text : `STRUCT<${text}\n>`;
  const { tokens, end } = tokensOf(sql, START);
  return grammar().readType(sql, tokens, end);
}

function tokensOf(sql: string, origin: Position): { tokens: IToken[]; end: Position } {
  if (sql.length > MAX_CHARACTERS) {
    const message = `The statement has ${sql.length} characters, and the limit is ${MAX_CHARACTERS}. Split it up.`;
    throw new HeadraceError('LIMIT_EXCEEDED', message, origin);
  }
  const { tokens, end } = tokenize(sql, origin);
  while (tokens.at(-1)?.tokenType === S.semicolon) tokens.pop();
  return { tokens, end };
}

/** SET is outside the grammar, since a bare key or value is any text: `SET zone = Europe/Oslo`. */
function setting(sql: string, tokens: readonly IToken[], end: Position): Statement {
  const textOf = (run: readonly IToken[]) => {
    const last = run[run.length - 1];
    if (run.length === 1 && [Text, Backticked].includes(last.tokenType)) return unquote(last.image);
    return sql.slice(run[0].startOffset, last.startOffset + last.image.length);
  };
  const at = positionOf(tokens[0]);
  if (tokens.slice(1, 3).map(wordOf).join(' ') === 'TIME ZONE') {
    const key = { name: 'spark.sql.session.timeZone', at: positionOf(tokens[1]) };
    if (tokens.length === 4 && tokens[3].tokenType === Text)
      return { kind: 'set', key, value: textOf([tokens[3]]), at };
    if (tokens.length === 4 && wordOf(tokens[3]) === 'LOCAL') return { kind: 'set', key, value: 'UTC', at };
    throw unsupported('This form of SET TIME ZONE', at, "Quote a region or an offset, as in SET TIME ZONE '+05:30'.");
  }
  const equals = tokens.findIndex((token) => token.tokenType === S.equals);
  const keyTokens = tokens.slice(1, equals < 0 ? undefined : equals);
  const name = keyTokens.length > 0 ? textOf(keyTokens).trim() : '';
  if (!/^\S+$/.test(name) || equals === tokens.length - 1) {
    const place = equals === tokens.length - 1 ? end : positionOf(tokens[1]);
    throw new HeadraceError('SYNTAX_ERROR', "Expected SET, SET key or SET key = 'value'.", place);
  }
  const key = { name, at: positionOf(tokens[1]) };
  return { kind: 'set', key, value: equals < 0 ? undefined : textOf(tokens.slice(equals + 1)), at };
}
