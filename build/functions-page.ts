/** Makes docs/functions.md from the registry. Its test writes the page, under `npm run docs:functions`. */
import { fileURLToPath } from 'node:url';
import { ENTRIES, type Entry } from '../src/engine/functions/registry.ts';

export const PAGE_PATH = fileURLToPath(new URL('../docs/functions.md', import.meta.url));

const OPENING = `# Functions

<!-- Made by \`npm run docs:functions\`. Edit src/engine/functions or build/functions-page.ts. -->

Functions give the values and types of Spark's with ANSI mode off; most give NULL for a NULL argument. Any other
function is refused by name. Every aggregate takes \`DISTINCT\` and \`FILTER (WHERE ...)\`.

\`\`\`sql
SHOW FUNCTIONS LIKE 'regexp*|split*';
DESCRIBE FUNCTION lpad;
\`\`\`
`;

const CLOSING = `## Regular expressions

Patterns have Java's syntax, and run without backtracking. These are refused by name: lookaround, backreferences,
possessive and atomic forms, a class inside a class, flags other than \`(?i)\` and \`(?s)\`, counts over 1000, anything
after \`$\`, and repeating a part that can be empty, as in \`(a*)*\`.

[Limits](limits.md) has those on a pattern's size, and on the work and memory of one call.

## Differences from Spark

These come on top of [those of expressions](expressions.md#differences-from-spark).

- \`collect_set\` keeps the order read. \`try_sum\` is NULL only if the final total overflows.
- \`\\b\` knows only ASCII letters, as on Java 19 and later, and an empty match never splits a character in two.
- \`parse_url\` takes its key as plain text, and \`format_string\` needs a constant format.
- \`levenshtein\` with a NULL threshold is NULL, where Spark may give -1.
- Most functions read bytes that are not UTF-8 in a string as U+FFFD.
`;

function row({ signature, description, aliases }: Entry): string {
  const others = aliases.length > 0 ? ` Also ${aliases.map((alias) => `\`${alias}\``).join(', ')}.` : '';
  return `| ${[`\`${signature}\``, description + others].map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |\n`;
}

export function functionsPage(): string {
  const sections = [...new Set(ENTRIES.map((entry) => entry.family))].map((family) => {
    const rows = ENTRIES.filter((entry) => entry.family === family).map(row);
    return `## ${family}\n\n| Function | Result |\n| --- | --- |\n${rows.join('')}`;
  });
  return [OPENING, ...sections, CLOSING].join('\n');
}
