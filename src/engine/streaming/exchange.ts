/** Passes an aggregation's partial states between the functions that share a batch. */

import { concat } from '../../columns/concat.ts';
import { take } from '../../columns/take.ts';
import { BINARY } from '../../columns/types.ts';
import { type BytesVector, byteSize } from '../../columns/vector.ts';
import { KeyTable } from '../kernels/key-table.ts';
import type { StateEntries } from './context.ts';
import type { Step } from './flow.ts';
import type { Piece } from './partial-aggregation.ts';
import { Partials } from './partials.ts';
import { decodeRows, encodeKeys, encodeRows } from './row-codec.ts';
import type { Aggregation } from './stored-aggregation.ts';

/** What several tasks made is merged up to this much at a time, so that the state is asked once for all of it. */
const GATHERED_BYTES = 4 << 20;

export async function* exchanged(
  pieces: AsyncIterable<Piece>,
  aggregation: Aggregation,
  step: Step,
): AsyncGenerator<Piece> {
  if (!step.exchange) return yield* pieces;
  const gathered: StateEntries[] = [];
  let bytes = 0;
  for await (const entries of step.exchange(encoded(pieces))) {
    if (bytes >= GATHERED_BYTES) {
      yield merged(gathered.splice(0), aggregation, step.now, true);
      bytes = 0;
    }
    gathered.push(entries);
    bytes += byteSize(entries.keys) + byteSize(entries.values);
  }
  if (gathered.length > 0) yield merged(gathered, aggregation, step.now, false);
}

async function* encoded(pieces: AsyncIterable<Piece>): AsyncGenerator<StateEntries> {
  for await (const { keys, states, length } of pieces)
    yield { keys: encodeKeys(keys, length), values: encodeRows(states, length) };
}

function merged(
  parts: readonly StateEntries[],
  { aggregates, keyTypes }: Aggregation,
  now: number,
  recurs: boolean,
): Piece {
  const all = (side: keyof StateEntries) =>
    concat(
      BINARY,
      parts.map((part) => part[side]),
    ) as BytesVector;
  const [keys, partials] = [all('keys'), new Partials(aggregates, now, false)];
  const { ids, newRows } = new KeyTable().add([keys], keys.length);
  const { length } = newRows;
  partials.merge(decodeRows(partials.types, all('values')), ids, length);
  return {
    length,
    keys: decodeRows(keyTypes, take(keys, newRows) as BytesVector),
    states: partials.export(length),
    recurs,
  };
}
