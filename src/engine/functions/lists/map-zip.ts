/** MAP_ZIP_WITH, which lines two maps up by their keys. */
import { concat } from '../../../columns/concat.ts';
import { take } from '../../../columns/take.ts';
import { arrayOf, mapOf } from '../../../columns/types.ts';
import type { ListVector } from '../../../columns/vector.ts';
import { cast } from '../../cast/cast.ts';
import { type Bound, call, type Kernel } from '../../expression.ts';
import { KeyTable } from '../../kernels/key-table.ts';
import { integers, withOwnItems } from '../../kernels/rows.ts';
import { intsOf } from '../dates/instants.ts';
import type { Invocation } from '../function.ts';
import { closure, metered } from './closure.ts';
import {
  checkedMaps,
  keysAndValues,
  mapArgument,
  meetingType,
  NO_ITEM,
  ownersOf,
  pickLists,
  takeOrNull,
} from './items.ts';

export function bindMapZip(invocation: Invocation): Bound {
  const given = [0, 1].map((i) => mapArgument(invocation, i));
  const key = meetingType(invocation, given[0].type.key, given[1].type.key, true);
  const lambda = closure(invocation, 2, [key, ...given.map(({ type }) => type.value)]);
  const type = mapOf(key, lambda.type);
  const kernel: Kernel = ([first, second, ...captured]) => {
    const maps = [first, second].map((vector) => withOwnItems(vector as ListVector));
    const table = new KeyTable();
    const [own, others] = maps.map(
      (map) => table.add([integers(ownersOf(map)), keysAndValues(map)[0]], map.items.length).ids,
    );
    // The first map's keys all differ, so each has its position as its id. Those that only the second has come after.
    const matches = new Int32Array(own.length + others.length).fill(NO_ITEM);
    for (let item = 0; item < others.length; item++) matches[others[item]] = item;
    const positions = integers(matches.map((_, id) => id));
    const lists = pickLists(arrayOf(positions.type), positions, maps, (row, pick) => {
      for (let item = maps[0].offsets[row]; item < maps[0].offsets[row + 1]; item++) pick(item);
      for (let item = maps[1].offsets[row]; item < maps[1].offsets[row + 1]; item++)
        if (others[item] >= own.length) pick(others[item]);
    });
    const ids = intsOf(lists.items);
    const [[ownKeys, ownValues], [otherKeys, otherValues]] = maps.map(keysAndValues);
    const keys = take(
      concat(key, [ownKeys, otherKeys]),
      ids.map((id) => (id < own.length ? id : own.length + matches[id])),
    );
    const values = [
      takeOrNull(
        ownValues,
        ids.map((id) => (id < own.length ? id : NO_ITEM)),
      ),
      takeOrNull(
        otherValues,
        ids.map((id) => matches[id]),
      ),
    ];
    return checkedMaps(type, lists, keys, lambda.run([keys, ...values], captured, ownersOf(lists)), invocation.name);
  };
  const args = given.map((map) => cast(map, mapOf(key, map.type.value)));
  return call(`map_zip_with ${lambda.id}`, type, [...args, ...lambda.captured], metered(kernel));
}
