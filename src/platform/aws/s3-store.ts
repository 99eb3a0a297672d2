/** The object store on S3, or on anything that speaks its protocol. */
import {
  CopyObjectCommand,
  DeleteObjectCommand,
  DeleteObjectsCommand,
  GetObjectCommand,
  HeadObjectCommand,
  ListObjectsV2Command,
  PutObjectCommand,
  S3Client,
} from '@aws-sdk/client-s3';
import { HeadraceError } from '../../errors.ts';
import type { ByteRange, ObjectInfo, ObjectPage, ObjectStore, ObjectVersion, PutCondition } from '../object-store.ts';
import type { Clock } from '../platform.ts';
import { addressOf, FILES_BUCKET, formDecoded, objectAddressOf, urlOf } from './addresses.ts';
import { type Body, bodyChunks, openBody, wholeBody } from './body.ts';
import { answered, type Connection, clientSettings, slices, untilDone } from './requests.ts';
import { explained, isMissingKey, refusal, statusOf } from './s3-errors.ts';

const KEYS_PER_DELETE = 1000;
/** An upload counts as waiting for the reply. */
const UPLOAD_PATIENCE_MS = 60_000;
/** XML cannot carry these, so a key that has one is deleted on its own. */
const NOT_XML = /[\p{Cc}\uFFFE\uFFFF]/u;

interface Opened {
  readonly info: ObjectInfo;
  readonly length: number;
  readonly body?: Body;
}

export class S3Store implements ObjectStore {
  private readonly buckets: S3Client;
  private readonly files?: S3Client;

  /** `files` serves `file://` URLs, and only a local system has it. */
  constructor(
    private readonly clock: Clock,
    buckets: Connection,
    files?: Connection,
  ) {
    this.buckets = connect(buckets);
    this.files = files === buckets ? this.buckets : files && connect(files);
  }

  async head(url: string): Promise<ObjectInfo | undefined> {
    // A table's path may be a whole bucket, and an empty one is no single file.
    if (addressOf(url).key === '') return undefined;
    const { bucket, key } = objectAddressOf(url);
    try {
      const reply = await answered(this.client(bucket, url).send(new HeadObjectCommand({ Bucket: bucket, Key: key })));
      return infoOf(url, reply.ContentLength, reply);
    } catch (error) {
      if (isMissingKey(error)) return undefined;
      // The reply to a HEAD has no body to give the reason for a refusal. The reply to a GET does.
      if (statusOf(error) === 400 || statusOf(error) === 403) await this.get(url, { start: 0, end: 1 });
      throw error;
    }
  }

  async get(url: string, range?: ByteRange) {
    const opened = await this.open(url, range);
    if (!opened) return undefined;
    return { ...opened.info, bytes: opened.body ? await wholeBody(opened.body, opened.length) : new Uint8Array(0) };
  }

  async stream(url: string, range: ByteRange) {
    const opened = await this.open(url, range);
    return opened && { ...opened.info, chunks: opened.body ? bodyChunks(opened.body, opened.length) : noChunks() };
  }

  async put(url: string, bytes: Uint8Array, condition?: PutCondition): Promise<string | undefined> {
    const { bucket, key } = objectAddressOf(url);
    const client = this.client(bucket, url);
    const guard = condition && ('ifMatch' in condition ? { IfMatch: `"${condition.ifMatch}"` } : { IfNoneMatch: '*' });
    let etag: string | undefined;
    await untilDone(this.clock, `Writing ${url}`, [url], async (left) => {
      try {
        const command = new PutObjectCommand({ Bucket: bucket, Key: key, Body: bytes, ...guard });
        etag = unquoted((await answered(client.send(command), UPLOAD_PATIENCE_MS)).ETag);
      } catch (error) {
        if (statusOf(error) === 409) return left;
        if (!condition || !(statusOf(error) === 412 || isMissingKey(error))) throw explained(error, 'write', url);
      }
      return [];
    });
    return etag;
  }

  async list(prefix: string, from: { startAfter?: string; page?: string } = {}): Promise<ObjectPage> {
    const { bucket, key } = addressOf(prefix);
    const command = new ListObjectsV2Command({
      Bucket: bucket,
      Prefix: key,
      StartAfter: from.page === undefined && from.startAfter ? addressOf(from.startAfter).key : undefined,
      ContinuationToken: from.page,
      EncodingType: 'url',
    });
    const reply = await answered(this.client(bucket, prefix).send(command)).catch((error) => {
      throw explained(error, 'list', prefix);
    });
    const objects = (reply.Contents ?? []).map((entry) => {
      const listed = entry.Key ?? '';
      return infoOf(urlOf({ bucket, key: reply.EncodingType ? formDecoded(listed) : listed }), entry.Size, entry);
    });
    return reply.IsTruncated ? { objects, next: reply.NextContinuationToken } : { objects };
  }

  async copy(from: ObjectVersion, to: string): Promise<boolean> {
    const [source, { bucket, key }] = [objectAddressOf(from.url), objectAddressOf(to)];
    const CopySource = `${source.bucket}/${source.key.split('/').map(encodeURIComponent).join('/')}`;
    const command = new CopyObjectCommand({
      Bucket: bucket,
      Key: key,
      CopySource,
      CopySourceIfMatch: `"${from.etag}"`,
    });
    try {
      await answered(this.client(bucket, to).send(command), UPLOAD_PATIENCE_MS);
      return true;
    } catch (error) {
      if (statusOf(error) === 412 || isMissingKey(error)) return false;
      throw explained(error, 'write', to);
    }
  }

