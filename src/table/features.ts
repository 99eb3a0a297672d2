/** Which tables we may read and write. One that needs a feature we lack is refused by that feature's name. */
import { sameName } from '../columns/types.ts';
import { HeadraceError } from '../errors.ts';
import { displayUrl } from '../platform/urls.ts';
import { damagedLog, type Metadata, type Protocol } from './actions.ts';
import { MAPPING_MODE } from './column-ids.ts';
import { mappingModeOf } from './column-mapping.ts';
import { columnNamesOf, type DeltaStruct, typesWithin } from './schema.ts';

/** Features that we have, or that ask nothing until the table uses them, which its schema or `featuresInUse` shows. */
const READABLE = [
  'columnMapping',
  'deletionVectors',
  'timestampNtz',
  'v2Checkpoint',
  'vacuumProtocolCheck',
  'variantType',
];
const WRITABLE = [
  ...READABLE,
  'appendOnly',
  'changeDataFeed',
  'domainMetadata',
  'inCommitTimestamp',
  'invariants',
  'checkConstraints',
  'generatedColumns',
  'identityColumns',
];

/** Before features were listed, each came with a writer version and all later ones. */
const WRITER_VERSION_OF = new Map([
  ['appendOnly', 2],
  ['invariants', 2],
  ['checkConstraints', 3],
  ['changeDataFeed', 4],
  ['generatedColumns', 4],
  ['columnMapping', 5],
  ['identityColumns', 6],
]);

const FEATURE_OF_SWITCH = new Map([
  ['delta.appendOnly', 'appendOnly'],
  ['delta.enableChangeDataFeed', 'changeDataFeed'],
  ['delta.enableDeletionVectors', 'deletionVectors'],
]);

/** Readers of a change data feed add these to the table's own. */
const FEED_COLUMNS = ['_change_type', '_commit_version', '_commit_timestamp'];

const FEATURE_OF_COLUMN_KEY = new Map([
  ['delta.invariants', 'invariants'],
  ['delta.generationExpression', 'generatedColumns'],
  ['delta.identity.start', 'identityColumns'],
  ['__CHAR_VARCHAR_TYPE_STRING', 'CHAR and VARCHAR lengths'],
]);

interface Definition {
  readonly protocol: Protocol;
  readonly metadata: Metadata;
}

export function isSwitchedOn(configuration: Metadata['configuration'], key: string): boolean {
  return configuration?.[key]?.toLowerCase() === 'true';
}

/**
 * The lowest protocol that fits, so that as many readers as possible can read the table. It keeps all that `current`
 * supports, and is `current` itself if that will do.
 */
export function protocolFor(
  schemaString: string,
  configuration: Metadata['configuration'],
  current: Protocol = { minReaderVersion: 1, minWriterVersion: 2 },
): Protocol {
  const root = JSON.parse(schemaString) as DeltaStruct;
  const needed = [
    ...(typesWithin(root).includes('timestamp_ntz') ? ['timestampNtz'] : []),
    ...((configuration?.[MAPPING_MODE] ?? 'none').toLowerCase() === 'none' ? [] : ['columnMapping']),
    ...[...FEATURE_OF_SWITCH].flatMap(([key, feature]) => (isSwitchedOn(configuration, key) ? [feature] : [])),
  ];
  if (needed.includes('changeDataFeed')) checkFeedColumns(root);
  const supported = writerFeaturesOf(current);
  const added = needed.filter((feature) => !supported.includes(feature));
  if (added.length === 0) return current;
  const minWriterVersion = Math.max(current.minWriterVersion, ...added.map((name) => WRITER_VERSION_OF.get(name) ?? 7));
  const minReaderVersion = Math.max(current.minReaderVersion, needed.includes('columnMapping') ? 2 : 1);
  if (minWriterVersion < 7) return { minReaderVersion, minWriterVersion };
  const writerFeatures = [...added, ...supported];
  if (!added.some((feature) => READABLE.includes(feature))) return { ...current, writerFeatures };
  const readerFeatures = writerFeatures.filter((feature) => READABLE.includes(feature));
  return { minReaderVersion: 3, minWriterVersion, readerFeatures, writerFeatures };
}

