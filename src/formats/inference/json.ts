/** Infers the columns of JSON files. Fields keep the order in which they first appear. */
import { QUOTE } from '../../columns/text/ascii.ts';
import { arrayOf, BOOLEAN, type DataType, type Schema, STRING, structOf } from '../../columns/types.ts';
import { fromUtf8 } from '../../columns/values.ts';
import { findValues } from '../json/finder.ts';
import { membersAt, spansLines, stringAt } from '../json/survey.ts';
import { CLOSE_ARRAY, NULL_START, OPEN_ARRAY, OPEN_OBJECT, skipComma, skipSpace, skipValue } from '../json/syntax.ts';
import { findLines } from '../records/lines.ts';
import { loadWorkspace } from '../records/workspace.ts';
import { cannotInfer, type Inference, SAMPLED_RECORDS, type TextSample, textSamples } from './sample.ts';
import { numberType, type Sampled, Typing } from './scalars.ts';

/** What lies deeper is kept as its JSON text. */
const DEEPEST = 16;

/** All the values that were seen in one place. */
class Seen {
  readonly texts: string[] = [];
  private readonly numbers: string[] = [];
  private readonly kinds = new Set<'text' | 'number' | 'boolean' | 'array' | 'object'>();
  /** By their names in lower case. */
  private readonly fields = new Map<string, Seen>();
  private items?: Seen;

  constructor(
    readonly name: string,
    private readonly depth = 0,
  ) {}

  /** The value at `start` is well formed. */
  add(bytes: Uint8Array, start: number): void {
    const first = bytes[start];
    if (first === NULL_START) return;
    if (first === OPEN_OBJECT) {
      this.kinds.add('object');
      if (this.depth === DEEPEST) return;
      for (const [name, at] of membersAt(bytes, start)) {
        const field = this.fields.get(name.toLowerCase()) ?? new Seen(name, this.depth + 1);
        this.fields.set(name.toLowerCase(), field);
        field.add(bytes, at);
      }
    } else if (first === OPEN_ARRAY) {
      this.kinds.add('array');
      if (this.depth === DEEPEST) return;
      this.items ??= new Seen(this.name, this.depth + 1);
      for (const at of itemsAt(bytes, start)) this.items.add(bytes, at);
    } else {
      this.addScalar(bytes, start, skipValue(bytes, start, bytes.length, 0));
    }
  }

  /** The places that hold nothing but text, which may be dates. */
  textual(): Sampled[] {
    if (this.kinds.size !== 1) return [];
    if (this.kinds.has('text')) return [this];
    return [...this.fields.values(), ...(this.items ? [this.items] : [])].flatMap((part) => part.textual());
  }

  columns(typing: Typing): Schema {
    const named = [...this.fields.values()].filter(({ name }) => name !== '');
    return named.map((field) => ({ name: field.name, type: field.type(typing) }));
  }

  private addScalar(bytes: Uint8Array, start: number, end: number): void {
    const text = bytes[start] === QUOTE ? stringAt(bytes, start, end).trim() : fromUtf8(bytes.subarray(start, end));
    const kind = bytes[start] === QUOTE ? 'text' : text === 'true' || text === 'false' ? 'boolean' : 'number';
    this.kinds.add(kind);
    if (kind === 'number') this.numbers.push(text);
    else if (kind === 'text' && text !== '') this.texts.push(text);
  }

  /** A STRING takes any kind of value, so it is the type of mixed ones. */
  private type(typing: Typing): DataType {
    const [kind] = this.kinds.size === 1 ? this.kinds : [];
    if (kind === 'boolean') return BOOLEAN;
    if (kind === 'number') return numberType(this.numbers) ?? STRING;
    if (kind === 'text' && this.texts.length > 0) return typing.timeType(this.texts) ?? STRING;
    if (kind === 'array' && this.items) return arrayOf(this.items.type(typing));
    const fields = kind === 'object' ? this.columns(typing) : [];
    return fields.length > 0 ? structOf(fields) : STRING;
  }
}

export const inferJson: Inference = async (files, options) => {
  const given = options.flag('multiLine');
  const rows = new Seen('');
  const samples = await textSamples(files, options);
  for (const sample of samples) {
    for (const at of objectsIn(sample, given ?? spansLines(sample) ?? false)) rows.add(sample.bytes, at);
  }
  const typing = new Typing(options);
  const properties = typing.datePatterns(rows.textual());
  const columns = rows.columns(typing.plus(properties));
  if (columns.length > 0) return { columns, properties };
  throw cannotInfer(
    `no whole JSON object with a field lies in the first megabyte of ${samples[0].name}`,
    "Check 'format'",
  );
};

/** Where each row starts. Malformed records are left for a read to report. */
function* objectsIn({ bytes, rest }: TextSample, multiLine: boolean): Generator<number> {
  const found = (multiLine ? findValues : findLines)(loadWorkspace([bytes]), SAMPLED_RECORDS, rest === 'nothing');
  const table = found.table.slice(0, 3 * found.count);
  for (let record = 0; record < found.count; record++) {
    const end = table[3 * record + 1];
    for (let at = skipSpace(bytes, table[3 * record], end); at < end; ) {
      const next = skipValue(bytes, at, end, 0);
      if (next < 0) break;
      const values = bytes[at] === OPEN_ARRAY ? [...itemsAt(bytes, at)] : [at];
      yield* values.filter((value) => bytes[value] === OPEN_OBJECT);
      at = skipSpace(bytes, next, end);
    }
  }
}

function* itemsAt(bytes: Uint8Array, start: number): Generator<number> {
  const end = bytes.length;
  for (let at = skipSpace(bytes, start + 1, end); bytes[at] !== CLOSE_ARRAY; ) {
    yield at;
    at = skipComma(bytes, skipValue(bytes, at, end, 0), end, CLOSE_ARRAY);
  }
}
