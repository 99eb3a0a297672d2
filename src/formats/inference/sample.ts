/** What inference reads of a table's files, what it gives, and how it refuses to guess. */
import { concatBytes } from '../../columns/concat.ts';
import type { Schema } from '../../columns/types.ts';
import { HeadraceError } from '../../errors.ts';
import type { Options, Properties } from '../../options.ts';
import { type ByteSource, FILE_START } from '../format.ts';
import { Cursor, type Head, MAX_HEAD_BYTES } from '../records/cursor.ts';
import { encodingOption } from '../records/encoding.ts';
import { countLineEnds, findLines, isLineEnd } from '../records/lines.ts';
import { isUtf8 } from '../records/utf8.ts';

/** Of each file. */
export const SAMPLED_RECORDS = 1000;

export interface SampleFile extends ByteSource {
  /** As messages name it. */
  readonly name: string;
}

export interface Inferred {
  readonly columns: Schema;
  /** The options that the files need, and that were not given. */
  readonly properties: Properties;
}

export type Inference = (files: readonly SampleFile[], options: Options) => Promise<Inferred>;

export interface TextSample extends Head {
  readonly name: string;
}

/** `problem` is a clause, and `remedy` a sentence, both without a full stop. */
export function cannotInfer(problem: string, remedy: string): HeadraceError {
  return new HeadraceError('BAD_DATA', `The columns cannot be inferred: ${problem}. ${remedy}, or list the columns.`);
}

export async function textSamples(files: readonly SampleFile[], options: Options): Promise<TextSample[]> {
  const framing = { encoding: encodingOption(options), find: findLines, multiLine: false, oversizeAdvice: '' };
  const samples: TextSample[] = [];
  for (const file of files) {
    const cursor = await Cursor.open(file, framing, FILE_START, true);
    const { queue } = cursor.input;
    await queue.fill(MAX_HEAD_BYTES + 1).finally(() => cursor.close());
    const { name } = file;
    if (queue.damage) throw cannotInfer(`in ${name}, ${queue.damage.message}`, 'Put that right');
    const bytes = concatBytes(queue.peek(MAX_HEAD_BYTES));
    const isWhole = queue.size <= MAX_HEAD_BYTES;
    checkEncoding(name, isWhole ? bytes : bytes.subarray(0, bytes.findLastIndex((byte) => byte < 0x80) + 1));
    samples.push({ name, bytes, rest: isWhole ? 'nothing' : 'unreachable' });
  }
  return samples;
}

function checkEncoding(name: string, bytes: Uint8Array): void {
  if (isUtf8(bytes, 0, bytes.length)) return;
  let start = 0;
  for (let end = 0; end < bytes.length; end++) {
    if (!isLineEnd(bytes[end])) continue;
    if (!isUtf8(bytes, start, end)) break;
    start = end + 1;
  }
  const line = countLineEnds(bytes, 0, start) + 1;
  throw cannotInfer(
    `${name} line ${line} is not valid UTF-8`,
    "Set 'encoding' to its code page, such as 'windows-1252'",
  );
}
