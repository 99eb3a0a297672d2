/** Reads a reply of `POST /v1/sql`. Values stay as the server wrote them, since JSON.parse would round a BIGINT. */
import { findNodeAtLocation, getNodeValue, type Node, parseTree } from 'jsonc-parser';

export type Settings = Readonly<Record<string, string>>;
export type Row = readonly (string | null)[];

export interface Column {
  readonly name: string;
  readonly type: string;
}

export interface Page {
  readonly columns: readonly Column[];
  readonly rows: readonly Row[];
  readonly next?: string;
  readonly streaming: boolean;
  readonly warnings: readonly string[];
  readonly settings: Settings;
}

/** Of the first result. */
export function pageOf(text: string): Page {
  const root = parseTree(text);
  const nodeAt = (...path: (string | number)[]) => root && findNodeAtLocation(root, path);
  const plain = (node: Node | undefined) => node && getNodeValue(node);
  const member = (name: string) => nodeAt('results', 0, name);
  const cellOf = ({ type, value, offset, length }: Node): string | null =>
    type === 'string' || type === 'null' ? value : text.slice(offset, offset + length);
  return {
    columns: plain(member('columns')) ?? [],
    rows: member('rows')?.children?.map(({ children = [] }) => children.map(cellOf)) ?? [],
    next: plain(member('next')),
    streaming: member('streaming') !== undefined,
    warnings: plain(member('warnings')) ?? [],
    settings: plain(nodeAt('settings')) ?? {},
  };
}
