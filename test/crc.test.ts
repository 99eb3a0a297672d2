import { crc32 as zlibCrc32 } from 'node:zlib';
import { expect, test } from 'vitest';
import { crc32, crc32c } from '../src/crc.ts';

test("CRC-32 is zlib's at any length", () => {
  const bytes = Uint8Array.from({ length: 200_000 }, (_, i) => (i * i) >> 3);
  for (const length of [0, 1, 7, 8, 9, 57_343, 57_344, 57_345, 199_999]) {
    expect(crc32(bytes.subarray(1, 1 + length)) >>> 0).toBe(zlibCrc32(bytes.subarray(1, 1 + length)));
  }
});

test('CRC-32C gives the values of RFC 3720', () => {
  const inputs = [new Uint8Array(32), new Uint8Array(32).fill(255), new Uint8Array(32).map((_, i) => i)];
  expect(inputs.map((bytes) => crc32c(bytes) >>> 0)).toEqual([0x8a9136aa, 0x62a8ab43, 0x46dd794e]);
});
