/** Headrace's SQL, as far as colouring and completing need it. */
import { SQLDialect } from '@codemirror/lang-sql';
import { NON_RESERVED, RESERVED } from '../../sql/keywords.ts';

const TYPES =
  'array bigint binary boolean date decimal double float int interval map smallint string struct timestamp timestamp_ntz tinyint';
const KEYWORDS: readonly string[] = [...RESERVED, ...NON_RESERVED];

export const DIALECT = SQLDialect.define({
  keywords: KEYWORDS.join(' ').toLowerCase(),
  types: TYPES,
  backslashEscapes: true,
  doubleQuotedStrings: true,
  identifierQuotes: '`',
});

/** Quotes any keyword, since even one that is not reserved may be read as one in some place. */
export function quoted(name: string): string {
  const isPlain = /^[a-z_]\w*$/i.test(name) && !KEYWORDS.includes(name.toUpperCase());
  return isPlain ? name : `\`${name.replaceAll('`', '``')}\``;
}
