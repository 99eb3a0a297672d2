/** Plans LATERAL VIEW, and a generator among the result columns, which stands for one. */

import { INT, type Schema, typeName } from '../../columns/types.ts';
import { childTypes } from '../../columns/vector.ts';
import { HeadraceError } from '../../errors.ts';
import type { Expression, ExpressionOf, LateralView, Name, Select } from '../../sql/ast.ts';
import { GENERATOR } from '../../sql/grammar/query-parts.ts';
import type { Plan } from '../plan.ts';
import { Binder } from './binder.ts';
import { asInline } from './row-generators.ts';
import { Scope, type Source, type Surroundings } from './scope.ts';

function isGenerator(expression: Expression): expression is ExpressionOf<'call'> {
  return expression.kind === 'call' && GENERATOR.test(expression.name);
}

export function planLateralView(
  { generator: written, outer, table, columns }: Omit<LateralView, 'kind' | 'input'>,
  { plan: input, origins }: Source,
  surroundings: Surroundings,
  hidden = false,
): Source {
  const generator = written.kind === 'call' ? asInline(written) : written;
  const { at } = generator;
  if (generator.kind !== 'call' || !GENERATOR.test(generator.name)) {
    const what = generator.kind === 'call' ? generator.name.toUpperCase() : 'this expression';
    throw new HeadraceError(
      'UNSUPPORTED',
      `LATERAL VIEW of ${what} is not supported. Use EXPLODE, POSEXPLODE, INLINE, JSON_TUPLE or STACK.`,
      at,
    );
  }
  const name = generator.name.toUpperCase();
  if (generator.args.length !== 1 || generator.distinct) {
    throw new HeadraceError('INVALID_ARGUMENT', `${name} takes one argument, with no DISTINCT.`, at);
  }
  const list = new Binder(new Scope(input.schema, origins, surroundings)).bindPerRow(generator.args[0], name);
  const { type } = list;
  const [item] = childTypes(type);
  const inline = name.startsWith('INLINE');
  if (inline ? type.kind !== 'array' || item.kind !== 'struct' : type.kind !== 'array' && type.kind !== 'map') {
    const message = `${name} needs ${inline ? 'an array of structs' : 'an array or a map'}, but is given ${typeName(type)}.`;
    throw new HeadraceError('TYPE_MISMATCH', message, at);
  }
  const [numbered, spread] = [name.startsWith('POS'), inline || type.kind === 'map'];
  const made: Schema = [
    ...(numbered ? [{ name: 'pos', type: INT }] : []),
    ...(spread && item.kind === 'struct' ? item.fields : [{ name: 'col', type: item }]),
  ];
  if (columns && columns.length !== made.length) {
    const message = `${name} gives ${made.length} columns here, but has ${columns.length} aliases. Name each once.`;
    throw new HeadraceError('INVALID_ARGUMENT', message, columns[0].at);
  }
  const schema = [
    ...input.schema,
    ...made.map((field, i) => ({ name: (columns?.[i] ?? field).name, type: field.type })),
  ];
  const carried = input.schema.map((_, column) => column);
  const traits = { outer: outer || name.endsWith('_OUTER'), numbered, spread };
  const plan: Plan = { kind: 'generate', input, list, carried, ...traits, schema };
  return { plan, origins: [...origins, ...made.map(() => ({ table: table?.name, hidden }))] };
}

/** Each generator becomes a view under a name that no query can write, and its item selects all of that. */
export function liftGenerators(select: Select, from: Source, surroundings: Surroundings) {
  let source = from;
  const items = select.items.map((item, i) => {
    const { expression: generator, alias, aliases } = item;
    const { at } = generator;
    if (!isGenerator(generator)) {
      if (!aliases) return item;
      throw new HeadraceError('INVALID_ARGUMENT', 'Only a generator takes a list of aliases. Give one name.', at);
    }
    if (select.groupBy.length > 0 || select.having) {
      const message = `${generator.name.toUpperCase()} beside GROUP BY or HAVING is not supported. Use a subquery.`;
      throw new HeadraceError('UNSUPPORTED', message, at);
    }
    const table: Name = { name: `\0${i}`, at };
    const view = { generator, outer: false, table, columns: aliases ?? (alias && [alias]) };
    source = planLateralView(view, source, surroundings, true);
    return { expression: { kind: 'star', parts: [table], at } } as const;
  });
  return { select: { ...select, items }, source };
}
