/** Whether the state that a stream has built up can serve a changed query. */
import { HeadraceError } from '../errors.ts';
import { parseQuery } from '../sql/parse.ts';
import type { Checkpoint, StreamDefinition } from './checkpoint.ts';
import { planStream } from './query.ts';

/** Both queries are planned now, so that a new version's way of spelling a signature makes no difference. */
export function checkStateFits({ name, batch, definition }: Checkpoint, changed: StreamDefinition): void {
  const misfit = batch > 0 && misfitOf(definition, changed);
  if (!misfit) return;
  const remedy = `Use another name, or DROP STREAM ${name} to start afresh.`;
  throw new HeadraceError('CONFLICT', `Stream "${name}" exists, and ${misfit}. ${remedy}`);
}

function misfitOf(before: StreamDefinition, after: StreamDefinition): string | undefined {
  const [kept, needed] = [before, after].map((definition) => {
    const { states } = planStream(parseQuery(definition.sql), definition);
    return new Map(states.map(({ name, signature }) => [name, signature]));
  });
  const name = [...kept.keys(), ...needed.keys()].find((each) => kept.get(each) !== needed.get(each));
  if (name === undefined) {
    const { zone = 'UTC' } = before;
    return kept.size > 0 && zone !== (after.zone ?? 'UTC')
      ? `its state was built in the time zone '${zone}'`
      : undefined;
  }
  if (!kept.has(name))
    return `it kept no state for [${needed.get(name)}], so the rows that it has read would not count`;
  const instead = needed.has(name) ? `while this query needs [${needed.get(name)}]` : 'which this query would lose';
  return `its state holds [${kept.get(name)}], ${instead}`;
}
