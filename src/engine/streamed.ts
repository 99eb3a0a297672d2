/** Fits a plan to one input that never ends. What lies off that input's path is an ordinary query. */
import type { Name } from '../sql/ast.ts';
import { inputsOf, type Plan, statefulOperator } from './plan.ts';

/** The plan with `streamed` on the probe side of each join, or else what stands in the way, as SQL spells it. */
export function streamedPlan(plan: Plan, streamed: Name): Plan | string {
  const reads = (part: Plan): boolean =>
    part.kind === 'scan' ? part.reference === streamed : inputsOf(part).some(reads);
  const fit = (part: Plan): Plan | string => {
    if (part.kind === 'union') return 'UNION';
    if (part.kind !== 'join') {
      if (!('input' in part)) return part;
      const input = fit(part.input);
      return typeof input === 'string' ? input : (statefulOperator(part) ?? { ...part, input });
    }
    if (part.operator) return part.operator;
    const side = reads(part.left) ? 'left' : 'right';
    const allowed = side === 'left' ? ['inner', 'left', 'semi', 'anti'] : ['inner', 'right'];
    if (!allowed.includes(part.type)) return `${part.type.toUpperCase()} JOIN with the streamed table on its ${side}`;
    const probe = fit(part[side]);
    return typeof probe === 'string' ? probe : { ...part, [side]: probe, holdsLeft: side === 'right' };
  };
  return reads(plan) ? fit(plan) : 'A subquery in an expression that reads the streamed table';
}
