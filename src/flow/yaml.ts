/** A YAML file as a tree that knows its lines. Every scalar stays text, so `007` and `1.10` keep their digits. */
import { isAlias, isMap, isScalar, isSeq, LineCounter, type ParsedNode, parseAllDocuments } from 'yaml';
import { Abandoned, type Place, type Problems } from './problems.ts';

export interface Node {
  readonly value: string | null | Node[] | Map<string, Node>;
  readonly place: Place;
  /** Of the key that it stands under. */
  readonly keyPlace?: Place;
}

/** In characters, with `NODE_WEIGHT` more for each value. An alias counts as all that it stands for. */
const LARGEST_EXPANSION = 1 << 23;
const NODE_WEIGHT = 16;
const DEEPEST = 100;
const NULL = /^(~|null|Null|NULL|)$/;

/** One node for each document that is not empty. */
export function parseYaml(file: string, text: string, problems: Problems): Node[] {
  const lineCounter = new LineCounter();
  const placeAt = (offset: number): Place => {
    const { line, col } = lineCounter.linePos(offset);
    return { file, line: Math.max(line, 1), column: Math.max(col, 1) };
  };
  const tooLarge = (place: Place) =>
    problems.add(place, `The YAML expands to over ${LARGEST_EXPANSION >> 20} MB. Use fewer aliases, or split it up.`);
  const tooDeep = (place: Place) => problems.add(place, `The YAML nests over ${DEEPEST} levels deep. Flatten it.`);
  if (text.length > LARGEST_EXPANSION) throw tooLarge(placeAt(0));
  // The library's own check of keys is quadratic.
  const options = { schema: 'failsafe', lineCounter, uniqueKeys: false, prettyErrors: false };
  const documents = parseAllDocuments(text.replace(/\r\n?/g, '\n'), options);
  const [fault] = documents.flatMap(({ errors }) => errors);
  if (fault) throw problems.add(placeAt(fault.pos[0]), `This is not valid YAML: ${fault.message}.`);

  const anchors = new Map<string, { node: Node; size: number; height: number }>();
  let size = 0;
  let reached = 0;

  function convert(parsed: ParsedNode, depth: number): Node {
    const place = placeAt(parsed.range[0]);
    if (isAlias(parsed)) {
      const found = anchors.get(parsed.source);
      if (!found)
        throw problems.add(place, `The alias *${parsed.source} has no whole anchor before it. Define it first.`);
      grow(place, found.size, depth + found.height);
      return found.node;
    }
    const before = { size, reached };
    reached = 0;
    grow(place, NODE_WEIGHT + (isScalar(parsed) ? parsed.source.length : 0), depth);
    const node = { value: contentOf(parsed, depth + 1), place };
    if (parsed.anchor) anchors.set(parsed.anchor, { node, size: size - before.size, height: reached - depth });
    reached = Math.max(reached, before.reached);
    return node;
  }

  function grow(place: Place, by: number, depth: number): void {
    size += by;
    reached = Math.max(reached, depth);
    if (size > LARGEST_EXPANSION) throw tooLarge(place);
    if (depth > DEEPEST) throw tooDeep(place);
  }

  function contentOf(parsed: ParsedNode, depth: number): Node['value'] {
    if (isSeq(parsed)) return parsed.items.map((item) => convert(item, depth));
    if (isScalar(parsed)) return parsed.type === 'PLAIN' && NULL.test(parsed.source) ? null : parsed.source;
    if (!isMap(parsed)) throw new Abandoned();
    const entries = new Map<string, Node>();
    const merged: Node[] = [];
    for (const { key, value } of parsed.items) {
      const keyPlace = placeAt(key.range[0]);
      if (!isScalar(key)) throw problems.add(keyPlace, 'A key must be plain text. Put it in quotes.');
      const node = value ? convert(value, depth) : { value: null, place: keyPlace };
      if (key.source === '<<' && key.type === 'PLAIN')
        merged.push(...(Array.isArray(node.value) ? node.value : [node]));
      else if (entries.has(key.source)) problems.add(keyPlace, `"${key.source}" is given twice. Keep one.`);
      else entries.set(key.source, { ...node, keyPlace });
    }
    for (const { value, place } of merged) {
      if (!(value instanceof Map)) throw problems.add(place, '"<<" merges maps only.');
      for (const [name, node] of value) if (!entries.has(name)) entries.set(name, node);
    }
    return entries;
  }

  return documents
    .flatMap(({ contents }) => (contents ? convert(contents, 0) : []))
    .filter(({ value }) => value !== null);
}

export function childOf({ value }: Node, key: string): Node | undefined {
  const child = value instanceof Map ? value.get(key) : undefined;
  return child?.value === null ? undefined : child;
}
