/** Tells from a file's path in a table's folder who wrote it, and so when it may go if no version needs it. */

const UUID = '[\\da-f]{8}(?:-[\\da-f]{4}){3}-[\\da-f]{12}';
const LABEL = `(?:write|(${UUID}))-(\\d{1,15})-${UUID}(?:-\\d{1,4})?`;
/** Only in the folders that we write to: a copy that someone made elsewhere is theirs. */
const FOLDERS = '(?:_headrace/[a-z]+/|_change_data/)?(?:[^/]*=[^/]*/)*';
const LABELLED = new RegExp(
  `^${FOLDERS}[^/]*-${LABEL}(?:(?:\\.snappy)?\\.parquet|\\.json|/deletion_vector_${UUID}\\.bin)$`,
);

export type Owner =
  | { readonly kind: 'batch'; readonly streamId: string; readonly batch: number }
  | { readonly kind: 'write'; readonly readVersion: number }
  | { readonly kind: 'stranger' };

/** `undefined` for a hidden file, which is no business of ours. */
export function ownerOf(path: string, partitionColumns: readonly string[]): Owner | undefined {
  const isHidden = (name: string) =>
    /^[._]/.test(name) && !partitionColumns.some((column) => name.startsWith(`${column}=`));
  const names = path.replace(/^(_headrace|_change_data)\//, '').split('/');
  if (path.endsWith('/') || names.some(isHidden)) return undefined;
  const [, streamId, digits] = LABELLED.exec(path) ?? [];
  if (streamId) return { kind: 'batch', streamId, batch: Number(digits) };
  if (digits) return { kind: 'write', readVersion: Number(digits) };
  return path.startsWith('_headrace/') ? undefined : { kind: 'stranger' };
}
