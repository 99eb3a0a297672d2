/** Digests, checksums and hashes. */
import { md5, sha1 } from '@noble/hashes/legacy.js';
import { sha224, sha256, sha384, sha512 } from '@noble/hashes/sha2.js';
import { bytesToHex } from '@noble/hashes/utils.js';
import { BIGINT, BINARY, type DataType, INT, STRING } from '../../columns/types.ts';
import { vectorOf } from '../../columns/values.ts';
import { crc32 } from '../../crc.ts';
import { isOrderable } from '../coercion.ts';
import { call } from '../expression.ts';
import { type Hasher, hashAt, murmur3, xxHash64 } from '../kernels/spark-hashes.ts';
import { define, type Family, MANY, mismatch, type SqlFunction } from './function.ts';
import { rowWise } from './row-wise.ts';

type Digest = (bytes: Uint8Array) => Uint8Array;

const SHA2: Partial<Record<number, Digest>> = { 0: sha256, 224: sha224, 256: sha256, 384: sha384, 512: sha512 };

const inHex = (digest: Digest) => rowWise([BINARY], STRING, (bytes: Uint8Array) => bytesToHex(digest(bytes)));

const ofValues = <T extends number | bigint>(type: DataType, seed: T, hash: Hasher<T>): SqlFunction => ({
  arity: [1, MANY],
  bind(invocation) {
    if (!invocation.args.every((arg) => isOrderable(arg.type))) throw mismatch(invocation, 'values without maps');
    return call(invocation.name, type, invocation.args, (vectors, length) => {
      const hashRow = (_: unknown, row: number) =>
        vectors.reduce((last, vector) => hashAt(vector, row, last, hash), seed);
      return vectorOf(type, Array.from({ length }, hashRow));
    });
  },
});

export const HASHES: Family = {
  md5: define('md5(bytes)', 'The MD5 digest, in hexadecimal.', inHex(md5)),
  sha1: define('sha1(bytes)', 'The SHA-1 digest, in hexadecimal.', inHex(sha1), 'sha'),
  sha2: define(
    'sha2(bytes, bits)',
    'The SHA-2 digest of 224, 256, 384 or 512 bits, in hexadecimal. 0 means 256, and other sizes give NULL.',
    rowWise([BINARY, INT], STRING, (bytes: Uint8Array, bits: number) => {
      const digest = SHA2[bits];
      return digest ? bytesToHex(digest(bytes)) : null;
    }),
  ),
  crc32: define(
    'crc32(bytes)',
    'The CRC-32 checksum, as a BIGINT.',
    rowWise([BINARY], BIGINT, (bytes: Uint8Array) => BigInt(crc32(bytes) >>> 0)),
  ),
  hash: define('hash(value, ...)', "Spark's 32-bit Murmur3 hash of the values.", ofValues(INT, 42, murmur3)),
  xxhash64: define('xxhash64(value, ...)', "Spark's 64-bit xxHash of the values.", ofValues(BIGINT, 42n, xxHash64)),
};
