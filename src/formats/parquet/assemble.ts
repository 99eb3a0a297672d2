/** Puts a column together from the levels and values of its leaves (Dremel's assembly). */
import { allValid, setNull } from '../../columns/validity.ts';
import { nulls, type Validity, type Vector } from '../../columns/vector.ts';
import type { Binding, LeafBinding } from './binding.ts';
import { check } from './fault.ts';
import type { FileNode } from './file-schema.ts';

/** Some rows of one leaf. A leaf that is a column by itself needs no levels, and has none. */
export interface LeafRows {
  readonly definitions: Uint8Array;
  readonly repetitions: Uint8Array;
  /** With a slot for each value and each NULL, but none for an empty or NULL list. */
  readonly vector: Vector;
}

const DISAGREE = 'the fields of a nested column disagree in length';

export function assemble(binding: Binding, length: number, leaves: ReadonlyMap<LeafBinding, LeafRows>): Vector {
  if (binding.kind === 'missing') return nulls(binding.type, length);
  const rows = leaves.get(binding.kind === 'leaf' ? binding : binding.guide) as LeafRows;
  if (binding.kind === 'leaf') {
    check(rows.vector.length === length, DISAGREE);
    return rows.vector;
  }
  const { type } = binding;
  const validity = validityOf(binding.node, rows, length);
  if (binding.kind === 'struct') {
    return {
      layout: 'struct',
      type,
      length,
      validity,
      fields: binding.fields.map((field) => assemble(field, length, leaves)),
    };
  }
  const offsets = offsetsOf(binding.node, binding.node.items, rows, length);
  return { layout: 'list', type, length, validity, offsets, items: assemble(binding.items, offsets[length], leaves) };
}

function validityOf(node: FileNode, { definitions, repetitions }: LeafRows, length: number): Validity {
  const { definition, slotDefinition, repetition } = node;
  let validity: Validity = null;
  let slot = 0;
  for (let i = 0; i < definitions.length; i++) {
    if (repetitions[i] > repetition || definitions[i] < slotDefinition) continue;
    if (definitions[i] < definition) {
      validity ??= allValid(length);
      setNull(validity, slot);
    }
    slot++;
  }
  check(slot === length, DISAGREE);
  return validity;
}

function offsetsOf(
  list: FileNode,
  items: FileNode,
  { definitions, repetitions }: LeafRows,
  length: number,
): Int32Array {
  const offsets = new Int32Array(length + 1);
  let slot = 0;
  let count = 0;
  for (let i = 0; i < definitions.length; i++) {
    if (repetitions[i] <= list.repetition && definitions[i] >= list.slotDefinition) offsets[slot++] = count;
    if (repetitions[i] <= items.repetition && definitions[i] >= items.slotDefinition) count++;
  }
  offsets[length] = count;
  return offsets;
}
