/**
 * A lambda's body, made to run over a batch with one row for each item. Whatever the body takes from outside becomes a
 * further argument of the call, so that plans see an ordinary call and need know nothing of lambdas.
 */
import { concat } from '../../../columns/concat.ts';
import { valueToJson } from '../../../columns/render.ts';
import { rowRange, take } from '../../../columns/take.ts';
import { type DataType, typeName } from '../../../columns/types.ts';
import { bytesIn, nulls, type Vector } from '../../../columns/vector.ts';
import { HeadraceError } from '../../../errors.ts';
import { compile } from '../../compile.ts';
import { argumentsOf, type Bound, type Kernel, rewrite } from '../../expression.ts';
import type { Invocation } from '../function.ts';
import { checkItems } from './items.ts';

/** A captured value is copied for every item, so the items are worked in runs that copy about this much. */
const RUN_BYTES = 1 << 22;
const MAX_WORK_GB = 1;
/** Running a body at all takes about as long as copying this much. */
const BYTES_PER_RUN = 1 << 13;

/** What the outermost call now running, and all within it, have worked through. A kernel never awaits. */
let work: number | undefined;

/** For the kernel of a call with a lambda. Nested lambdas multiply their work, so they share one limit. */
export function metered(kernel: Kernel): Kernel {
  return (args, length) => {
    if (work !== undefined) return kernel(args, length);
    work = 0;
    try {
      return kernel(args, length);
    } finally {
      work = undefined;
    }
  };
}

function charge(bytes: number, name: string): void {
  work = (work ?? 0) + bytes;
  if (work <= MAX_WORK_GB * 2 ** 30) return;
  const message = `The lambda of ${name.toUpperCase()} works through more than ${MAX_WORK_GB} GB in one batch. Use shorter arrays.`;
  throw new HeadraceError('LIMIT_EXCEEDED', message);
}

export interface Closure {
  readonly type: DataType;
  /** Tells one body from another. */
  readonly id: string;
  readonly captured: readonly Bound[];
  /** `parameters` have a row for each item, and `owners` says to which row of `captured` it belongs. */
  run(parameters: readonly Vector[], captured: readonly Vector[], owners: Int32Array): Vector;
}

/** Binds the lambda at `index`, which takes at least `fewest` of `types`. `finish` may check or cast its body. */
export function closure(
  { name, lambdas, at }: Invocation,
  index: number,
  types: readonly DataType[],
  fewest = types.length,
  finish = (body: Bound) => body,
): Closure {
  const lambda = lambdas?.[index];
  if (!lambda || lambda.arity < fewest || lambda.arity > types.length) {
    const example = fewest === 1 ? 'x -> ...' : '(x, y) -> ...';
    const message = `${name.toUpperCase()} needs a lambda such as ${example} as argument ${index + 1}.`;
    throw new HeadraceError('INVALID_ARGUMENT', message, at);
  }
  const { parameters, body: open } = lambda.bind(types);
  const known = new Map<Bound, boolean>(parameters.map((parameter) => [parameter, true]));
  const varies = (part: Bound): boolean => {
    const found =
      known.get(part) ??
      (part.kind === 'column'
        ? parameters.some(({ index }) => index === part.index)
        : (part.kind === 'call' && part.volatile) || argumentsOf(part).some(varies));
    known.set(part, found);
    return found;
  };
  const captured: Bound[] = [];
  const body = rewrite(finish(open), (part) => {
    const { type } = part;
    if (part.kind === 'constant') return part;
    if (!varies(part)) return { kind: 'column', type, index: types.length + captured.push(part) - 1 };
    if (part.kind === 'column')
      return { kind: 'column', type, index: parameters.findIndex(({ index }) => index === part.index) };
    if (part.kind !== 'aggregate') return undefined;
    const message = `The aggregate ${part.name.name.toUpperCase()} cannot take a lambda's parameter. Use AGGREGATE.`;
    throw new HeadraceError('INVALID_ARGUMENT', message, part.name.at);
  });
  // The present moment is captured, so the body has no use for a clock.
  const evaluate = compile(body, 0);
  const run: Closure['run'] = (given, outer, owners) => {
    if (owners.length === 0) return nulls(body.type, 0);
    const ends = runEnds(outer, owners, name);
    let bytes = 0;
    const results = ends.map((end, i) => {
      const start = ends[i - 1] ?? 0;
      const own = ends.length === 1 ? given : given.map((vector) => take(vector, rowRange(start, end)));
      const columns = [...own, ...outer.map((vector) => take(vector, owners.subarray(start, end)))];
      const result = evaluate({ length: end - start, columns });
      bytes += bytesIn(result, 0, result.length);
      checkItems(0, bytes);
      return result;
    });
    // Making a value costs several times more than copying one.
    charge(8 * bytes, name);
    return concat(body.type, results);
  };
  return { type: body.type, id: fingerprint(body), captured, run };
}

function runEnds(captured: readonly Vector[], owners: Int32Array, name: string): number[] {
  const ends: number[] = [];
  let total = 0;
  for (let item = 0, inRun = 0, size = 0; captured.length > 0 && item < owners.length; item++) {
    const row = owners[item];
    if (row !== owners[item - 1]) size = captured.reduce((sum, vector) => sum + bytesIn(vector, row, row + 1), 0);
    total += size;
    inRun += size;
    if (inRun < RUN_BYTES || item === owners.length - 1) continue;
    ends.push(item + 1);
    inRun = 0;
  }
  charge(total + BYTES_PER_RUN, name);
  return [...ends, owners.length];
}

function fingerprint(part: Bound): string {
  const own =
    part.kind === 'constant'
      ? valueToJson(part.type, part.value)
      : part.kind === 'column'
        ? `#${part.index}`
        : 'id' in part
          ? part.id
          : '';
  return `${own}:${typeName(part.type)}(${argumentsOf(part).map(fingerprint)})`;
}
