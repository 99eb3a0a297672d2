/** JSON_TUPLE and STACK, which are INLINE of an array of structs that their arguments make. */
import { STRING, VOID } from '../../columns/types.ts';
import { HeadraceError } from '../../errors.ts';
import type { Expression, ExpressionOf } from '../../sql/ast.ts';

type Call = ExpressionOf<'call'>;

/** Any other generator is given back as it is. */
export function asInline(generator: Call): Call {
  const {
    name,
    args: [first, ...others],
    at,
  } = generator;
  if (name !== 'json_tuple' && name !== 'stack') return generator;
  const call = (name: string, args: Expression[]): Call => ({ kind: 'call', name, args, at });
  const text = (value: string): Expression => ({ kind: 'literal', type: STRING, value, at });
  const inline = (prefix: string, rows: Expression[][]) => {
    const structs = rows.map((cells) =>
      call(
        'named_struct',
        cells.flatMap((cell, i) => [text(prefix + i), cell]),
      ),
    );
    return { ...generator, name: 'inline', args: [call('array', structs)] };
  };
  const refusal = (wanted: string) =>
    new HeadraceError('INVALID_ARGUMENT', `${name.toUpperCase()} needs ${wanted}.`, at);
  if (name === 'json_tuple') {
    const keys = others.flatMap((key) => (key.kind === 'literal' && typeof key.value === 'string' ? key.value : []));
    if (keys.length === 0 || keys.length < others.length || keys.some((key) => !/^[^'?]+$/.test(key) || key === '*'))
      throw refusal(
        "a text and the names of its members as literals without ' or ?, as in JSON_TUPLE(body, 'id', 'name')",
      );
    return inline('c', [keys.map((key) => call('get_json_object', [first, text(`$['${key}']`)]))]);
  }
  const count = first?.kind === 'literal' && first.type.kind === 'int' ? Number(first.value) : 0;
  if (count < 1 || count > others.length)
    throw refusal("a number of rows and at least as many values, as in STACK(2, 'a', 1, 'b', 2)");
  const width = Math.ceil(others.length / count);
  const cell = (i: number): Expression => others[i] ?? { kind: 'literal', type: VOID, value: null, at };
  return inline(
    'col',
    Array.from({ length: count }, (_, row) => Array.from({ length: width }, (_, i) => cell(row * width + i))),
  );
}