  delete(urls: readonly string[]): Promise<void> {
    return this.remove(urls, () => undefined);
  }

  deleteUnchanged(objects: readonly ObjectVersion[]): Promise<void> {
    const etags = new Map(objects.map(({ url, etag }) => [url, `"${etag}"`]));
    return this.remove([...etags.keys()], (url) => etags.get(url));
  }

  private async remove(urls: readonly string[], etagAt: (url: string) => string | undefined): Promise<void> {
    const addresses = urls.map(objectAddressOf);
    for (const bucket of new Set(addresses.map((address) => address.bucket))) {
      const keys = addresses.filter((address) => address.bucket === bucket).map(({ key }) => key);
      const first = urlOf({ bucket, key: keys[0] });
      const client = this.client(bucket, first);
      const etagOf = (key: string) => etagAt(urlOf({ bucket, key }));
      try {
        for (const key of keys.filter((each) => NOT_XML.test(each))) {
          const command = new DeleteObjectCommand({ Bucket: bucket, Key: key, IfMatch: etagOf(key) });
          await answered(client.send(command)).catch((error) => {
            if (statusOf(error) !== 412 && !isMissingKey(error)) throw error;
          });
        }
        const plain = keys.filter((each) => !NOT_XML.test(each));
        for (const slice of slices(plain, KEYS_PER_DELETE)) {
          await untilDone(this.clock, `Deleting ${first}`, slice, (left) => deleteKeys(client, bucket, left, etagOf));
        }
      } catch (error) {
        throw explained(error, 'delete', first);
      }
    }
  }

  private async open(url: string, range?: ByteRange): Promise<Opened | undefined> {
    const { bucket, key } = objectAddressOf(url);
    if (!range || range.start < range.end) {
      const command = new GetObjectCommand({
        Bucket: bucket,
        Key: key,
        Range: range && `bytes=${range.start}-${Number.isSafeInteger(range.end) ? range.end - 1 : ''}`,
        // fetch would inflate an object that was stored with a Content-Encoding.
        ResponseContentEncoding: 'identity',
      });
      try {
        const reply = await answered(this.client(bucket, url).send(command));
        const length = reply.ContentLength;
        if (length === undefined) throw new Error(`The store did not say how long ${url} is.`);
        const size = reply.ContentRange ? Number(reply.ContentRange.split('/')[1]) : length;
        return { info: infoOf(url, size, reply), length, body: openBody(reply.Body) };
      } catch (error) {
        if (isMissingKey(error)) return undefined;
        if (!range || statusOf(error) !== 416) throw explained(error, 'read', url);
      }
    }
    const info = await this.head(url);
    const grewMeanwhile = info && range.start < Math.min(range.end, info.size);
    return grewMeanwhile ? this.open(url, range) : info && { info, length: 0 };
  }

  private client(bucket: string, url: string): S3Client {
    if (bucket !== FILES_BUCKET) return this.buckets;
    if (this.files) return this.files;
    throw new HeadraceError('UNSUPPORTED', `${url} is a local path, and this system has no folders. Use an s3:// URL.`);
  }
}

function connect(connection: Connection): S3Client {
  const client = new S3Client({
    ...clientSettings(connection, UPLOAD_PATIENCE_MS),
    forcePathStyle: connection.endpoint !== undefined,
    followRegionRedirects: connection.endpoint === undefined,
    expectContinueHeader: false,
    requestChecksumCalculation: 'WHEN_REQUIRED',
    responseChecksumValidation: 'WHEN_REQUIRED',
  });
  // TLS guards an upload already, and hashing it for the signature would cost about as much as compressing it did.
  client.middlewareStack.add(
    (next, context) => (call) => {
      const { headers } = call.request as { headers: Record<string, string> };
      if (context.commandName === 'PutObjectCommand') headers['x-amz-content-sha256'] = 'UNSIGNED-PAYLOAD';
      return next(call);
    },
    { step: 'build' },
  );
  return client;
}

/** Returns the keys to try again. */
async function deleteKeys(
  client: S3Client,
  bucket: string,
  keys: string[],
  etagOf: (key: string) => string | undefined,
): Promise<string[]> {
  const Delete = { Objects: keys.map((Key) => ({ Key, ETag: etagOf(Key) })), Quiet: true };
  const { Errors = [] } = await answered(client.send(new DeleteObjectsCommand({ Bucket: bucket, Delete })));
  return Errors.filter(({ Code }) => Code !== 'NoSuchKey' && Code !== 'PreconditionFailed').map(
    ({ Key: key = '', Code, Message }) => {
      const refused = refusal('delete', urlOf({ bucket, key }), Code, Message);
      if (refused) throw refused;
      return key;
    },
  );
}

function infoOf(url: string, size: number | undefined, reply: { ETag?: string; LastModified?: Date }): ObjectInfo {
  return { url, size: size ?? 0, etag: unquoted(reply.ETag), modified: reply.LastModified?.getTime() ?? 0 };
}

function unquoted(etag: string | undefined): string {
  if (etag === undefined) throw new Error('The store sent no ETag.');
  return etag.replace(/^(W\/)?"|"$/g, '');
}

async function* noChunks(): AsyncGenerator<Uint8Array> {}
