/** Faults of a whole file, kept apart from the errors of its source, which may pass. */
import { messageOf } from '../../errors.ts';

/** The message is a clause without a full stop, as `BadRecord.cause` is. */
export class FileFault extends Error {}

export const WRONG_SIZE = 'a page has the wrong size';

export function corrupt(problem: string): FileFault {
  return new FileFault(`the Parquet file is corrupt: ${problem}`);
}

export function check(condition: boolean, problem: string): asserts condition {
  if (!condition) throw corrupt(problem);
}

/** Runs a library's decoder, whose errors can only mean that the bytes of `what` are bad. */
export function decoding<T>(what: string, decode: () => T): T {
  try {
    return decode();
  } catch (error) {
    if (error instanceof FileFault) throw error;
    // The runtime's own errors speak of the library's code, and not of the file.
    const isSlip = error instanceof TypeError || error instanceof RangeError;
    throw corrupt(`${what} cannot be decoded${isSlip ? '' : ` (${messageOf(error)})`}`);
  }
}

export function isCount(value: unknown): value is number {
  return typeof value === 'number' && Number.isSafeInteger(value) && value >= 0;
}
