/** A compiled mapping, which is one name of a WITH, and the query that a target makes of it and its inputs. */
import type { Schema } from '../columns/types.ts';
import { quoted } from '../sql/substitution.ts';
import type { Place } from './problems.ts';
import type { StoredRelation, Table, Use } from './tables.ts';

export interface Mapping {
  /** With its output, if that is not `main`. */
  readonly name: string;
  readonly place: Place;
  readonly inputs: readonly Mapping[];
  /** The inputs that it would stream from. It would hold the others in memory. */
  readonly drivers: readonly Mapping[];
  readonly broadcast: boolean;
  /** Whether it, or a mapping that drives it, groups rows. */
  readonly aggregates: boolean;
  readonly source?: { readonly relation: StoredRelation; readonly streams: boolean; table(use: Use): Table };
  /** Absent while it depends on a table that is not there yet. Then it has no SQL either. */
  readonly schema?: Schema;
  sql(use: Use): string;
}

export interface Query {
  /** Goes before a SELECT that reads the mapping. */
  readonly prefix: string;
  readonly tables: readonly Table[];
}

/** The mapping and all that it reads, each after its inputs. */
export function upstreamOf(mapping: Mapping, edges: 'inputs' | 'drivers' = 'inputs'): Mapping[] {
  const found = new Set<Mapping>();
  const visit = (each: Mapping) => {
    if (found.has(each)) return;
    each[edges].forEach(visit);
    found.add(each);
  };
  visit(mapping);
  return [...found];
}

/** Each `readStream`. If there is none, each `read` that drives the mapping. */
export function streamedBy(mapping: Mapping): Mapping[] {
  const declared = upstreamOf(mapping).filter(({ source }) => source?.streams);
  return declared.length > 0 ? declared : upstreamOf(mapping, 'drivers').filter(({ source }) => source);
}

export function queryOf(mapping: Mapping, streaming: boolean): Query {
  const streamed = new Set(streamedBy(mapping));
  const useOf = (each: Mapping): Use => (streaming ? (streamed.has(each) ? 'stream' : 'joined') : 'batch');
  const all = upstreamOf(mapping);
  return {
    prefix: `WITH ${all.map((each) => `${quoted(each.name)} AS (${each.sql(useOf(each))})`).join(',\n')}\n`,
    tables: all.flatMap((each) => each.source?.table(useOf(each)) ?? []),
  };
}
