/** INPUT_FILE_NAME. Readers name the file of each batch, and `withFileNames` brings that to where it is asked for. */
import { STRING } from '../../columns/types.ts';
import { HeadraceError } from '../../errors.ts';
import type { Bound } from '../expression.ts';
import { define, type Family } from './function.ts';

export const INPUT_FILE_NAME = 'input_file_name';

function unplanned(): never {
  throw new HeadraceError(
    'UNSUPPORTED',
    'INPUT_FILE_NAME is not supported here. Call it in a SELECT that reads a table.',
  );
}

const CALL: Bound = { kind: 'call', id: INPUT_FILE_NAME, type: STRING, args: [], kernel: unplanned };

/** It stands straight above a scan. `compile` gives it its value, since a kernel sees no batch. */
export const FILE_OF_BATCH = { ...CALL, id: `${INPUT_FILE_NAME} of batch`, volatile: true };

export const INPUT_FILE: Family = {
  [INPUT_FILE_NAME]: define(
    'input_file_name()',
    'The URL of the file that the row was read from, or an empty string if it came from none.',
    { arity: [0, 0], bind: () => CALL },
  ),
};

/** As Spark gives it, with a space as `%20`. */
export function encodedUrl(url: string): string {
  return url.replace(/[\0- "#%<>?[\\\]^`{|}]/g, encodeURIComponent);
}
