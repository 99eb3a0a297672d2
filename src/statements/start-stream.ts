/** START STREAM: StreamSQL's checks, in its order, and then the start itself. */
import { findStream } from '../catalog/streams.ts';
import { getTable } from '../catalog/tables.ts';
import { type Schema, STRING } from '../columns/types.ts';
import { badRecordsAction, streamAction } from '../connectors/bad-records.ts';
import { type ExternalTable, locationOf, type TableDefinition } from '../connectors/definition.ts';
import { selector } from '../connectors/files/selection.ts';
import { sinkFor } from '../connectors/registry.ts';
import { optionsOf, streamingRole, withZone } from '../connectors/table-options.ts';
import { HeadraceError } from '../errors.ts';
import { Options } from '../options.ts';
import { displayUrl } from '../platform/urls.ts';
import type { StartStream } from '../sql/ast.ts';
import { readCheckpoint, type StreamDefinition } from '../stream/checkpoint.ts';
import { checkOutput } from '../stream/ends.ts';
import { startStream as start, wake } from '../stream/lifecycle.ts';
import { checkFileCount } from '../stream/output.ts';
import { analyzeStream, planStream } from '../stream/query.ts';
import { streamSettings } from '../stream/settings.ts';
import { checkName } from './names.ts';
import { type Result, resultOf, type Session, schemaOf, workingDirectoryOf } from './session.ts';
import { checkOutputMode, defaultMode } from './start-stream-mode.ts';
import { type Inputs, inputsOf } from './start-stream-source.ts';
import { checkExternal } from './table-design.ts';

/** Reader options that StreamSQL takes in STMPROPERTIES too. */
const PATTERN_OPTIONS = ['dateFormat', 'timestampFormat'];

export async function startStream(session: Session, statement: StartStream): Promise<Result> {
  const { platform } = session;
  const { name, at } = statement.stream;
  checkName('stream', statement.stream);
  const inputs = await inputsOf(platform, statement, session.settings.zone);
  const output = analyzeStream(statement.query, inputs).whole.schema;
  const { table } = await getTable(platform, statement.table);

  const taken = await findStream(platform, name);
  let started = { id: taken?.id ?? '', alreadyStarted: true };
  if (taken && (await readCheckpoint(platform, taken))?.status === 'Started') await wake(platform, taken);
  else started = await start(platform, name, await defineStream(session, statement, inputs, output, table));

  if (started.alreadyStarted && !statement.ifNotExists) {
    const message = `Stream "${name}" is already Started. STOP it first, or write START STREAM IF NOT EXISTS.`;
    throw new HeadraceError('ALREADY_EXISTS', message, at);
  }
  return resultOf(schemaOf({ 'Stream Name': STRING, JobId: STRING, Status: STRING }), [[name, started.id, 'Started']]);
}

/** What EXPLAIN shows of a stream that passes START's checks. */
export async function planStart(session: Session, statement: StartStream) {
  const inputs = await inputsOf(session.platform, statement, session.settings.zone);
  const query = analyzeStream(statement.query, inputs);
  const { table } = await getTable(session.platform, statement.table);
  const { settings } = await defineStream(session, statement, inputs, query.whole.schema, table);
  return { ...query, mode: settings.outputMode };
}

async function defineStream(
  session: Session,
  statement: StartStream,
  { sources, retracting, joined, zone }: Inputs,
  output: Schema,
  target: TableDefinition,
): Promise<StreamDefinition> {
  const sink = checkSink(statement, target.kind === 'external' ? withZone(session.settings.zone, target) : target);
  const openSink = await sinkFor(session.platform, sink).open();
  checkOutput(output, openSink.schema, sink.name, statement.table.at);
  const { values, positions } = statement.properties;
  const options = new Options(values, `stream "${statement.stream.name}"`, positions);
  const inherited = {
    badRecordsAction: inheritedAction(sources, options),
    badRecordPath: sink.kind === 'managed' ? sink.badRecordPath : undefined,
  };
  const given = streamSettings(options, inherited, workingDirectoryOf(session));
  const settings = { ...given, outputMode: given.outputMode ?? defaultMode(openSink, retracting.length > 0) };
  const definition: StreamDefinition = {
    sql: statement.sql,
    sources: sources.map((source) =>
      source.kind === 'external'
        ? withZone(session.settings.zone, withPatterns(session, statement, source, options))
        : source,
    ),
    ...(retracting.length > 0 && { retracting }),
    ...(joined.length > 0 && { joined }),
    ...(zone && { zone }),
    sink,
    settings,
  };
  const query = planStream(statement.query, definition, statement.stream.at);
  checkOutputMode(options, settings.outputMode, query, openSink, statement.table, sources[retracting[0]]?.name);
  checkFileCount(settings, openSink, sink.name);
  options.refuseUnknown();
  checkNoFeedback(session, definition);
  return definition;
}

/** A stream has one action for all its sources. */
function inheritedAction(sources: Inputs['sources'], options: Options) {
  const [first, other] = new Set(sources.map((source) => badRecordsAction(optionsOf(source)) ?? 'FAIL'));
  if (other === undefined || streamAction(options) !== undefined) return first;
  throw options.invalid(
    'bad_records_action',
    `is missing, and its sources disagree: '${first}' and '${other}'. Give the stream one`,
  );
}

function checkSink({ table: { at } }: StartStream, table: TableDefinition): TableDefinition {
  if (streamingRole(optionsOf(table)) === 'sink') return table;
  const message = `Sink table "${table.name}" is not a streaming table. Create it with TBLPROPERTIES ('streaming'='true').`;
  throw new HeadraceError('INVALID_ARGUMENT', message, at);
}

function withPatterns(
  session: Session,
  statement: StartStream,
  source: ExternalTable,
  options: Options,
): ExternalTable {
  const properties = { ...source.properties };
  for (const name of PATTERN_OPTIONS) {
    const [key, value] = [name.toLowerCase(), options.text(name)];
    if (value === undefined) continue;
    if ((properties[key] ?? value) !== value)
      throw options.invalid(name, `disagrees with that of table "${source.name}"`);
    properties[key] = value;
  }
  const owner = `stream "${statement.stream.name}" over ${source.format} table "${source.name}"`;
  checkExternal(session, { ...source, properties }, new Options(properties, owner, statement.properties.positions));
  return { ...source, properties };
}

/** A stream that reads what it writes would never end. */
function checkNoFeedback({ platform }: Session, { sources, sink, settings }: StreamDefinition): void {
  const written = [`${platform.config.root}streams/`];
  if (sink.kind === 'managed') written.push(locationOf(sink, platform.config));
  else if (sink.files) written.push(`${sink.files.base}/`);
  if (settings.checkpointLocation) written.push(`${settings.checkpointLocation}/stream/`);
  if (settings.badRecordPath) written.push(`${settings.badRecordPath}/default/${sink.name}/`);
  for (const { name, files } of sources.filter((table) => table.kind === 'external')) {
    const selects = files && selector(files);
    const inside = written.find((folder) =>
      ['parquet', 'json', 'csv'].some((type) => selects?.(`${folder}part.${type}`)),
    );
    if (inside === undefined) continue;
    const message = `The path of table "${name}" takes in ${displayUrl(inside)}, which the stream writes to.`;
    throw new HeadraceError('INVALID_ARGUMENT', `${message} Give the source a folder of its own.`);
  }
}
