/** The words and signs of SQL, and the lexer that finds them. */
import { createToken, type IToken, Lexer, type TokenType } from 'chevrotain';
import { HeadraceError, type Position } from '../errors.ts';
import { NON_RESERVED, RESERVED } from './keywords.ts';
import { endOfComment, endOfQuoted, locator } from './split.ts';

const category = (name: string, label: string, ...categories: TokenType[]) =>
  createToken({ name, label, pattern: Lexer.NA, categories });

/** Any identifier or keyword. */
export const Word = category('Word', 'a name');
export const Identifier = category('Identifier', 'a name', Word);
export const Operator = category('Operator', 'an operator');
export const Comparison = category('Comparison', 'an operator');
export const Prefix = category('Prefix', 'a value');

const keywords = new Map<string, TokenType>([
  ...RESERVED.map((word) => [word, category(word, word, Word)] as const),
  ...NON_RESERVED.map((word) => [word, category(word, word, Word, Identifier)] as const),
]);

export const K = Object.fromEntries(keywords) as Record<(typeof RESERVED | typeof NON_RESERVED)[number], TokenType>;

export function isKeyword(type: TokenType): boolean {
  return keywords.has(type.name);
}

/** A token that `endOf` measures. It gives -1 where there is none. */
function measured(name: string, label: string, starts: string, endOf: (text: string, start: number) => number) {
  const pattern = (text: string, start: number): [string] | null => {
    const end = endOf(text, start);
    return end < 0 ? null : [text.slice(start, end)];
  };
  return { name, label, pattern, start_chars_hint: [...starts], line_breaks: true };
}

function sign(text: string, ...categories: TokenType[]): TokenType {
  return createToken({ name: text, label: `"${text}"`, pattern: text, categories });
}

const Space = createToken({ name: 'Space', pattern: /\s+/, group: Lexer.SKIPPED });
const Comment = createToken({
  ...measured('Comment', 'a comment', '-/', (text, at) =>
    text.startsWith('--', at) || (text.startsWith('/*', at) && text[at + 2] !== '+') ? endOfComment(text, at) : -1,
  ),
  group: Lexer.SKIPPED,
});
export const Text = createToken(
  measured('Text', 'a quoted string', `'"rR`, (text, at) => {
    const quote = text[at] === 'r' || text[at] === 'R' ? at + 1 : at;
    return text[quote] === "'" || text[quote] === '"' ? endOfQuoted(text, quote) : -1;
  }),
);
export const Backticked = createToken({
  ...measured('Backticked', 'a name', '`', (text, at) => (text[at] === '`' ? endOfQuoted(text, at) : -1)),
  categories: [Word, Identifier],
});
export const Numeral = createToken({
  name: 'Numeral',
  label: 'a number',
  pattern: /(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?(bd|[lsydf])?(?!\w)/i,
});
const Bare = createToken({ name: 'Bare', pattern: /[\w\u00c0-\u1fff\u3040-\ud7ff]+/, categories: [Word, Identifier] });
export const HintOpen = createToken({ name: 'HintOpen', label: 'a hint', pattern: '/*+' });
/** Not a multiplication with a comment after it. */
export const HintClose = createToken({ name: 'HintClose', label: '"*/"', pattern: /\*\/(?!\*)/ });
const Unclosed = createToken({ name: 'Unclosed', pattern: /['"`]|\/\*/ });
const LongComparison = createToken({ name: 'LongComparison', pattern: /<=>|<=|>=|<>|!=|==/, categories: Comparison });
const OtherOperator = createToken({ name: 'OtherOperator', pattern: /\|\||<<|[/%&|^]/, categories: Operator });
/** No rule takes it, so the parser reports it along with what it expected. */
const Stray = createToken({ name: 'Stray', pattern: /=>|[\ud800-\udbff][\udc00-\udfff]/ });
const StrayCharacter = createToken({ name: 'StrayCharacter', pattern: /[\s\S]/ });

export const S = {
  arrow: sign('->'),
  cast: sign('::'),
  colon: sign(':'),
  comma: sign(','),
  dot: sign('.'),
  semicolon: sign(';'),
  open: sign('('),
  close: sign(')'),
  openBracket: sign('['),
  closeBracket: sign(']'),
  equals: sign('=', Comparison),
  less: sign('<', Comparison),
  greater: sign('>', Comparison),
  star: sign('*', Operator),
  plus: sign('+', Operator, Prefix),
  minus: sign('-', Operator, Prefix),
  tilde: sign('~', Prefix),
  bang: sign('!'),
};

const LEXED = [
  ...[Space, Comment, Text, Backticked, HintOpen, HintClose, Unclosed],
  ...[Numeral, Bare, Stray, LongComparison, OtherOperator],
  ...Object.values(S),
  StrayCharacter,
];

export const VOCABULARY = [...LEXED, ...keywords.values(), Word, Identifier, Operator, Comparison, Prefix];

let lexer: Lexer | undefined;

/** Also gives the position of the text's end, which has no token. */
export function tokenize(sql: string, origin: Position): { tokens: IToken[]; end: Position } {
  lexer ??= new Lexer(LEXED, { positionTracking: 'onlyOffset', skipValidations: true, safeMode: true });
  const { tokens } = lexer.tokenize(sql);
  const locate = locator(sql, origin);
  for (const token of tokens) {
    const at = locate(token.startOffset);
    token.payload = at;
    if (token.tokenType === Unclosed) throw unclosed(sql, token.startOffset, at);
    // One look-up a word is much cheaper than one pattern a keyword.
    const keyword = token.tokenType === Bare ? keywords.get(token.image.toUpperCase()) : undefined;
    if (keyword?.tokenTypeIdx) [token.tokenType, token.tokenTypeIdx] = [keyword, keyword.tokenTypeIdx];
  }
  return { tokens, end: locate(sql.trimEnd().length) };
}

export function positionOf(token: IToken): Position {
  return token.payload;
}

/** The token in capitals, to compare with words that are no keywords. */
export function wordOf(token: IToken): string {
  return token.image.toUpperCase();
}

function unclosed(sql: string, offset: number, at: Position): HeadraceError {
  const [what, closer] = sql[offset] === '/' ? ['comment', '*/'] : ['quote', sql[offset]];
  return new HeadraceError('SYNTAX_ERROR', `This ${what} is never closed. End it with ${closer}.`, at);
}
