/** A file's schema as a tree of our types, with the levels at which each node exists. */
import type { SchemaElement, TimeUnit } from 'hyparquet';
import {
  arrayOf,
  BIGINT,
  BINARY,
  BOOLEAN,
  DATE,
  type DataType,
  DOUBLE,
  decimal,
  FLOAT,
  INT,
  mapOf,
  SMALLINT,
  STRING,
  structOf,
  TIMESTAMP,
  TIMESTAMP_NTZ,
  TINYINT,
  VOID,
} from '../../columns/types.ts';
import { check, corrupt, isCount } from './fault.ts';
import { MAX_DEPTH } from './layout.ts';
import type { Storage } from './plain.ts';

interface Levels {
  /** From this definition level on, the node is not NULL. */
  readonly definition: number;
  /** From this one on it has a slot in its vector: every list around it has an item. */
  readonly slotDefinition: number;
  /** How many lists are around it. */
  readonly repetition: number;
}

interface Node extends Levels {
  readonly name: string;
  /** The type that holds every value that the node can. */
  readonly type: DataType;
}

export interface FileLeaf extends Node {
  readonly kind: 'leaf';
  /** Which chunk of each row group is its own. */
  readonly index: number;
  readonly storage: Storage;
  /** What its stored values mean, where `type` does not tell. */
  readonly form?: 'UNSIGNED' | 'FLOAT16' | 'INT96' | 'OPAQUE' | TimeUnit;
}

export interface FileList extends Node {
  readonly kind: 'list';
  /** A map's items are structs of two fields. */
  readonly items: FileNode;
}

export interface FileStruct extends Node {
  readonly kind: 'struct';
  readonly fields: readonly FileNode[];
  /** One for each field. */
  readonly fieldIds: readonly (number | undefined)[];
}

export type FileNode = FileLeaf | FileList | FileStruct;

export interface FileSchema {
  readonly root: FileStruct;
  readonly columns: readonly FileNode[];
  readonly leaves: readonly FileLeaf[];
}

interface Tree {
  readonly element: SchemaElement;
  readonly children: readonly Tree[];
}

export function fileSchemaOf(elements: readonly SchemaElement[]): FileSchema {
  const leaves: FileLeaf[] = [];

  function field(tree: Tree, parent: Levels): FileNode {
    const { name, repetition_type } = tree.element;
    if (repetition_type === 'REPEATED') return list(name, parent, content(tree, insideList(parent)));
    return content(tree, { ...parent, definition: parent.definition + Number(repetition_type === 'OPTIONAL') });
  }

  function content(tree: Tree, levels: Levels): FileNode {
    const { element, children } = tree;
    const { name } = element;
    if (element.type !== undefined && children.length === 0) {
      const storage = storageOf(element);
      const leaf: FileLeaf = {
        kind: 'leaf',
        name,
        index: leaves.length,
        storage,
        ...levels,
        ...meaningOf(element, storage),
      };
      leaves.push(leaf);
      return leaf;
    }
    const annotation = element.logical_type?.type ?? element.converted_type;
    const [repeated] = children;
    if (children.length !== 1 || repeated.element.repetition_type !== 'REPEATED') return struct(tree, levels);
    const inside = insideList(levels);
    if (annotation === 'LIST') {
      return list(
        name,
        levels,
        isElement(repeated, name) ? content(repeated, inside) : field(repeated.children[0], inside),
      );
    }
    if (annotation !== 'MAP' && annotation !== 'MAP_KEY_VALUE') return struct(tree, levels);
    // A map may leave out its values, and is then a list of its keys.
    if (repeated.children.length === 1) return list(name, levels, field(repeated.children[0], inside));
    check(repeated.children.length === 2, `the map "${name}" has no key and value`);
    const items = struct(repeated, inside);
    return { kind: 'list', name, type: mapOf(items.fields[0].type, items.fields[1].type), items, ...levels };
  }

  function struct({ element, children }: Tree, levels: Levels): FileStruct {
    const fields = children.map((child) => field(child, levels));
    const type = structOf(fields.map(({ name, type }) => ({ name, type })));
    const fieldIds = children.map((child) => child.element.field_id);
    return { kind: 'struct', name: element.name, type, fields, fieldIds, ...levels };
  }

  const root = struct(treeOf(elements), { definition: 0, slotDefinition: 0, repetition: 0 });
  return { root, columns: root.fields, leaves };
}

