/** The Kafka Connect schema in an event's envelope, and the column decoders that follow from it. */
import * as z from 'zod/mini';
import { $ZodError } from 'zod/v4/core';
import { type DataType, type Schema, sameName } from '../../columns/types.ts';
import { fromUtf8 } from '../../columns/values.ts';
import { jsonColumn } from '../json/columns.ts';
import type { ColumnDecoder } from '../records/records.ts';
import { type Defaults, debeziumSpelling, type Logical } from './spellings.ts';

/** One level of it: only the parts that the table's types reach are looked into. */
const ConnectSchema = z.partial(
  z.object({
    field: z.string(),
    name: z.string(),
    parameters: z.object({ scale: z.optional(z.coerce.number()) }),
    fields: z.array(z.unknown()),
    items: z.unknown(),
    values: z.unknown(),
  }),
);

/** Events mostly repeat one schema. A few more are kept for files that mix them. */
const MOST_KEPT = 16;

export class EnvelopeDecoders {
  /** For events without an envelope. */
  readonly bare: readonly ColumnDecoder[];
  private kept: { readonly text: Uint8Array; readonly decoders: readonly ColumnDecoder[] }[] = [];

  constructor(
    private readonly schema: Schema,
    private readonly defaults: Defaults,
  ) {
    this.bare = this.decodersOf(undefined);
  }

  /** `text` is an envelope's `schema`. `undefined` if it is none. */
  of(text: Uint8Array): readonly ColumnDecoder[] | undefined {
    const known = this.kept.find((each) => sameBytes(each.text, text));
    if (known) return known.decoders;
    try {
      const envelope: unknown = JSON.parse(fromUtf8(text));
      const decoders = this.decodersOf(fieldOf(envelope, 'after') ?? fieldOf(envelope, 'before'));
      this.kept = [{ text: text.slice(), decoders }, ...this.kept.slice(0, MOST_KEPT - 1)];
      return decoders;
    } catch (error) {
      if (error instanceof SyntaxError || error instanceof $ZodError) return undefined;
      throw error;
    }
  }

  private decodersOf(row: unknown): ColumnDecoder[] {
    // A spelling is asked for by type, so each scalar gets a type object of its own to be known by.
    const logical = new Map<DataType, Logical>();
    const marked = (type: DataType, node: unknown): DataType => {
      const { name, parameters, items, values } = ConnectSchema.parse(node ?? {});
      if (type.kind === 'array') return { ...type, element: marked(type.element, items) };
      if (type.kind === 'map') return { ...type, value: marked(type.value, values) };
      if (type.kind === 'struct') {
        const fields = type.fields.map((field) => ({ ...field, type: marked(field.type, fieldOf(node, field.name)) }));
        return { ...type, fields };
      }
      const own = { ...type };
      logical.set(own, { name, scale: parameters?.scale });
      return own;
    };
    const spellings = (type: DataType) => debeziumSpelling(type, logical.get(type) ?? {}, this.defaults);
    const fields = fieldsOf(row);
    return this.schema.map(({ name, type }) => jsonColumn(marked(type, named(fields, name)), spellings));
  }
}

function fieldsOf(struct: unknown) {
  return (ConnectSchema.parse(struct ?? {}).fields ?? []).map((field) => ConnectSchema.parse(field));
}

/** As members are matched: exactly, or else ignoring case. */
function named(fields: ReturnType<typeof fieldsOf>, name: string): unknown {
  return fields.find(({ field }) => field === name) ?? fields.find(({ field = '' }) => sameName(field, name));
}

function fieldOf(struct: unknown, name: string): unknown {
  return named(fieldsOf(struct), name);
}

function sameBytes(a: Uint8Array, b: Uint8Array): boolean {
  if (a.length !== b.length) return false;
  for (let i = 0; i < a.length; i++) if (a[i] !== b[i]) return false;
  return true;
}
