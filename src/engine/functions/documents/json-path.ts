/** The paths of GET_JSON_OBJECT: `$`, then any of `.name`, `['name']`, `[0]` and `[*]`. */
import { QUOTE } from '../../../columns/text/ascii.ts';
import { utf8 } from '../../../columns/values.ts';
import { NULL_START, OPEN_ARRAY, OPEN_OBJECT } from '../../../formats/json/syntax.ts';
import { eachPart, rewritten, spells, unquoted } from './json-text.ts';

/** A name, an index, or every element. */
type Step = Uint8Array | number | '*';
export type Path = readonly Step[];

/** How what is found is written: a string bare, a string in quotes, or an array as its elements. */
type Style = 'raw' | 'quoted' | 'flat';

/** `undefined` for a path that finds nothing, which in Spark includes one with `.*`. */
export function pathOf(text: string): Path | undefined {
  const steps: Step[] = [];
  let read = 1;
  for (const [whole, name, bracketed, index] of text.slice(1).matchAll(/\.([^.[]+)|\['([^']+)'\]|\[(\d+|\*)\]/gy)) {
    if (whole.startsWith('.*') || bracketed === '*') return undefined;
    steps.push(index === undefined ? utf8((name ?? bracketed).trimStart()) : index === '*' ? index : Number(index));
    read += whole.length;
  }
  return text.startsWith('$') && read === text.length ? steps : undefined;
}

export function valueAtPath(bytes: Uint8Array, first: number, last: number, path: Path): string | Uint8Array | null {
  /** Adds to `out`, and says whether anything was found. */
  const follow = (start: number, end: number, at: number, style: Style, out: (string | Uint8Array)[]): boolean => {
    const step = path[at];
    const isArray = bytes[start] === OPEN_ARRAY;
    let found = 0;
    const each = (next: number, inner: Style, into: typeof out) =>
      eachPart(bytes, start, end, (from, to) => {
        found += +follow(from, to, next, inner, into);
      });
    if (step === undefined && isArray && style === 'flat') {
      each(at, style, out);
    } else if (step === undefined) {
      found = out.push(
        bytes[start] === QUOTE && style === 'raw' ? unquoted(bytes, start, end) : rewritten(bytes, start, end),
      );
    } else if (step instanceof Uint8Array && bytes[start] === OPEN_OBJECT) {
      eachPart(bytes, start, end, (from, to, name, nameEnd) => {
        found = +(
          spells(bytes, name, nameEnd, step) &&
          bytes[from] !== NULL_START &&
          follow(from, to, at + 1, style, out)
        );
        return found > 0;
      });
    } else if (typeof step === 'number' && isArray) {
      let index = 0;
      eachPart(bytes, start, end, (from, to) => {
        if (index === step) found = +follow(from, to, at + 1, path[at + 1] === '*' ? 'quoted' : style, out);
        return index++ === step;
      });
    } else if (step === '*' && isArray) {
      const parts: typeof out = [];
      const flattens = path[at + 1] === '*';
      each(at + (flattens ? 2 : 1), flattens || style === 'flat' ? 'flat' : 'quoted', parts);
      // The outermost wildcard gives a single match without brackets.
      if (flattens || style === 'quoted' || found > 1) out.push(`[${parts}]`);
      else if (found === 1) out.push(`${parts}`);
    }
    return found > 0;
  };
  const out: (string | Uint8Array)[] = [];
  return follow(first, last, 0, 'raw', out) ? out[out.length - 1] : null;
}
