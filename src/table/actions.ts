/** The actions of a Delta log, with the fields that we use. Unknown actions and fields are ignored, as the protocol asks. */
import * as z from 'zod/mini';
import { HeadraceError } from '../errors.ts';
import { displayUrl } from '../platform/urls.ts';

/** What reads a schema or shows a commit recurses over it. The deepest column that Parquet can hold takes 750 levels. */
const MAX_DEPTH = 800;

const strings = z.record(z.string(), z.nullable(z.string()));

const protocol = z.object({
  minReaderVersion: z.number(),
  minWriterVersion: z.number(),
  readerFeatures: z.nullish(z.array(z.string())),
  writerFeatures: z.nullish(z.array(z.string())),
});

const metaData = z.object({
  id: z.string(),
  name: z.nullish(z.string()),
  description: z.nullish(z.string()),
  format: z.object({ provider: z.string(), options: z.nullish(strings) }),
  schemaString: z.string(),
  partitionColumns: z.array(z.string()),
  configuration: z.nullish(strings),
  createdTime: z.nullish(z.number()),
});

const deletionVector = z.object({
  storageType: z.string(),
  pathOrInlineDv: z.string(),
  offset: z.nullish(z.number()),
  sizeInBytes: z.number(),
  cardinality: z.number(),
});

const add = z.object({
  path: z.string(),
  partitionValues: strings,
  size: z.number(),
  modificationTime: z.number(),
  dataChange: z.boolean(),
  stats: z.nullish(z.string()),
  tags: z.nullish(strings),
  deletionVector: z.nullish(deletionVector),
});

const remove = z.object({
  path: z.string(),
  deletionTimestamp: z.nullish(z.number()),
  dataChange: z.boolean(),
  extendedFileMetadata: z.nullish(z.boolean()),
  partitionValues: z.nullish(strings),
  size: z.nullish(z.number()),
  stats: z.nullish(z.string()),
  tags: z.nullish(strings),
  deletionVector: z.nullish(deletionVector),
});

const cdc = z.object({ path: z.string(), partitionValues: strings, size: z.number(), dataChange: z.boolean() });

const domainMetadata = z.object({ domain: z.string(), configuration: z.string(), removed: z.boolean() });

const txn = z.object({ appId: z.string(), version: z.number(), lastUpdated: z.nullish(z.number()) });

const action = z.object({
  protocol: z.nullish(protocol),
  metaData: z.nullish(metaData),
  add: z.nullish(add),
  remove: z.nullish(remove),
  cdc: z.nullish(cdc),
  txn: z.nullish(txn),
  domainMetadata: z.nullish(domainMetadata),
  sidecar: z.nullish(z.object({ path: z.string() })),
  commitInfo: z.nullish(z.record(z.string(), z.unknown())),
});

export type Protocol = z.infer<typeof protocol>;
export type Metadata = z.infer<typeof metaData>;
export type AddFile = z.infer<typeof add>;
export type RemoveFile = z.infer<typeof remove>;
export type ChangeFile = z.infer<typeof cdc>;
export type DeletionVector = z.infer<typeof deletionVector>;
export type Domain = z.infer<typeof domainMetadata>;
export type Transaction = z.infer<typeof txn>;
/** Exactly one member is set. */
export type Action = z.infer<typeof action>;

export function toAction(value: unknown, url: string, place: string): Action {
  const parsed = action.safeParse(value);
  if (!parsed.success) {
    throw damagedLog(url, `${place} has no valid "${parsed.error.issues[0].path.join('.') || 'action'}"`);
  }
  // Only these two are kept with any depth.
  const { commitInfo, metaData } = parsed.data;
  if (!isTooDeep(commitInfo) && !isTooDeep(metaData && parseJson(metaData.schemaString))) return parsed.data;
  const message = `The Delta log at ${displayUrl(url)} has JSON nested deeper than the limit of ${MAX_DEPTH} in ${place}.`;
  throw new HeadraceError('LIMIT_EXCEEDED', `${message} Write the table again without it.`);
}

function isTooDeep(json: unknown, depth = 1): boolean {
  if (typeof json !== 'object' || json === null) return false;
  return depth > MAX_DEPTH || Object.values(json).some((part) => isTooDeep(part, depth + 1));
}

export function removeOf(file: AddFile, deletionTimestamp: number, dataChange: boolean): RemoveFile {
  const { path, partitionValues, size, tags, deletionVector } = file;
  return {
    path,
    deletionTimestamp,
    dataChange,
    extendedFileMetadata: true,
    partitionValues,
    size,
    ...(tags && { tags }),
    ...(deletionVector && { deletionVector }),
  };
}

export function damagedLog(url: string, problem: string): HeadraceError {
  const message = `The Delta log is damaged at ${displayUrl(url)}: ${problem}. Restore it from a copy.`;
  return new HeadraceError('BAD_DATA', message);
}

/** `undefined` if the text is no JSON. */
export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
