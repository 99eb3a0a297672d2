/** Record batches around bodies that our own writer would never make. */
import { CODECS } from '../../src/formats/kafka/codecs.ts';
import * as field from '../../src/formats/kafka/record-batch.ts';
import { seal } from '../../src/platform/kafka/seal.ts';
import { recordBatch } from '../simulation/memory-kafka.ts';

/** A batch with a good header and checksum around any bytes. */
export function around(body: Uint8Array | number[], codec: string, count: number) {
  const usual = recordBatch(Array(Math.min(count, 100)).fill({}));
  const batch = new Uint8Array(Buffer.concat([usual.subarray(0, field.HEADER_BYTES), Buffer.from(body)]));
  const header = new DataView(batch.buffer);
  header.setInt32(field.LENGTH, batch.length - field.LEADER_EPOCH);
  header.setInt16(field.ATTRIBUTES, CODECS.indexOf(codec));
  header.setInt32(field.COUNT, count);
  seal(batch);
  return batch;
}

export const littleEndian = (value: number, size: number) =>
  Array.from({ length: size }, (_, i) => (value >>> (8 * i)) & 0xff);

/** One stored block, by RFC 8878. */
export const zstdFrame = (bytes: Uint8Array) =>
  Uint8Array.from([0x28, 0xb5, 0x2f, 0xfd, 0, 0x58, ...littleEndian((bytes.length << 3) | 1, 3), ...bytes]);
