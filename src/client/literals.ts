/** Spells JavaScript's values for the server: in SQL for statements, and in JSON for posted rows. */

/** A tag for template strings, which writes each value as a SQL literal, and an array as a list of them for IN. */
export function sql(texts: TemplateStringsArray, ...values: readonly unknown[]): string {
  return texts.reduce((whole, text, i) => whole + literalOf(values[i - 1]) + text);
}

function literalOf(value: unknown): string {
  if (value === null) return 'NULL';
  if (value instanceof Date) return `TIMESTAMP '${value.toISOString()}'`;
  if (value instanceof Uint8Array) return `unbase64('${base64Of(value)}')`;
  if (Array.isArray(value) && value.length > 0) return Array.from(value, literalOf).join(', ');
  switch (typeof value) {
    case 'string':
      return `'${value.replace(/['\\]/g, '\\$&')}'`;
    case 'boolean':
      return String(value);
    case 'bigint':
      return signed(`${value}L`);
    case 'number':
      return Number.isFinite(value) ? signed(String(value)) : `CAST('${value}' AS DOUBLE)`;
    default:
      throw new TypeError(`SQL has no literal for ${Array.isArray(value) ? 'an empty list' : kindOf(value)}.`);
  }
}

/** After a minus in the statement, a second one would open a comment. */
const signed = (digits: string) => (digits.startsWith('-') ? ` ${digits}` : digits);

/** JSON.stringify refuses a bigint, and turns NaN into null and a Map into `{}`. */
export function jsonOf(value: unknown): string {
  if (value === null || value === undefined) return 'null';
  if (value instanceof Date) return `"${value.toISOString()}"`;
  if (value instanceof Uint8Array) return `"${base64Of(value)}"`;
  if (Array.isArray(value)) return `[${Array.from(value, jsonOf).join(',')}]`;
  if (typeof value === 'number')
    return Number.isFinite(value) ? (Object.is(value, -0) ? '-0.0' : `${value}`) : `"${value}"`;
  if (typeof value === 'bigint' || typeof value === 'boolean') return String(value);
  if (typeof value === 'string') return JSON.stringify(value);
  if (typeof value === 'object' && 'toJSON' in value && typeof value.toJSON === 'function')
    return jsonOf(value.toJSON());
  if (!(value instanceof Map) && kindOf(value) !== 'Object') throw new TypeError(`No column holds a ${kindOf(value)}.`);
  const entries = value instanceof Map ? [...value] : Object.entries(value);
  return `{${entries.map(([key, item]) => `${JSON.stringify(String(key))}:${jsonOf(item)}`).join(',')}}`;
}

const kindOf = (value: unknown) => Object.prototype.toString.call(value).slice('[object '.length, -1);

const base64Of = (bytes: Uint8Array) => btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(''));
