/** Which files the S3 endpoint may touch: the system's own folders, and the places that tables and streams name. */
import { realpathSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import type { Place } from '../../src/catalog/places.ts';
import { OWN_FOLDERS } from '../../src/platform/platform.ts';
import { codeOf } from '../error-code.ts';
import type { Layout } from '../layout.ts';
import { S3Error } from './replies.ts';

export class Access {
  private readonly own: readonly Place[];
  private readonly secrets: readonly string[];
  private named: readonly Place[] = [];
  private loading: Promise<unknown> = Promise.resolve();
  private nextLoad?: Promise<void>;

  constructor(
    private readonly layout: Layout,
    root: string,
    private readonly load: () => Promise<readonly Place[]>,
  ) {
    this.own = OWN_FOLDERS.map((name) => ({ url: root + name, access: 'write' }));
    this.secrets = [layout.endpoint, layout.database].map(resolved);
  }

  /** Settles on a reading of the catalog that began after this call. */
  refresh(): Promise<void> {
    this.nextLoad ??= this.loading.then(async () => {
      this.nextLoad = undefined;
      this.named = await this.load();
    });
    this.loading = this.nextLoad.catch(() => {});
    return this.nextLoad;
  }

  get sources(): string[] {
    return this.named.filter(({ access }) => access !== 'write').map(({ url }) => url);
  }

  /** The places that allow `url`, of which there is at least one. */
  async grant(url: string, need: Place['access']): Promise<Grant> {
    const known = this.granted(url, need);
    if (known?.reaches(url)) return known;
    await this.refresh();
    const grant = this.granted(url, need);
    if (grant?.reaches(url)) return grant;
    throw new S3Error(403, 'AccessDenied', this.whyNot(url, grant !== undefined));
  }

  /** By what is known now, and by name alone: `Grant.reaches` follows the links. */
  granted(url: string, need: Place['access']): Grant | undefined {
    const allowing = [...this.own, ...this.named].filter(
      (place) => covers(place.url, url) && (need === 'read' || place.access === need || place.access === 'write'),
    );
    const places = allowing.map((place) => place.url);
    return places.length === 0 ? undefined : new Grant(this, places, need);
  }

  pathOf(url: string): string {
    return url.startsWith('s3://')
      ? `${this.layout.buckets}/${url.slice('s3://'.length)}`
      : url.slice('file://'.length);
  }

  /** S3 has no folder to resolve, so such parts would give one file several keys. A prefix may end anywhere. */
  check(url: string, kind: 'key' | 'prefix'): void {
    const parts = url.replace(/^s3:\/\/|^file:\/\/\//, '').split('/');
    const whole = kind === 'key' ? parts : parts.slice(0, -1);
    if (url.includes('\0') || whole.some((part) => part === '' || part === '.' || part === '..')) {
      throw new S3Error(400, 'InvalidArgument', 'A local path cannot have a NUL, or an empty, "." or ".." part');
    }
    const bucket = join(this.layout.buckets, parts[0]);
    if (url.startsWith('s3://') && !statSync(bucket, { throwIfNoEntry: false })?.isDirectory()) {
      const message = `Locally a bucket is a folder, and ${bucket} does not exist (HEADRACE_S3_ENDPOINT selects a real store)`;
      throw new S3Error(404, 'NoSuchBucket', message);
    }
  }

  isSecret(realPath: string): boolean {
    return this.secrets.some((secret) => covers(secret, realPath));
  }

  private whyNot(url: string, named: boolean): string {
    if (this.isSecret(resolved(this.pathOf(url)))) return "It is one of the system's private files";
    if (named) return 'A symbolic link leads out of the folder that the table names';
    return this.granted(url, 'read') ? 'It belongs to a source, which is only read' : 'No table or stream names it';
  }
}

export class Grant {
  private readonly realPlaces: readonly string[];

  constructor(
    private readonly access: Access,
    readonly places: readonly string[],
    private readonly need: Place['access'],
  ) {
    this.realPlaces = places.map((place) => resolved(access.pathOf(place)).replace(/^\/$/, ''));
  }

  reaches(url: string): boolean {
    const path = this.access.pathOf(url);
    // A write changes the folder that holds the name, wherever the name itself may lead.
    const changesFolder = this.need !== 'read' && !this.places.includes(url);
    return this.holds(resolved(path)) && (!changesFolder || this.holds(resolved(dirname(path))));
  }

  holds(realPath: string): boolean {
    return this.realPlaces.some((place) => covers(place, realPath)) && !this.access.isSecret(realPath);
  }
}

export function covers(place: string, name: string): boolean {
  return name.startsWith(place) && (name.length === place.length || name[place.length] === '/');
}

/** Whether an error says only that nothing is there. */
export function isAbsence(error: unknown): boolean {
  return codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR';
}

/** The path with the links in its existing part resolved. */
export function resolved(path: string): string {
  try {
    return realpathSync.native(path || '/');
  } catch (error) {
    if (!isAbsence(error)) throw error;
    return join(resolved(dirname(path)), basename(path));
  }
}
