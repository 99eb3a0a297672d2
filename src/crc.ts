/** CRC-32 and CRC-32C, signed. In script they took an eighth of the time of reading a Kafka topic. */
import kernel from './crc.wat';

const MEMORY_BYTES = 1 << 16;
const TABLE_WORDS = 8 * 256;
const WINDOW = 4 * TABLE_WORDS;

type Update = (tables: number, crc: number, at: number, end: number) => number;

function checksum(polynomial: number): (bytes: Uint8Array) => number {
  let loaded: { readonly space: Uint8Array; readonly update: Update } | undefined;
  const load = () => {
    const memory = new WebAssembly.Memory({ initial: 1 });
    const tables = new Int32Array(memory.buffer, 0, TABLE_WORDS);
    for (let byte = 0; byte < 256; byte++) {
      tables[byte] = byte;
      for (let bit = 0; bit < 8; bit++) tables[byte] = (tables[byte] >>> 1) ^ (tables[byte] & 1 ? polynomial : 0);
    }
    for (let i = 256; i < TABLE_WORDS; i++) tables[i] = (tables[i - 256] >>> 8) ^ tables[tables[i - 256] & 255];
    const { update } = new WebAssembly.Instance(kernel, { env: { memory } }).exports;
    return { space: new Uint8Array(memory.buffer), update: update as Update };
  };
  return (bytes) => {
    loaded ??= load();
    let crc = -1;
    for (let at = 0; at < bytes.length; at += MEMORY_BYTES - WINDOW) {
      const part = bytes.subarray(at, at + MEMORY_BYTES - WINDOW);
      loaded.space.set(part, WINDOW);
      crc = loaded.update(0, crc, WINDOW, WINDOW + part.length);
    }
    return ~crc;
  };
}

export const crc32 = checksum(0xedb88320);
export const crc32c = checksum(0x82f63b78);
