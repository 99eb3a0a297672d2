/** The meaning of changes to a table with a primary key: `merge-engine` and `sequence.field`. No I/O. */
import { type Batch, concatBatches } from '../../columns/batch.ts';
import { concat } from '../../columns/concat.ts';
import { DELETE, INSERT, isRetraction, UPDATE_AFTER, UPDATE_BEFORE } from '../../columns/row-kinds.ts';
import { rowRange, take } from '../../columns/take.ts';
import { isValid } from '../../columns/validity.ts';
import type { Vector } from '../../columns/vector.ts';
import { type Comparator, nullableComparator } from '../../engine/kernels/order.ts';
import type { StoreOptions } from '../table-options.ts';
import { type Effects, noEffects } from './effects.ts';
import { columnsOf, type KeyIndex } from './key-index.ts';
import { sameRows } from './same-rows.ts';
import { comparableSequence } from './sequence.ts';

const NONE = -1;

/**
 * `index` is of the keys of `changes`. `old` are the table's rows with those keys, and `deletes` what is remembered of
 * them. A number that stands for a row counts through `old`, `changes` and `deletes` in turn.
 */
export function applyKeyed(
  options: StoreOptions,
  index: KeyIndex,
  old: Batch,
  changes: Batch,
  deletes: readonly Batch[],
): Effects {
  const effects = noEffects();
  const given = old.length === 0 ? changes : concatBatches([old, changes]);
  const compare = sequenceOrder(options, given, deletes);
  const { first, twins } = oldRowsByKey(index.idsOf(columnsOf(old, options.primaryKey)), index.size, compare);
  const latest = latestOfEachKey(first, index, deletes, given.length, compare);
  const live = first.slice();
  /** For an upsert that took effect, the row that it replaced. */
  const replaced = new Int32Array(given.length).fill(NONE);

  const { changelog } = effects;
  for (let change = 0, row = old.length; change < changes.length; change++, row++) {
    const id = index.ids[change];
    if (latest[id] !== NONE && compare(row, latest[id]) < 0) continue;
    const before = live[id];
    if (before !== NONE && before < old.length) {
      for (let twin = twins[before]; twin !== NONE; twin = twins[twin]) changelog.push(twin, DELETE);
    }
    latest[id] = row;
    if (changes.kinds && isRetraction(changes.kinds[change])) {
      if (before !== NONE) changelog.push(before, DELETE);
      live[id] = NONE;
    } else {
      if (before !== NONE) changelog.push(before, UPDATE_BEFORE);
      changelog.push(row, before === NONE ? INSERT : UPDATE_AFTER);
      replaced[row] = before;
      live[id] = row;
    }
  }

  const partial = options.mergeEngine === 'partial-update';
  const columns = partial ? given.columns.map((column) => withGapsFilled(column, replaced)) : given.columns;
  const same = sameRows(columns);
  for (let change = 0, row = old.length; change < changes.length; change++, row++) {
    const id = index.ids[change];
    if (latest[id] !== row) continue;
    if (live[id] === NONE) effects.remembered.push(row);
    const [before, after] = [first[id], live[id]];
    if (before !== NONE && after !== NONE && twins[before] === NONE && same(before, after)) continue;
    recordNetChange(effects, before, after, twins);
  }
  return { ...effects, rows: { length: given.length, columns } };
}

function recordNetChange(
  { removed, added, feed }: Omit<Effects, 'rows'>,
  before: number,
  after: number,
  twins: Int32Array,
) {
  if (before !== NONE) {
    for (let twin = twins[before]; twin !== NONE; twin = twins[twin]) {
      removed.push(twin);
      feed.push(twin, DELETE);
    }
    removed.push(before);
    feed.push(before, after === NONE ? DELETE : UPDATE_BEFORE);
  }
  if (after !== NONE) {
    added.push(after);
    feed.push(after, before === NONE ? INSERT : UPDATE_AFTER);
  }
}

/** Without a sequence all rows tie, and on a tie the later one wins. */
function sequenceOrder({ sequenceField }: StoreOptions, rows: Batch, deletes: readonly Batch[]): Comparator {
  if (sequenceField === undefined) return () => 0;
  const parts = [rows.columns[sequenceField], ...deletes.map(({ columns }) => columns[columns.length - 1])];
  const sequence = comparableSequence(concat(parts[0].type, parts));
  return nullableComparator(sequence, sequence);
}

/** Another writer may have stored a key twice. `first` is the row that counts, and `twins` chains the others to it. */
function oldRowsByKey(ids: Int32Array, keys: number, compare: Comparator) {
  const first = new Int32Array(keys).fill(NONE);
  const twins = new Int32Array(ids.length);
  for (let row = 0; row < ids.length; row++) {
    const rival = first[ids[row]];
    if (rival === NONE || compare(row, rival) >= 0) {
      twins[row] = rival;
      first[ids[row]] = row;
    } else {
      twins[row] = twins[rival];
      twins[rival] = row;
    }
  }
  return { first, twins };
}

/** What a change has to beat: the key's row, or if it has none its greatest remembered delete. */
function latestOfEachKey(
  first: Int32Array,
  index: KeyIndex,
  deletes: readonly Batch[],
  from: number,
  compare: Comparator,
) {
  const latest = first.slice();
  let row = from;
  for (const { length, columns } of deletes) {
    const ids = index.idsOf({ length, columns: columns.slice(0, -1) });
    for (let i = 0; i < length; i++, row++) {
      const id = ids[i];
      if (first[id] === NONE && (latest[id] === NONE || compare(row, latest[id]) > 0)) latest[id] = row;
    }
  }
  return latest;
}

/** Each NULL takes the value of the row that was replaced, which comes earlier and so is filled already. */
function withGapsFilled(column: Vector, replaced: Int32Array): Vector {
  if (!column.validity) return column;
  const sources = rowRange(0, replaced.length);
  for (let row = 0; row < sources.length; row++) {
    if (replaced[row] !== NONE && !isValid(column.validity, row)) sources[row] = sources[replaced[row]];
  }
  return take(column, sources);
}
