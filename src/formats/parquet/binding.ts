/** Matches a declared column to the file's fields by name or field id, down to the leaves that must be read for it. */
import { type DataType, type Field, itemType, sameName, typeName } from '../../columns/types.ts';
import { type Conversion, conversionOf } from './conversion.ts';
import { FileFault } from './fault.ts';
import type { FileLeaf, FileList, FileNode, FileStruct } from './file-schema.ts';
import { PageMemory } from './page-memory.ts';

export interface LeafBinding {
  readonly kind: 'leaf';
  readonly node: FileLeaf;
  readonly convert: Conversion;
  /** It is a map's key, which a file may declare optional but which must not be NULL. */
  readonly isKey: boolean;
  /** It outlasts each row group's reader. */
  readonly memory: PageMemory;
}

interface Nested<K extends string, N extends FileNode> {
  readonly kind: K;
  readonly type: DataType;
  readonly node: N;
  /** A leaf below the node. Any one's levels tell the node's NULLs and lengths. */
  readonly guide: LeafBinding;
}

export type Binding =
  | LeafBinding
  | (Nested<'list', FileList> & { readonly items: Binding })
  | (Nested<'struct', FileStruct> & { readonly fields: readonly Binding[] })
  | { readonly kind: 'missing'; readonly type: DataType };

export function findField({ fields: nodes, fieldIds }: FileStruct, { name, fieldId }: Field): FileNode | undefined {
  if (fieldId !== undefined) return nodes.find((_, i) => fieldIds[i] === fieldId);
  const exact = nodes.find((node) => node.name === name);
  if (exact) return exact;
  const [first, second] = nodes.filter((node) => sameName(node.name, name));
  if (second) throw new FileFault(`"${name}" could be the file's "${first.name}" or its "${second.name}"`);
  return first;
}

/** `path` names the column or field in messages. */
export function bind(node: FileNode | undefined, type: DataType, path: string, isKey = false): Binding {
  if (node === undefined || node.type.kind === 'void') return { kind: 'missing', type };
  if (node.kind === 'leaf') {
    const convert = conversionOf(node, type);
    if (convert) return { kind: 'leaf', node, convert, isKey, memory: new PageMemory() };
  } else if (node.kind === 'struct' && type.kind === 'struct') {
    const fields = type.fields.map((field) => bind(findField(node, field), field.type, `${path}.${field.name}`));
    return bindStruct(node, type, fields);
  } else if (node.kind === 'list' && type.kind === 'array' && node.type.kind === 'array') {
    return bindList(node, type, bind(node.items, type.element, `${path}.element`));
  } else if (node.kind === 'list' && type.kind === 'map' && node.type.kind === 'map' && node.items.kind === 'struct') {
    const [key, value] = node.items.fields;
    const fields = [bind(key, type.key, `${path}.key`, true), bind(value, type.value, `${path}.value`)];
    return bindList(node, type, bindStruct(node.items, itemType(type), fields));
  }
  throw new FileFault(
    `column "${path}" is ${typeName(node.type)} in the file, which cannot be read as ${typeName(type)}`,
  );
}

export function leavesOf(binding: Binding): LeafBinding[] {
  if (binding.kind === 'missing') return [];
  if (binding.kind === 'leaf') return [binding];
  const children = binding.kind === 'list' ? [binding.items] : binding.fields;
  return [...new Set([binding.guide, ...children.flatMap(leavesOf)])];
}

function bindStruct(node: FileStruct, type: DataType, fields: readonly Binding[]): Binding {
  const guide = guideOf(node, fields);
  return guide ? { kind: 'struct', type, node, guide, fields } : { kind: 'missing', type };
}

function bindList(node: FileList, type: DataType, items: Binding): Binding {
  const guide = guideOf(node, [items]);
  return guide ? { kind: 'list', type, node, guide, items } : { kind: 'missing', type };
}

/** When none of the node's leaves is wanted, its first is read for its levels alone. */
function guideOf(node: FileNode, children: readonly Binding[]): LeafBinding | undefined {
  const child = children.find(({ kind }) => kind !== 'missing');
  if (child && child.kind !== 'missing') return child.kind === 'leaf' ? child : child.guide;
  const leaf = firstLeaf(node);
  return leaf && { kind: 'leaf', node: leaf, convert: (stored) => stored, isKey: false, memory: new PageMemory() };
}

function firstLeaf(node: FileNode): FileLeaf | undefined {
  if (node.kind === 'leaf') return node;
  return node.kind === 'list' ? firstLeaf(node.items) : node.fields.map(firstLeaf).find((leaf) => leaf !== undefined);
}