function writerFeaturesOf({ minReaderVersion, minWriterVersion, writerFeatures }: Protocol): string[] {
  if (minWriterVersion >= 7) return writerFeatures ?? [];
  const implied = [...WRITER_VERSION_OF].flatMap(([feature, since]) => (since <= minWriterVersion ? [feature] : []));
  return implied.filter((feature) => feature !== 'columnMapping' || minReaderVersion >= 2);
}

function checkFeedColumns({ fields }: DeltaStruct): void {
  const clash = fields.find(({ name }) => FEED_COLUMNS.includes(name.toLowerCase()));
  if (!clash) return;
  const message = `A table with a change data feed cannot have a column "${clash.name}", as the feed adds it. Rename it.`;
  throw new HeadraceError('INVALID_ARGUMENT', message);
}

export function checkReadable(location: string, { protocol, metadata }: Definition): void {
  const mode = mappingModeOf({ protocol, metadata });
  refuse(location, 'read', [
    ...(protocol.minReaderVersion > 3 ? [`reader version ${protocol.minReaderVersion}`] : []),
    ...(protocol.readerFeatures ?? []).filter((feature) => !READABLE.includes(feature)),
    ...(['none', 'name', 'id'].includes(mode) ? [] : [`columnMapping by "${mode}"`]),
    ...(metadata.format.provider.toLowerCase() === 'parquet' ? [] : [`${metadata.format.provider} files`]),
  ]);
  const names = columnNamesOf(metadata.schemaString);
  if (!names) throw damagedLog(location, 'its schemaString is not a schema');
  const stray = metadata.partitionColumns.find((column) => !names.some((name) => sameName(name, column)));
  if (stray !== undefined) throw damagedLog(location, `its schema lacks the partition column "${stray}"`);
}

export function checkWritable(location: string, definition: Definition): void {
  const { protocol, metadata } = definition;
  checkReadable(location, definition);
  refuse(location, 'write', [
    ...(protocol.minWriterVersion > 7 ? [`writer version ${protocol.minWriterVersion}`] : []),
    ...(protocol.writerFeatures ?? []).filter((feature) => !WRITABLE.includes(feature)),
    ...featuresInUse(metadata),
  ]);
}

/** Rules on a table's rows that every writer must enforce, and we do not. */
function featuresInUse({ schemaString, configuration }: Metadata): string[] {
  const root = JSON.parse(schemaString) as DeltaStruct;
  const types = typesWithin(root).filter((type) => typeof type !== 'string');
  const fields = types.flatMap((type) => (type.type === 'struct' ? type.fields : []));
  const columnKeys = fields.flatMap((field) => Object.keys(field.metadata ?? {}));
  const forbidsNestedNull = types.some((type) => {
    if (type.type === 'struct') return type !== root && type.fields.some((field) => !field.nullable);
    return !(type.type === 'array' ? type.containsNull : type.valueContainsNull);
  });
  const hasConstraint = Object.keys(configuration ?? {}).some((key) => key.startsWith('delta.constraints.'));
  return [
    ...columnKeys.flatMap((key) => FEATURE_OF_COLUMN_KEY.get(key) ?? []),
    ...(forbidsNestedNull ? ['NOT NULL inside a nested type'] : []),
    ...(hasConstraint ? ['checkConstraints'] : []),
  ];
}

function refuse(location: string, verb: string, lacking: readonly string[]): void {
  if (lacking.length === 0) return;
  const needs = `The Delta table at ${displayUrl(location)} needs ${[...new Set(lacking)].join(', ')}`;
  throw new HeadraceError('UNSUPPORTED', `${needs}, which Headrace cannot ${verb}.`);
}
