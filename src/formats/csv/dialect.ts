/** How a CSV file is written, from Spark's options and with its defaults. */
import { BACKSLASH, QUOTE } from '../../columns/text/ascii.ts';
import { utf8 } from '../../columns/values.ts';
import type { Options } from '../../options.ts';

/** Stands for a character that the dialect does not have. No byte equals it. */
export const NONE = -1;

export interface Dialect {
  readonly delimiter: Uint8Array;
  readonly quote: number;
  readonly escape: number;
  readonly comment: number;
  readonly nullValue: Uint8Array;
  readonly multiLine: boolean;
  readonly trimsStart: boolean;
  readonly trimsEnd: boolean;
  /** The fields that a record lacks are NULL, and no fault. */
  readonly padsRecords?: boolean;
  /** A line of nothing but delimiters is no row. */
  readonly skipsEmptyRows?: boolean;
}

/** Those that are looked for in a file when none is given. */
export const USUAL_DELIMITERS = [',', ';', '\t', '|'];

export function delimiterOption(delimiter: string): string {
  return `'delimiter'='${delimiter.replace('\t', '\\t')}'`;
}

const ESCAPES = new Map([
  ['\\t', '\t'],
  ['\\\\', '\\'],
]);

/** A message is one record, so the options that find the records of a file are not read for it. */
export function dialectOptions(options: Options, of: 'file' | 'message' = 'file'): Dialect {
  const delimiter = unescaped(options.text('delimiter', 'sep') ?? ',');
  const quote = character(options, 'quote') ?? QUOTE;
  const invalid = (problem: string) =>
    options.invalid(options.text('sep') === undefined ? 'delimiter' : 'sep', problem);
  if (delimiter === '' || /[\r\n]/.test(delimiter)) throw invalid('must be one or more characters, and no line end');
  if (utf8(delimiter).includes(quote)) throw invalid("holds the quote character. Set another 'quote'");
  return {
    delimiter: utf8(delimiter),
    quote,
    escape: character(options, 'escape') ?? BACKSLASH,
    comment: (of === 'file' ? character(options, 'comment') : undefined) ?? NONE,
    nullValue: utf8(options.text('nullValue') ?? ''),
    multiLine: of === 'message' || (options.flag('multiLine') ?? false),
    trimsStart: options.flag('ignoreLeadingWhiteSpace') ?? false,
    trimsEnd: options.flag('ignoreTrailingWhiteSpace') ?? false,
  };
}

/** `\t`, `\\` and `\u0001` mean the same whether or not SQL or YAML has already undone them. */
function unescaped(text: string): string {
  return text.replace(
    /\\(?:[t\\]|u[\da-fA-F]{4})/g,
    (sequence) => ESCAPES.get(sequence) ?? String.fromCharCode(Number.parseInt(sequence.slice(2), 16)),
  );
}

function character(options: Options, name: string): number | undefined {
  const given = options.text(name);
  if (given === undefined) return undefined;
  const text = unescaped(given);
  if (text === '' || text === '\0') return NONE;
  if (utf8(text).length > 1 || /[\r\n]/.test(text))
    throw options.invalid(name, 'must be one ASCII character, or empty');
  return text.charCodeAt(0);
}
