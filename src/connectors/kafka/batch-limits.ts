/** The producer's `kafka.*` properties, which shape record batches. */
import { type BatchLimits, USUAL_LIMITS } from '../../formats/kafka/batch-writer.ts';
import { LARGEST_UNPACKED, WRITTEN_CODECS } from '../../formats/kafka/codecs.ts';
import type { Options } from '../../options.ts';

export function batchLimits(options: Options): BatchLimits {
  const size = (name: string) => {
    const value = options.byteSize(name);
    if (value !== undefined && value > LARGEST_UNPACKED) throw options.invalid(name, `is over ${LARGEST_UNPACKED}`);
    return value;
  };
  options.choice('kafka.acks', ['all', '-1']);
  options.choice('kafka.enable.idempotence', ['true']);
  const largestMessage = size('kafka.max.request.size') ?? USUAL_LIMITS.largestMessage;
  return {
    codec: options.choice('kafka.compression.type', WRITTEN_CODECS) ?? USUAL_LIMITS.codec,
    batchBytes: Math.min(size('kafka.batch.size') ?? USUAL_LIMITS.batchBytes, largestMessage),
    largestMessage,
  };
}
