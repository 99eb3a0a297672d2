/** SQL text with the name of where it came from: reading it, and hiding its secrets. */
import { readFile } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import { messageOf } from '../errors.ts';
import { hasCode, WrongCall } from './terminal.ts';

export const LINE_END = /\r\n|\r|\n/;

export interface Script {
  /** Absent for text that was typed. */
  readonly name?: string;
  readonly text: string;
}

/** `-` is standard input. */
export async function readScript(file: string): Promise<Script> {
  if (file === '-') return decodeScript('standard input', await buffer(process.stdin));
  const bytes = await readFile(file).catch((error: unknown) => {
    const missing = hasCode(error, 'ENOENT') || hasCode(error, 'ENAMETOOLONG');
    const advice = missing ? 'there is no such file. Check the path, or give statements with -e' : messageOf(error);
    throw new WrongCall(`Cannot read "${hideSecrets(file)}": ${advice}.`);
  });
  return decodeScript(file, bytes);
}

export function decodeScript(name: string, bytes: Uint8Array): Script {
  const encoding = encodingOf(bytes);
  try {
    return { name, text: new TextDecoder(encoding, { fatal: true }).decode(bytes) };
  } catch {
    const line = new TextDecoder(encoding).decode(bytes).split('\uFFFD', 1)[0].split(LINE_END).length;
    throw new WrongCall(`${name} line ${line} is not valid ${encoding}. Save it as UTF-8.`);
  }
}

/** Without a byte order mark, UTF-16 shows by the zero half of its first character, which in SQL is ASCII. */
function encodingOf([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || second === 0) return 'UTF-16LE';
  if ((first === 0xfe && second === 0xff) || first === 0) return 'UTF-16BE';
  return 'UTF-8';
}

const SECRET_NAME =
  /(?:password|passphrase|secret|token|credential|jaas|user\.info|(?:access|private|api|keystore)[._-]?key)[\w.-]{0,64}['"`]?/;
const QUOTED = /'(?:[^'\\]|\\.|'')*'?|"(?:[^"\\]|\\.|"")*"?/;
/** Strings side by side are one, and a quote that was not escaped leaves bare text between them. */
const SECRET_VALUE = new RegExp(`(?:${QUOTED.source})(?:\\s*(?:${QUOTED.source})|[^\\s,;)'"])*`);
/** The value of a property with a telling name, or the password in a URL. */
const SECRET = new RegExp(
  `(${SECRET_NAME.source}(?:\\s*=\\s*|(?<=['"\`])\\s+))(${SECRET_VALUE.source}|(?<==\\s*)[^\\s,;)]+)|(://[^\\s/:@]*:)([^\\s/@]+)(?=@)`,
  'gis',
);

/** Puts a `*` for each character of a secret, so that every position stays where it was. */
export function hideSecrets(sql: string): string {
  return sql.replace(SECRET, (_, name?: string, value?: string, user?: string, password?: string) => {
    return `${name ?? user}${(value ?? password ?? '').replace(/[^\r\n]/gu, '*')}`;
  });
}
