/** The folder of a file table, as a thing that is made, emptied and removed. */
import { HeadraceError } from '../../errors.ts';
import { deleteFolder, listPages } from '../../platform/object-store.ts';
import type { Platform } from '../../platform/platform.ts';
import { displayUrl } from '../../platform/urls.ts';
import type { Storage } from '../connector.ts';
import type { FileSelection } from '../definition.ts';
import { listFiles } from './selection.ts';

/** An object store has no empty folders. Readers pass over a name that starts with a dot. */
const MARKER = '.headrace-folder';

export function fileStorage({ objects, config }: Platform, selection: FileSelection): Required<Storage> {
  const { base, glob, nameGlob } = selection;
  const refusal = (problem: string) => new HeadraceError('INVALID_ARGUMENT', `${displayUrl(base)} ${problem}`);
  const checkApart = () => {
    const holds = (url: string) => `${url}/`.startsWith(`${base}/`);
    const isWithin = (folder: string) => `${base}/`.startsWith(config.root + folder);
    if (holds(`${config.root}warehouse`) || isWithin('streams/') || isWithin('results/'))
      throw refusal("holds Headrace's own state. Name another folder.");
    if (holds(`file://${config.workingDirectory}`))
      throw refusal('holds the working directory. Name a folder within it.');
  };
  const checkOwn = () => {
    if ((glob ?? nameGlob) !== undefined)
      throw refusal('is shared with files that the glob leaves out. Name a folder.');
    checkApart();
  };
  const keep = () => objects.put(`${base}/${MARKER}`, new Uint8Array(0));
  return {
    async exists() {
      for await (const page of listPages(objects, `${base}/`)) if (page.length > 0) return true;
      return (await objects.head(base)) !== undefined;
    },
    async create() {
      checkOwn();
      if (!(await objects.head(base))) await keep();
    },
    async truncate() {
      checkApart();
      for await (const page of listFiles(objects, selection)) await objects.delete(page.map(({ url }) => url));
      await keep();
    },
    checkRemovable: checkOwn,
    async remove() {
      await deleteFolder(objects, `${base}/`);
      // Locally this also removes the folder, now that it is empty.
      if (base.startsWith('file:') || (await objects.head(base))) await objects.delete([base]);
    },
  };
}
