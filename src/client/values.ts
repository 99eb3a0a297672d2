/** Turns the JSON text of a result's values into JavaScript's, as their columns' types say. */
import { type Node, parseTree } from 'jsonc-parser';
import type { Column, JsonRow, Row, Value } from './types.ts';

/** `parts` are the type of an array's elements, those of a map's keys and values, or those of a struct's fields. */
interface Type {
  readonly kind: string;
  readonly parts: readonly Type[];
}

export function rowReader(columns: readonly Column[]): (row: JsonRow) => Row {
  const types = columns.map(({ type }) => typeOf(type));
  const valueAt = (json: string, i: number) => {
    const node = parseTree(json);
    return node ? valueFrom(node, types[i], json) : null;
  };
  return (row) => objectOf(row.map((json, i) => [columns[i].name, valueAt(json, i)]));
}

function valueFrom(node: Node, type: Type | undefined, json: string): Value {
  const { children = [], offset, length, value } = node;
  switch (node.type) {
    case 'array':
      return children.map((child) => valueFrom(child, type?.parts[0], json));
    case 'object': {
      const typeAt = (i: number) => type?.parts[type.kind === 'MAP' ? 1 : i];
      return objectOf(
        children.map(({ children: [key, item] = [] }, i) => [key.value, valueFrom(item, typeAt(i), json)]),
      );
    }
    case 'number': {
      const digits = json.slice(offset, offset + length);
      // A field's name may look like a type and hide the real one. Digits are kept even then.
      const isLong = /^-?\d+$/.test(digits) && (type?.kind === 'BIGINT' || !Number.isSafeInteger(value));
      return isLong ? BigInt(digits) : value;
    }
    case 'string':
      if (type?.kind === 'BINARY') return Uint8Array.from(atob(value), (char) => char.charCodeAt(0));
      return type?.kind === 'FLOAT' || type?.kind === 'DOUBLE' ? Number(value) : value;
    default:
      return value;
  }
}

function objectOf(entries: readonly (readonly [string, Value])[]): Row {
  const object = Object.fromEntries(entries);
  if (Object.keys(object).length === entries.length) return object;
  const [name] = entries.find(([name], i) => entries.findIndex(([other]) => other === name) < i) ?? [];
  throw new TypeError(`Several columns or fields are named "${name}", and an object holds one. Rename them with AS.`);
}

const KIND = /[A-Z_ ]+(?:\(\d+,\d+\))?/y;
/** The server does not quote it, so it runs to the first colon that has a type after it. */
const FIELD_NAME = /.*?: (?=[A-Z_ ]+(?:\(\d+,\d+\))?[<,>])/sy;

/** The SQL parser reads types too, but is many times the size of this client. */
function typeOf(name: string): Type {
  let at = 0;
  const take = (pattern: RegExp) => {
    pattern.lastIndex = at;
    const text = pattern.exec(name)?.[0] ?? '';
    at += text.length;
    return text;
  };
  const read = (): Type => {
    const kind = take(KIND);
    const parts: Type[] = [];
    while (take(parts.length === 0 ? /</y : /, /y)) {
      if (kind === 'STRUCT' && name[at] !== '>') take(FIELD_NAME);
      parts.push(read());
    }
    if (parts.length > 0) take(/>/y);
    return { kind, parts };
  };
  return read();
}
