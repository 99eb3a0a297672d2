/** Record batches as untrusted input. test/interop/kafka.test.ts has Java's, in every codec. */
import fc from 'fast-check';
import { gzip } from 'pako';
import { expect, test } from 'vitest';
import { HeadraceError } from '../../src/errors.ts';
import { CODECS } from '../../src/formats/kafka/codecs.ts';
import { partitionOfKey } from '../../src/formats/kafka/partitioner.ts';
import * as field from '../../src/formats/kafka/record-batch.ts';
import { seal } from '../../src/platform/kafka/seal.ts';
import { recordBatch, recordsIn } from '../simulation/memory-kafka.ts';
import { around, littleEndian, zstdFrame } from './batches.ts';

const SEEDED = { seed: 6, numRuns: 300 };
const read = (records: Uint8Array) => recordsIn({ records, aborted: [] }, 0, 'latin1');
const GOOD = [{ key: 'k', value: 'v'.repeat(200), headers: [['h', 'x']] }, { value: 'w' }];

const plain = recordBatch(GOOD).subarray(field.HEADER_BYTES);
/** One stored block each, by the LZ4 frame format and RFC 8878. */
const BODIES = {
  none: plain,
  gzip: gzip(plain),
  snappy: recordBatch(GOOD, 0, 'snappy').subarray(field.HEADER_BYTES),
  lz4: [4, 0x22, 0x4d, 0x18, 0x60, 0x40, 0x82, ...littleEndian(plain.length | (1 << 31), 4), ...plain, 0, 0, 0, 0],
  zstd: zstdFrame(plain),
};

test('what is written reads back, whatever its sizes and times', () => {
  const text = fc.option(fc.string({ maxLength: 200, size: 'max' }));
  const headers = fc.array(fc.tuple(fc.string(), text), { maxLength: 3 });
  const record = fc.record({ key: text, value: text, headers, timestamp: fc.integer({ min: 0, max: 2 ** 45 }) });
  const property = fc.property(
    fc.array(record, { minLength: 1 }),
    fc.constantFrom('none', 'gzip', 'snappy'),
    (records, codec) => {
      expect(read(recordBatch(records, 0, codec))).toEqual(records.map((each, offset) => ({ ...each, offset })));
    },
  );
  fc.assert(property, { ...SEEDED, numRuns: 60 });
});

test('all the codecs may be in one fetch, whose last batch may be cut off', () => {
  const batches = CODECS.map((codec, i) => {
    const batch = around(BODIES[codec], codec, GOOD.length);
    new DataView(batch.buffer).setBigInt64(field.BASE_OFFSET, BigInt(2 * i));
    return batch;
  });
  const values = read(new Uint8Array(Buffer.concat([...batches, batches[0].subarray(0, 70)]))).map(
    ({ value }) => value,
  );
  expect(values).toEqual(CODECS.flatMap(() => GOOD.map(({ value }) => value)));
});

test.each(CODECS)('damage to a batch in %s gives records or a typed error, even under a good checksum', (codec) => {
  const changes = fc.array(fc.tuple(fc.nat(), fc.constantFrom(0, 1, 2, 0x7f, 0x80, 0xff, 0x35)), {
    minLength: 1,
    maxLength: 5,
  });
  const property = fc.property(changes, fc.boolean(), (bytes, sealed) => {
    const batch = around(BODIES[codec], codec, GOOD.length);
    for (const [at, byte] of bytes) batch[at % Math.min(batch.length, 110)] = byte;
    if (sealed) seal(batch);
    try {
      expect(read(batch).length).toBeLessThanOrEqual(GOOD.length);
    } catch (error) {
      expect(error).toBeInstanceOf(HeadraceError);
    }
  });
  fc.assert(property, SEEDED);
});

const zstdRuns = Array.from({ length: 600 }, (_, i) => [
  ...littleEndian((1 << 20) | 2 | Number(i === 599), 3),
  0,
]).flat();

test.each([
  ['a flipped bit', recordBatch(GOOD).map((byte, at) => (at === 80 ? byte ^ 1 : byte)), 'fails its checksum'],
  ['an old format', recordBatch(GOOD).map((byte, at) => (at === field.MAGIC ? 1 : byte)), 'before 0.11'],
  ['a count of two billion', around(plain, 'none', 2 ** 31 - 1), 'fewer records than it says'],
  ['two billion headers', around([20, 0, 0, 0, 1, 1, 0xfe, 0xff, 0xff, 0xff, 0x0f], 'none', 1), 'damaged record'],
  ['Snappy that claims 2 GB', around([0xff, 0xff, 0xff, 0xff, 7, 0], 'snappy', 2), 'limit of 64 MB'],
  ['zstd that unpacks to 75 MB', around([0x28, 0xb5, 0x2f, 0xfd, 0, 0x58, ...zstdRuns], 'zstd', 2), 'limit of 64 MB'],
])('%s is refused, with its place', (_, batch, message) => {
  expect(() => read(batch)).toThrow(new RegExp(`memory: the record batch at offset 0 .*${message}`));
});

// The hashes are those that Kafka's own test of its murmur2 expects.
test.each([
  ['21', -973932308],
  ['foobar', -790332482],
  ['a-little-bit-long-string', -985981536],
  ['abc', 479470107],
])("the key %s goes where Java's producer puts it", (key, hash) => {
  expect(partitionOfKey(Buffer.from(key), 0, key.length, 1000)).toBe((hash & 0x7fffffff) % 1000);
});