function treeOf(elements: readonly SchemaElement[]): Tree {
  let next = 0;
  function read(depth: number): Tree {
    check(next < elements.length && depth <= MAX_DEPTH, 'its schema is cut short or nested too deeply');
    const element = elements[next++];
    const count = element.num_children ?? 0;
    check(typeof element.name === 'string' && isCount(count), 'its schema has a malformed field');
    const children: Tree[] = [];
    while (children.length < count) children.push(read(depth + 1));
    return { element, children };
  }
  return read(0);
}

function insideList({ definition, repetition }: Levels): Levels {
  return { definition: definition + 1, slotDefinition: definition + 1, repetition: repetition + 1 };
}

function list(name: string, levels: Levels, items: FileNode): FileList {
  return { kind: 'list', name, type: arrayOf(items.type), items, ...levels };
}

/** Whether a list has the older two levels, by the format's backward-compatibility rules. */
function isElement({ element, children }: Tree, listName: string): boolean {
  if (children.length !== 1 || children[0].element.repetition_type === 'REPEATED') return true;
  return element.name === 'array' || element.name === `${listName}_tuple`;
}

function storageOf({ name, type, type_length }: SchemaElement): Storage {
  switch (type) {
    case 'BOOLEAN':
      return { type: BOOLEAN, width: 0 };
    case 'INT32':
      return { type: INT, width: 4 };
    case 'INT64':
      return { type: BIGINT, width: 8 };
    case 'FLOAT':
      return { type: FLOAT, width: 4 };
    case 'DOUBLE':
      return { type: DOUBLE, width: 8 };
    case 'INT96':
      return { type: BINARY, width: 12 };
    case 'BYTE_ARRAY':
      return { type: BINARY, width: 0 };
    default:
      if (isCount(type_length) && type_length > 0) return { type: BINARY, width: type_length };
      throw corrupt(`the fixed-length field "${name}" has no length`);
  }
}

type Meaning = Pick<FileLeaf, 'type' | 'form'>;

const INT32_MEANINGS = new Map<string | undefined, Meaning>([
  ['INT_8', { type: TINYINT }],
  ['INT_16', { type: SMALLINT }],
  ['UINT_8', { type: SMALLINT, form: 'UNSIGNED' }],
  ['UINT_16', { type: INT, form: 'UNSIGNED' }],
  ['UINT_32', { type: BIGINT, form: 'UNSIGNED' }],
  ['DATE', { type: DATE }],
]);

const INT64_MEANINGS = new Map<string | undefined, Meaning>([
  ['UINT_64', { type: decimal(20, 0), form: 'UNSIGNED' }],
  ['TIMESTAMP_MILLIS', { type: TIMESTAMP, form: 'MILLIS' }],
  ['TIMESTAMP_MICROS', { type: TIMESTAMP, form: 'MICROS' }],
]);

const TEXT_ANNOTATIONS = new Set<string | undefined>(['STRING', 'UTF8', 'ENUM', 'JSON']);

/** An annotation that we have no type for, such as TIME or UUID, leaves the stored type. */
function meaningOf(element: SchemaElement, storage: Storage): Meaning {
  const logical = element.logical_type;
  const annotation =
    logical?.type === 'INTEGER'
      ? `${logical.isSigned ? 'INT' : 'UINT'}_${logical.bitWidth}`
      : (logical?.type ?? element.converted_type);
  if (annotation === 'NULL') return { type: VOID };
  if (element.type === 'INT96') return { type: TIMESTAMP, form: 'INT96' };
  const { kind } = storage.type;
  if (annotation === 'DECIMAL' && (kind === 'int' || kind === 'bigint' || kind === 'binary')) {
    const { precision, scale = 0 } = logical?.type === 'DECIMAL' ? logical : element;
    check(
      isCount(precision) && isCount(scale) && scale <= precision && precision < 1000,
      `the decimal "${element.name}" is malformed`,
    );
    return { type: decimal(precision, scale) };
  }
  if (kind === 'bigint' && logical?.type === 'TIMESTAMP') {
    return { type: logical.isAdjustedToUTC ? TIMESTAMP : TIMESTAMP_NTZ, form: logical.unit };
  }
  if (kind === 'int') return INT32_MEANINGS.get(annotation) ?? { type: INT };
  if (kind === 'bigint') return INT64_MEANINGS.get(annotation) ?? { type: BIGINT };
  if (kind !== 'binary' || annotation === undefined) return { type: storage.type };
  if (annotation === 'FLOAT16' && storage.width === 2) return { type: FLOAT, form: 'FLOAT16' };
  return TEXT_ANNOTATIONS.has(annotation) ? { type: STRING } : { type: BINARY, form: 'OPAQUE' };
}
