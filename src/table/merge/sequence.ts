/** The values of `sequence.field`, in the form that they are compared in. */
import { BIGINT } from '../../columns/types.ts';
import type { Vector } from '../../columns/vector.ts';
import { caster } from '../../engine/cast/cast.ts';

/** A string counts as the integer that it spells, and as NULL if it spells none. */
export function comparableSequence(values: Vector): Vector {
  return (values.type.kind === 'string' && caster(values.type, BIGINT, { kind: 'try' })?.(values)) || values;
}
