/** `log.consistency=eventual`: a stream's rows also go to the topic as they are written, before their batch commits. */
import type { Batch } from '../../../columns/batch.ts';
import { messageOf } from '../../../errors.ts';
import type { Outgoing } from '../../../platform/kafka/kafka.ts';
import type { Platform } from '../../../platform/platform.ts';
import type { DeltaTable } from '../../../table/delta-table.ts';
import type { SinkWriter } from '../../connector.ts';
import type { ManagedTable } from '../../definition.ts';
import { MessageWriter, type Stamp } from './message-writer.ts';
import { findLog, optionsOfLog } from './state.ts';
import { correctNow } from './triggers.ts';

/** The start of a writer's label. */
const BATCH_LABEL = /^([\da-f-]{36})-(\d+)-/;

interface Target {
  readonly platform: Platform;
  readonly definition: ManagedTable;
  readonly table: DeltaTable;
}

/** The relay sends every change again, so a failure here costs only time, and the batch goes on. */
export function sendingEarly<Staged>(
  writer: SinkWriter<Staged>,
  { platform, definition, table }: Target,
  label: string,
  warn: (message: string) => void,
): SinkWriter<Staged> {
  const [, streamId, batch] = BATCH_LABEL.exec(label) ?? [];
  if (!streamId) return writer;
  const stamp: Stamp = { kind: 'early', streamId, batch: Number(batch), time: platform.clock.now() };
  let opening: ReturnType<typeof open> | undefined;
  let hasFailed = false;

  async function open() {
    const log = await findLog(platform, definition);
    if (!log?.checked || log.fault) return undefined;
    const options = optionsOfLog(log.table);
    return { kafka: await options.connect(platform), messages: new MessageWriter(log.id, options, table) };
  }

  async function send(encode: (messages: MessageWriter) => Outgoing[]): Promise<void> {
    try {
      opening ??= open();
      const opened = hasFailed ? undefined : await opening;
      const outgoing = opened ? encode(opened.messages) : [];
      if (outgoing.length > 0) await opened?.kafka.produce(outgoing);
    } catch (error) {
      hasFailed = true;
      warn(`Changes to table "${definition.name}" reach its Kafka log only after their commit: ${messageOf(error)}`);
    }
  }

  return {
    async write(rows: Batch) {
      // First, since it refuses the rows that the table cannot hold.
      await writer.write(rows);
      if (rows.length > 0) await send((messages) => messages.write(rows, stamp));
    },
    async finish() {
      if (opening) await send((messages) => messages.finish());
      return writer.finish();
    },
    async abort() {
      await writer.abort();
      if (opening) await correctNow(platform, definition.name);
    },
  };
}
