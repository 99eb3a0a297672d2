/** Which workerd the local queue gives a message to. */
import { expect, test } from 'vitest';
import { leastBusy } from '../../local/workers.ts';

test.each([
  ['the last of those that are idle', [[], [], [5]], 1],
  ['the one with the fewest invocations', [[1], [2, 3]], 0],
  ['the one that has just begun a trigger, and not the one whose batch sent it', [[200], [100]], 0],
  ['the same, when the batch is on the first', [[100], [200]], 1],
])('a task goes to %s', (_, running, chosen) => {
  expect(leastBusy(running)).toBe(chosen);
});
