/** `partitionPattern`: files whose paths give their partitions' values in some other way than `name=value` folders. */
import { sameName } from '../../columns/types.ts';
import type { Options } from '../../options.ts';

const OPTION = 'partitionPattern';
const MARK = /\$\{([^}]*)\}/g;

export interface PartitionPattern {
  /** Selects the files, below the table's path. */
  readonly glob: string;
  /** A file's path as it would be with `name=value` folders. */
  usualPath(path: string): string;
}

export function partitionPattern(options: Options, partitionBy: readonly string[]): PartitionPattern | undefined {
  const pattern = options.text(OPTION);
  if (pattern === undefined) return undefined;
  const names = [...pattern.matchAll(MARK)].map(([, name]) => name);
  const lacks = (some: readonly string[], others: readonly string[]) =>
    some.some((name) => !others.some((other) => sameName(name, other)));
  if (names.length === 0 || lacks(names, partitionBy) || lacks(partitionBy, names)) {
    throw options.invalid(OPTION, `must name just the columns of PARTITIONED BY, as in '\${year}/\${month}'`);
  }
  const glob = pattern.replace(MARK, '*');
  if (/[[{]|\*\*/.test(glob))
    throw options.invalid(OPTION, 'takes only "*" and "?", with text between each two values');
  const literal = (text: string) =>
    text
      .replace(/[.+^$()|\\\]}]/g, '\\$&')
      .replaceAll('?', '[^/]')
      .replaceAll('*', '[^/]*');
  const source = pattern.split(MARK).map((part, i) => (i % 2 === 0 ? literal(part) : '([^/]*?)'));
  const matcher = new RegExp(`^\\./${source.join('')}(?:/|$)`);
  return {
    glob,
    usualPath(path) {
      const values = matcher.exec(path)?.slice(1) ?? [];
      return `${values.map((value, i) => `${names[i]}=${value}/`).join('')}file`;
    },
  };
}
