/** Says why parsing stopped: SQL that Headrace does not run, a misspelt keyword, or what else was expected. */

import { EOF, type IToken, type TokenType } from 'chevrotain';
import { distance } from 'fastest-levenshtein';
import { didYouMean, HeadraceError, nearest, type Position } from '../errors.ts';
import { isSecretKey } from '../options.ts';
import { excerpt } from './literals.ts';
import { isKeyword, positionOf, S, Text, wordOf } from './tokens.ts';

const named = (words: string, name: (word: string) => string) =>
  words.split(' ').map((word) => [word, name(word)] as const);

/** Words that begin a clause we lack. None of them is taken for an alias without AS. */
export const UNSUPPORTED_CLAUSES: ReadonlyMap<string, string> = new Map([
  ...named('UNPIVOT TABLESAMPLE', (word) => word),
  ['COLLATE', 'COLLATE'],
  ...named('SORT CLUSTER CLUSTERED DISTRIBUTE', (word) => `${word} BY`),
]);

const UNSUPPORTED_WORDS: ReadonlyMap<string, string> = new Map([
  ...UNSUPPORTED_CLAUSES,
  ...named('WITH PARTITION DEFAULT GENERATED CONSTRAINT UNIQUE CHECK FILTER PURGE', (word) => word),
  ['/*+', "A hint anywhere but after SELECT or a table's name in FROM"],
  ['WATERMARK', 'A WATERMARK anywhere but straight after a table or subquery, before its alias,'],
  ['ROW', 'ROW FORMAT'],
  ['->', "A lambda (->) anywhere but among a function's arguments"],
  ['=>', 'A named argument (=>)'],
]);

/** The beginnings of the statements that we lack. */
const UNSUPPORTED_STATEMENT = new RegExp(
  `^(${[
    'RESTORE|USE|RESET|LOAD|REFRESH|ANALYZE|REPLACE',
    'CACHE|UNCACHE|GRANT|REVOKE|MSCK|BEGIN|COMMIT|ROLLBACK|CALL|DECLARE|CREATE OR REPLACE (?!VIEW)\\w+',
    '(CREATE|DROP) (GLOBAL )?(TEMP|TEMPORARY|MATERIALIZED) VIEW|ALTER VIEW',
    '(CREATE|DROP|ALTER) (TEMP |TEMPORARY )?(DATABASE|SCHEMA|FUNCTION|INDEX|CATALOG)',
    'CREATE (TEMP|TEMPORARY) TABLE',
    'SHOW (DATABASES|SCHEMAS|CATALOGS|COLUMNS|PARTITIONS|CREATE TABLE)',
    '(DESC|DESCRIBE) (DETAIL|QUERY|DATABASE|SCHEMA)',
  ].join('|')})\\b`,
);

const MOST_LISTED = 20;

export function unsupported(what: string, at: Position, advice = 'Rewrite the statement without it.'): HeadraceError {
  return new HeadraceError('UNSUPPORTED', `${what} is not supported. ${advice}`, at);
}

