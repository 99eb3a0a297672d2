/** Watches one path, be it a file, a tree of folders or nothing yet, with one watch per folder. */
import { type FSWatcher, lstatSync, readdirSync, watch } from 'node:fs';
import { basename, dirname, relative } from 'node:path';
import { messageOf } from '../../src/errors.ts';
import { warn } from '../log.ts';
import { isAbsence, resolved } from './access.ts';
import { statOf } from './files.ts';

interface Folder {
  readonly watcher: FSWatcher;
  readonly children: Map<string, Folder>;
}

export class FolderWatch {
  /** On the nearest folders above the path, to see it appear or be replaced. */
  private anchors: FSWatcher[] = [];
  private tree?: Folder;
  private identity = '';

  /** `changed` gets what follows `path` in the name of a file that may have changed: nothing, or `/` and more. */
  constructor(
    private readonly path: string,
    private readonly isSecret: (realPath: string) => boolean,
    private readonly changed: (suffix: string) => void,
    announceExisting: boolean,
  ) {
    this.attach(announceExisting);
  }

  /** No watch sees a folder far above being moved, or a link there being changed. */
  review(): void {
    this.guarded(() => this.identify() !== this.identity && this.attach(true));
  }

  close(): void {
    for (const anchor of this.anchors) anchor.close();
    closeTree(this.tree);
  }

  private identify(): string {
    return `${resolved(this.path)} ${statOf(this.path)?.ino}`;
  }

  /** New watches open before the old ones close, so that nothing falls between. */
  private attach(announce: boolean): void {
    const { anchors, tree } = this;
    this.anchors = [];
    this.tree = undefined;
    this.guarded(() => {
      for (const target of new Set([this.path, resolved(this.path)])) this.guarded(() => this.anchor(target));
      this.identity = this.identify();
      if (statOf(this.path)?.isDirectory()) this.tree = this.descend(resolved(this.path), '', announce);
      else if (announce) this.changed('');
    });
    for (const anchor of anchors) anchor.close();
    closeTree(tree);
  }

  private anchor(target: string): void {
    let folder = dirname(target);
    while (!statOf(folder)?.isDirectory()) folder = dirname(folder);
    const [next] = relative(folder, target).split('/');
    const watcher = this.watch(folder, (event, name) => {
      // An event about the watched folder itself comes under its own name.
      if (event === 'rename' && (name === next || name === basename(folder))) this.attach(true);
      else if (name === next) this.changed('');
    });
    this.anchors.push(watcher);
    // The next folder down may have been made before the watch began.
    if (folder !== dirname(target) && statOf(`${folder}/${next}`)?.isDirectory()) this.anchor(target);
  }

  /** The watch comes first and the reading second, so a new file is seen by one of them or by both. */
  private descend(path: string, suffix: string, announce: boolean): Folder {
    const children = new Map<string, Folder>();
    const meet = (name: string, isFolder: boolean, isNews: boolean) => {
      const child = `${path}/${name}`;
      const before = children.get(name);
      children.delete(name);
      if (isFolder && !this.isSecret(child)) {
        this.guarded(() => children.set(name, this.descend(child, `${suffix}/${name}`, isNews)));
      } else if (isNews) this.changed(`${suffix}/${name}`);
      closeTree(before);
    };
    const watcher = this.watch(path, (event, name) => {
      if (isHidden(name)) return;
      if (event === 'change') this.changed(`${suffix}/${name}`);
      else meet(name, lstatSync(`${path}/${name}`, { throwIfNoEntry: false })?.isDirectory() ?? false, true);
    });
    this.guarded(() => {
      for (const entry of readdirSync(path, { withFileTypes: true })) {
        if (!isHidden(entry.name)) meet(entry.name, entry.isDirectory(), announce);
      }
    });
    return { watcher, children };
  }

  private watch(folder: string, listener: (event: string, name: string) => void): FSWatcher {
    const watcher = watch(folder, (event, name) => this.guarded(() => name !== null && listener(event, name)));
    return watcher.on('error', (error) => this.report(error));
  }

  private guarded(step: () => unknown): void {
    try {
      step();
    } catch (error) {
      this.report(error);
    }
  }

  private report(error: unknown): void {
    if (isAbsence(error)) return;
    const [cause] = messageOf(error).split(',');
    warn(`Cannot watch all of ${this.path} (${cause}). New files there wait for the next full listing.`);
  }
}

/** No source reads these, and they include our drafts and, by default, the system's own folder. */
function isHidden(name: string): boolean {
  return name.startsWith('.') || name.startsWith('_');
}

function closeTree(folder: Folder | undefined): void {
  folder?.watcher.close();
  for (const child of folder?.children.values() ?? []) closeTree(child);
}
