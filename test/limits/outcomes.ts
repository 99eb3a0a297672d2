/** What may come of bad input: an answer, or an error of our own. Anything else is thrown on. */
import { HeadraceError } from '../../src/errors.ts';
import { ProjectError } from '../../src/flow/problems.ts';
import type { World } from '../simulation/world.ts';

/** The runtime's own words, in case such an error has been wrapped in one of ours. */
const SLIP =
  /Cannot read prop|is not a function\b(?! that)|is not iterable|call stack|allocation failed|Invalid (typed )?array length/;

/** `undefined` if the work is refused. */
export async function answerOf<T>(work: () => T | Promise<T>): Promise<T | undefined> {
  try {
    return await work();
  } catch (error) {
    if ((error instanceof HeadraceError || error instanceof ProjectError) && !SLIP.test(error.message))
      return undefined;
    throw error;
  }
}

/**
 * Runs the statements and the streams that they start, none of which may meet an error that is not ours. Gives the first
 * page of the last result, or `undefined` if they are refused.
 */
export async function settled(world: World, sql: string) {
  world.logged.length = 0;
  const response = await world.request('/v1/sql', { method: 'POST', body: JSON.stringify({ sql }) });
  const { results, error } = await response.json();
  await world.deliver();
  const fault = world.logged.find(({ event, error }) => (event === 'stream failed' ? SLIP.test(error) : error));
  if (fault || SLIP.test(error?.message)) throw new Error(fault?.error ?? error.message);
  return results?.at(-1)?.rows;
}
