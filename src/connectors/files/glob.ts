/** Hadoop's globs: `*`, `?`, `[a-z]`, `[^a]` or `[!a]`, and `{a,b}`, with `**` besides. RE2 runs them, and never backtracks. */
import { RE2JS, RE2JSException } from 're2js';
import { HeadraceError } from '../../errors.ts';
import { excerpt } from '../../sql/literals.ts';

const MAX_LENGTH = 65_536;
const TOKEN = new RegExp(
  [
    String.raw`\\(?<escaped>.)`,
    String.raw`\[(?<not>[!^]?)(?<members>(?:\[:\w+:\]|\\.|[^\\\]/]){1,100})\]`,
    String.raw`\{(?<first>\w)\.\.(?<last>\w)\}`,
    String.raw`(?<=^|[/{,])\*\*(?<folders>/|(?=$|[,}]))`,
    String.raw`\*+|.`,
  ].join('|'),
  'gsu',
);

/** With `below`, it also takes all that lies in a folder that it matches. Throws for a glob that cannot be used. */
export function globMatcher(glob: string, below = false): (path: string) => boolean {
  if (glob.length > MAX_LENGTH) {
    const message = `The glob '${excerpt(glob)}' is over ${MAX_LENGTH} characters long. Use "*" for some of its choices.`;
    throw new HeadraceError('LIMIT_EXCEEDED', message);
  }
  try {
    const program = RE2JS.compile(`^${sourceOf(glob)}${below ? '(?:/|$)' : '$'}`, RE2JS.DOTALL);
    return (path) => path !== '' && program.test(path);
  } catch (error) {
    if (!(error instanceof RE2JSException)) throw error;
    const message = `The glob '${excerpt(glob)}' has a range that runs backwards, an unknown class, or too many braces. Fix it.`;
    throw new HeadraceError('INVALID_ARGUMENT', message);
  }
}

/** A bracket or brace that is never closed is plain text. */
function sourceOf(glob: string): string {
  const parts: string[] = [];
  /** For each open brace, its place in `parts` and those of its commas. */
  const open: number[][] = [];
  for (const { 0: token, groups = {} } of glob.matchAll(TOKEN)) {
    if (token === '{') open.push([parts.length]);
    if (token === ',') open.at(-1)?.push(parts.length);
    const [brace, ...commas] = (token === '}' && open.pop()) || [];
    for (const comma of commas) parts[comma] = '|';
    // Around one choice, the braces may also be part of a name, as in a Windows GUID.
    if (brace !== undefined) parts[brace] = commas.length > 0 ? '(?:' : '\\{?';
    parts.push(brace === undefined ? partOf(token, groups) : commas.length > 0 ? ')' : '\\}?');
  }
  return parts.join('');
}

function partOf(token: string, { escaped, not, members, first, last, folders }: Record<string, string>): string {
  if (members) {
    const set = members.replace(/\\(.)/gsu, (_, sign: string) => (sign === '-' ? '\\-' : RE2JS.quote(sign)));
    // A name such as `copy[1]` is found as it is written, too.
    return not ? `[^/-/${set}]` : `(?:[${set}]|${RE2JS.quote(token)})`;
  }
  if (first) return `[${first}-${last}]`;
  if (folders !== undefined) return folders ? '(?:.*/)?' : '.*';
  if (token[0] === '*') return '[^/]*';
  return token === '?' ? '[^/]' : RE2JS.quote(escaped ?? token);
}