/** `expected(token)` is what the grammar could have taken in that token's place. */
export function diagnose(
  tokens: readonly IToken[],
  found: IToken,
  end: Position,
  expected: (token: IToken | undefined) => TokenType[],
): HeadraceError {
  const statement = UNSUPPORTED_STATEMENT.exec(tokens.slice(0, 4).map(wordOf).join(' '));
  if (statement) return unsupported(statement[0], positionOf(tokens[0]), 'The manual lists the statements there are.');
  const atEnd = found.tokenType === EOF;
  const at = atEnd ? end : positionOf(found);
  const index = atEnd ? tokens.length : tokens.indexOf(found);
  if (!atEnd && followsSecretKey(tokens, index)) {
    const advice = "Put each value in single quotes, and write a quote inside one as \\'";
    return new HeadraceError(
      'SYNTAX_ERROR',
      `Unexpected text after a secret option. Expected ${describe(expected(found))}. ${advice}.`,
      at,
    );
  }
  if (/^[‘’“”„]/.test(found.image)) {
    const advice = "An editor may have curled it: write the straight quote, '";
    return new HeadraceError('SYNTAX_ERROR', `Unexpected ${found.image[0]}. ${advice}, in its place.`, at);
  }
  if ([index, index - 1].some((i) => tokens[i]?.image === '|' && tokens[i + 1]?.image === '>'))
    return unsupported('The pipe operator (|>)', at, 'Write it as a SELECT.');
  const clause = UNSUPPORTED_WORDS.get(wordOf(found));
  if (clause) return unsupported(clause, at);

  const keywordsAt = (token: IToken) => expected(token).flatMap((type) => (isKeyword(type) ? [type.name] : []));
  if (found.tokenType === S.openBracket && keywordsAt(found).includes(tokens[index + 1]?.tokenType.name)) {
    const advice = 'Square brackets in a synopsis mark an optional part: write that part without them, or leave it out';
    return new HeadraceError('SYNTAX_ERROR', `Unexpected "[". ${advice}.`, at);
  }
  // A misspelt keyword may pass for an alias, so that parsing stops only at the token after it.
  const keywords = keywordsAt(found);
  const before = tokens[index - 1];
  const suspects = before && keywordsAt(before).includes('AS') ? [found, before] : [found];
  const misspelt = suspects.find((token) => isMisspelt(token, keywords));
  if (misspelt) {
    const message = `Unexpected "${misspelt.image}".${didYouMean(misspelt.image, closest(misspelt, keywords))}`;
    return new HeadraceError('SYNTAX_ERROR', message, positionOf(misspelt));
  }
  const what = atEnd ? 'The statement ends too soon' : `Unexpected ${shown(found)}`;
  return new HeadraceError('SYNTAX_ERROR', `${what}. Expected ${describe(expected(found))}.`, at);
}

/** Whether a token may be part of a secret whose quotes are wrong: an option of that kind began since the last comma. */
function followsSecretKey(tokens: readonly IToken[], index: number): boolean {
  for (let at = index - 1; at > 0 && tokens[at].tokenType !== S.comma; at--) {
    const written = tokens.slice(Math.max(at - 6, 0), at + 1).map(({ image }) => image.slice(0, 80));
    const key = /(?:kafka|registry|auth)\.[\w.]+(?=['"]?$)/i.exec(written.join(''))?.[0];
    if (key && isSecretKey(key)) return true;
  }
  return false;
}

/** A string is not quoted back: it may be a password. */
function shown(token: IToken): string {
  return token.tokenType === Text ? 'string' : `"${excerpt(token.image)}"`;
}

/** Swapped letters are the commonest slip, yet count as two edits. */
function closest(token: IToken, keywords: string[]): string[] {
  const letters = (word: string) => [...word].sort().join('');
  const shuffled = keywords.filter((keyword) => letters(keyword) === letters(wordOf(token)));
  return shuffled.length > 0 ? shuffled : keywords;
}

function isMisspelt(token: IToken, keywords: string[]): boolean {
  const word = wordOf(token);
  if (!/^[A-Z_]{2,20}$/.test(word) || keywords.includes(word)) return false;
  const best = nearest(word, closest(token, keywords));
  return best !== undefined && distance(word, best) <= (word.length > 3 ? 2 : word.length - 2);
}

function describe(types: readonly TokenType[]): string {
  const labels = [...new Set(types.map((type) => type.LABEL ?? 'the end of the statement'))];
  if (labels.includes('CASE')) return 'an expression';
  // After an expression, the many ways to lengthen it would crowd out the clauses that may follow.
  const lengthening =
    /^(an operator|"\."|"\["|"::"|"\("|a quoted string|DIV|NOT|IN|IS|[IR]?LIKE|REGEXP|FILTER|OVER|IGNORE|RESPECT|BETWEEN|AND|OR)$/;
  const listed = labels.includes('an operator') ? labels.filter((label) => !lengthening.test(label)) : labels;
  if (listed.length === 0) return labels[labels.length - 1];
  if (listed.length > MOST_LISTED) listed.splice(MOST_LISTED - 1, listed.length - MOST_LISTED);
  return listed.length === 1 ? listed[0] : `${listed.slice(0, -1).join(', ')} or ${listed[listed.length - 1]}`;
}
