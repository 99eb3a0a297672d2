/** A stream's STMPROPERTIES. */
import { type BadRecordsAction, badRecordsAction } from '../connectors/bad-records.ts';
import type { Options } from '../options.ts';
import { resolvePath } from '../platform/urls.ts';
import { parseDuration } from '../sql/duration.ts';

export type Trigger =
  { readonly kind: 'ProcessingTime'; readonly milliseconds: number } | { readonly kind: 'Once' | 'AvailableNow' };

export interface StreamSettings {
  readonly trigger: Trigger;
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
  const action = badRecordsAction(options) ?? inherited.badRecordsAction ?? 'FAIL';
  const keepsBadRecords = options.flag('bad_records_logger_enable') === true || action === 'REDIRECT';
  const path = options.text('bad_record_path');
  if (path !== undefined && !keepsBadRecords) {
    throw options.invalid('bad_record_path', "would stay empty. Add 'bad_records_action'='REDIRECT', or remove it");
  }
  const badRecordPath = path === undefined ? inherited.badRecordPath : resolvePath(path, workingDirectory);
  return { trigger, badRecordsAction: action, keepsBadRecords, badRecordPath };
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
