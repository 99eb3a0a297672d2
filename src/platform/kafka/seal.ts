/** The part of a record batch's header that only its sender knows. */
import { crc32c } from '../../crc.ts';

export interface ProducerStamp {
  readonly producerId: bigint;
  readonly epoch: number;
  readonly sequence: number;
}

const [CHECKSUM, ATTRIBUTES, PRODUCER_ID, EPOCH, SEQUENCE, COUNT] = [17, 21, 43, 51, 53, 57];
const TRANSACTIONAL = 0x10;

/** Stamps the batch as part of a transaction, or of none, and sets its checksum. Returns how many records it has. */
export function seal(batch: Uint8Array, stamp?: ProducerStamp): number {
  const view = new DataView(batch.buffer, batch.byteOffset, batch.length);
  view.setInt16(ATTRIBUTES, (view.getInt16(ATTRIBUTES) & ~TRANSACTIONAL) | (stamp ? TRANSACTIONAL : 0));
  view.setBigInt64(PRODUCER_ID, stamp?.producerId ?? -1n);
  view.setInt16(EPOCH, stamp?.epoch ?? -1);
  view.setInt32(SEQUENCE, stamp?.sequence ?? -1);
  view.setInt32(CHECKSUM, crc32c(batch.subarray(ATTRIBUTES)));
  return view.getInt32(COUNT);
}
