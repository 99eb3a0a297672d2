/**
 * A change as a Kafka message. Key and value are what Flink Table Store writes. The headers add what a reader without
 * state needs besides: see docs/table-log.md.
 */

import { ROW_KIND_NAMES } from '../../../columns/row-kinds.ts';
import { utf8 } from '../../../columns/values.ts';

export const HEADER_NAMES = ['log', 'op', 'version', 'sequence', 'batch', 'before'].map((name) =>
  utf8(`headrace.${name}`),
);
export const [LOG, OP, VERSION, SEQUENCE, BATCH, BEFORE] = HEADER_NAMES.keys();

/** The values of `headrace.op`, by row kind. */
export const OPS = ROW_KIND_NAMES.map(utf8);

/** What stands before and after the row in a value. */
export const ADDITION = [utf8('{"before":null,"after":'), utf8(',"op":"c"}')] as const;
export const RETRACTION = [utf8('{"before":'), utf8(',"after":null,"op":"d"}')] as const;
