/** Which tables we may read and write. One that needs a feature we lack is refused by that feature's name. */
import { HeadraceError } from '../errors.ts';
import { displayUrl } from '../platform/urls.ts';
import type { Metadata, Protocol } from './actions.ts';
import { type DeltaStruct, typesWithin } from './schema.ts';

/** Features that ask nothing of us, or nothing until the table uses them, which `featuresInUse` finds. */
const READABLE = ['timestampNtz', 'vacuumProtocolCheck', 'columnMapping'];
const WRITABLE = [
  ...READABLE,
  'appendOnly',
  'changeDataFeed',
  'invariants',
  'checkConstraints',
  'generatedColumns',
  'identityColumns',
];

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

/** The lowest protocol that fits, so that as many readers as possible can read the table. */
export function protocolFor(schemaString: string): Protocol {
  if (!typesWithin(JSON.parse(schemaString)).includes('timestamp_ntz')) {
    return { minReaderVersion: 1, minWriterVersion: 2 };
  }
  const writerFeatures = ['timestampNtz', 'appendOnly', 'invariants'];
  return { minReaderVersion: 3, minWriterVersion: 7, readerFeatures: ['timestampNtz'], writerFeatures };
}

export function checkReadable(location: string, { protocol, metadata }: Definition): void {
  refuse(location, 'read', [
    ...(protocol.minReaderVersion > 3 ? [`reader version ${protocol.minReaderVersion}`] : []),
    ...(protocol.readerFeatures ?? []).filter((feature) => !READABLE.includes(feature)),
    ...((metadata.configuration?.['delta.columnMapping.mode'] ?? 'none') === 'none' ? [] : ['columnMapping']),
  ]);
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
