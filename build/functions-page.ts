/** Makes docs/functions.md from the registry. As a script, it writes the page. */
import { writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { ENTRIES, type Entry } from '../src/engine/functions/registry.ts';

export const PAGE_PATH = fileURLToPath(new URL('../docs/functions.md', import.meta.url));

const OPENING = `# Functions

<!-- Made by \`npm run docs:functions\`. Edit src/engine/functions or build/functions-page.ts. -->

Functions give the values and types of Spark's with ANSI mode off; most give NULL for a NULL argument. Any other
function, such as \`rand\` or \`uuid\`, is refused by name. Every aggregate takes \`DISTINCT\` and \`FILTER (WHERE ...)\`.

\`\`\`sql
SHOW FUNCTIONS LIKE 'regexp*|split*';
DESCRIBE FUNCTION lpad;
\`\`\`
`;

const CLOSING = `## Regular expressions

Patterns have Java's syntax, and run without backtracking. These are refused by name: lookaround, backreferences,
possessive and atomic forms, a class inside a class, flags other than \`(?i)\` and \`(?s)\`, counts over 1000, anything
after \`$\`, and repeating a part that can be empty, as in \`(a*)*\`.

## Limits

| What | Limit |
| --- | --- |
| The results of one call for one batch of rows | 64 MB |
| A regular expression | 10,000 characters, nested 100 deep |
| Searching, matching or \`levenshtein\` on one value | A billion steps, counted for the worst case in a pattern |

## Differences from Spark

- Powers, logarithms and trigonometry can differ in the last digits.
- \`collect_set\` keeps the order read. \`try_sum\` is NULL only if the final total overflows.
- \`\\b\` knows only ASCII letters, as on Java 19 and later, and an empty match never splits a character in two.
- \`parse_url\` takes its key as plain text, and \`format_string\` needs a constant format.
- \`levenshtein\` with a NULL threshold is NULL, where Spark may give -1.
- Most functions read bytes that are not UTF-8 in a string as U+FFFD.
- \`AND\`, \`OR\` and \`coalesce\` compute all their arguments. Use \`CASE\` to guard a call that can fail.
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

if (process.argv[1] === fileURLToPath(import.meta.url)) writeFileSync(PAGE_PATH, functionsPage());
