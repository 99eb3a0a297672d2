/** A stream's STMPROPERTIES. */
import { type BadRecordsAction, streamAction } from '../connectors/bad-records.ts';
import type { OutputMode } from '../engine/streaming/flow.ts';
import type { Options } from '../options.ts';
import { resolvePath } from '../platform/urls.ts';
import { parseDuration } from '../sql/duration.ts';
import type { FileCount } from './output.ts';

const MOST_REBALANCED = 1000;

export type Trigger =
  { readonly kind: 'ProcessingTime'; readonly milliseconds: number } | { readonly kind: 'Once' | 'AvailableNow' };

export interface StreamSettings extends FileCount {
  readonly trigger: Trigger;
  /** Absent, it is `append`, or `update` into a table with a primary key. */
  readonly outputMode?: OutputMode;
  /** The URL of a folder that holds the checkpoint and the state, in place of the system's own. */
  readonly checkpointLocation?: string;
  readonly badRecordsAction: BadRecordsAction;
  /** Whether bad records are kept for SHOW BAD RECORDS. */
  readonly keepsBadRecords: boolean;
  /** The URL of a folder that gets a copy of them. */
  readonly badRecordPath?: string;
}

/** `inherited` is what the source and sink tables say, which the stream's own options override. */
export function streamSettings(
  options: Options,
  inherited: Partial<Pick<StreamSettings, 'badRecordsAction' | 'badRecordPath'>>,
  workingDirectory: string | undefined,
): StreamSettings {
  const trigger = triggerOf(options);
  const action = streamAction(options) ?? inherited.badRecordsAction ?? 'FAIL';
  const keepsBadRecords = options.flag('bad_records_logger_enable') === true || action === 'REDIRECT';
  const path = options.text('bad_record_path');
  if (path !== undefined && !keepsBadRecords) {
    throw options.invalid('bad_record_path', "would stay empty. Add 'bad_records_action'='REDIRECT', or remove it");
  }
  const badRecordPath = path === undefined ? inherited.badRecordPath : resolvePath(path, workingDirectory);
  const location = options.text('checkpointLocation');
  return {
    trigger,
    outputMode: options.choice('outputMode', ['append', 'update', 'complete']),
    checkpointLocation: location === undefined ? undefined : resolvePath(location, workingDirectory),
    ...fileCountOf(options),
    badRecordsAction: action,
    keepsBadRecords,
    badRecordPath,
  };
}

function fileCountOf(options: Options): FileCount {
  const [parallelism, rebalance] = [options.positiveInteger('parallelism'), options.flag('rebalance')];
  if (rebalance && parallelism === undefined)
    throw options.invalid('rebalance', "needs a 'parallelism', the number of files");
  if (rebalance && parallelism && parallelism > MOST_REBALANCED) {
    throw options.invalid('parallelism', `can be at most ${MOST_REBALANCED} with 'rebalance'`);
  }
  return { parallelism, rebalance };
}

function triggerOf(options: Options): Trigger {
  const kind = options.choice('trigger', ['ProcessingTime', 'Once', 'AvailableNow']);
  if (kind === undefined)
    throw options.invalid('trigger', "is missing. Add 'trigger'='ProcessingTime' and an 'interval'");
  if (kind !== 'ProcessingTime') {
    if (options.text('interval') === undefined) return { kind };
    throw options.invalid('interval', `has no meaning with 'trigger'='${kind}'. Remove it`);
  }
  const milliseconds = parseDuration(options.required('interval', '1 seconds'));
  if (milliseconds === undefined) throw options.invalid('interval', "is not a length of time, such as '10 seconds'");
  return { kind, milliseconds };
}
