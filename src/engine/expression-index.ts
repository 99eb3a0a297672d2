/** Finds an expression among many without comparing it to each, which a query of thousands of columns cannot afford. */
import { type Bound, sameExpression } from './expression.ts';

export class ExpressionIndex<T extends Bound> {
  readonly all: T[] = [];
  private readonly positions = new Map<number, number[]>();
  private readonly hashes = new Map<Bound, number>();

  constructor(expressions: readonly T[] = []) {
    for (const expression of expressions) this.push(expression);
  }

  /** Of the first that is the same, or -1. */
  indexOf(expression: Bound): number {
    return this.positions.get(this.hashOf(expression))?.find((at) => sameExpression(this.all[at], expression)) ?? -1;
  }

  /** Its position, which is a new one unless the same is there already. */
  add(expression: T): number {
    const known = this.indexOf(expression);
    return known >= 0 ? known : this.push(expression);
  }

  private push(expression: T): number {
    const hash = this.hashOf(expression);
    const alike = this.positions.get(hash) ?? [];
    this.positions.set(hash, alike);
    alike.push(this.all.length);
    return this.all.push(expression) - 1;
  }

  private hashOf(bound: Bound): number {
    let hash = this.hashes.get(bound);
    if (hash !== undefined) return hash;
    const label = labelOf(bound);
    hash = 0;
    for (let i = 0; i < label.length; i++) hash = mixed(hash, label.charCodeAt(i));
    if ('args' in bound) for (const arg of bound.args) hash = mixed(hash, this.hashOf(arg));
    this.hashes.set(bound, hash);
    return hash;
  }
}

const mixed = (hash: number, part: number) => Math.imul(hash ^ part, 0x9e3779b1) ^ (hash >>> 15);

function labelOf(bound: Bound): string {
  if (bound.kind === 'column') return `#${bound.index}`;
  if (bound.kind === 'constant') return typeof bound.value === 'object' ? '' : String(bound.value);
  return 'args' in bound ? bound.id : '';
}
