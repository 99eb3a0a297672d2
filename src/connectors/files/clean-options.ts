/** Spark's `cleanSource` and `sourceArchiveDir`. */
import type { Options } from '../../options.ts';
import { resolvePath } from '../../platform/urls.ts';
import type { FileSelection } from '../definition.ts';

export function cleaningOf(options: Options, base: string, workingDirectory?: string): FileSelection['clean'] {
  const mode = options.choice('cleanSource', ['off', 'delete', 'archive']) ?? 'off';
  if (mode !== 'archive') {
    if (options.text('sourceArchiveDir') === undefined) return mode === 'off' ? undefined : {};
    throw options.invalid('sourceArchiveDir', "needs 'cleanSource'='archive' beside it");
  }
  const folder = options.required('sourceArchiveDir', 'folder or s3://bucket/prefix');
  if (folder.trim() === '') throw options.invalid('sourceArchiveDir', 'is empty. Name a folder');
  const archive = resolvePath(folder, workingDirectory);
  if (archive.startsWith('s3:') !== base.startsWith('s3:')) {
    throw options.invalid('sourceArchiveDir', "and 'path' must both be folders, or both be s3:// URLs");
  }
  if ([archive, archivedUrl(archive, base)].some((url) => `${url}/`.startsWith(`${base}/`))) {
    throw options.invalid('sourceArchiveDir', 'puts files inside the source, to be read again. Name another folder');
  }
  return { archive };
}

/** As in Spark, a file keeps its whole path below the archive. */
export function archivedUrl(archive: string, url: string): string {
  return archive + url.replace(/^\w+:\/\/[^/]*/, '');
}
