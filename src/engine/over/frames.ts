/** Finds partitions, peers and frames in sorted rows, each in one pass. */
import type { Vector } from '../../columns/vector.ts';
import { type Comparator, nullableComparator } from '../kernels/order.ts';
import type { Edge, Over, SortedRows, Spans } from './window.ts';

/** The runs of rows that `order` does not tell apart. */
export function runsOf(length: number, order: Comparator): Spans {
  const [starts, ends] = [new Int32Array(length), new Int32Array(length)];
  for (let row = 1; row < length; row++) starts[row] = order(row - 1, row) === 0 ? starts[row - 1] : row;
  for (let row = length - 1; row >= 0; row--) ends[row] = starts[row + 1] === starts[row] ? ends[row + 1] : row + 1;
  return { starts, ends };
}

export function framesOf(over: Over, keys: readonly Vector[], rows: Pick<SortedRows, 'partitions' | 'peers'>): Spans {
  const { partitions, peers } = rows;
  const find = (edge: Edge, side: keyof Spans): Int32Array => {
    const past = +(side === 'ends');
    switch (edge.kind) {
      case 'unbounded':
        return partitions[side];
      case 'peers':
        return peers[side];
      case 'rows':
        return partitions.starts.map((start, row) =>
          Math.min(Math.max(row + edge.offset + past, start), partitions.ends[row]),
        );
      case 'value': {
        const [{ descending, nullsFirst }] = over.order;
        const order = nullableComparator(keys[edge.key], keys[edge.key + 1], descending, nullsFirst);
        let at = 0;
        return partitions.starts.map((start, row) => {
          at = Math.max(at, start);
          while (at < partitions.ends[row] && order(at, row) < past) at++;
          return at;
        });
      }
    }
  };
  return { starts: find(over.start, 'starts'), ends: find(over.end, 'ends') };
}
