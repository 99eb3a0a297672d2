/** Checks and writes UTF-8 in place, where `TextDecoder` and `TextEncoder` would need a string for each value. */

/** By table 3-7 of the Unicode standard: no overlong form, no surrogate, nothing past U+10FFFF. */
export function isUtf8(bytes: Uint8Array, start: number, end: number): boolean {
  for (let at = start; at < end; ) {
    const lead = bytes[at++];
    if (lead < 0x80) continue;
    const next = at + (lead < 0xe0 ? 1 : lead < 0xf0 ? 2 : 3);
    if (lead < 0xc2 || lead > 0xf4 || next > end) return false;
    if (bytes[at] < (lead === 0xe0 ? 0xa0 : lead === 0xf0 ? 0x90 : 0x80)) return false;
    if (bytes[at] > (lead === 0xed ? 0x9f : lead === 0xf4 ? 0x8f : 0xbf)) return false;
    while (++at < next) {
      if ((bytes[at] & 0xc0) !== 0x80) return false;
    }
  }
  return true;
}

/** Returns where the character ends. A lone surrogate is written as it is, which `isUtf8` refuses. */
export function putCodePoint(out: Uint8Array, at: number, code: number): number {
  if (code < 0x80) {
    out[at] = code;
    return at + 1;
  }
  const following = code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  out[at] = (0xff80 >> following) | (code >> (6 * following));
  for (let i = 1; i <= following; i++) out[at + i] = 0x80 | ((code >> (6 * (following - i))) & 0x3f);
  return at + following + 1;
}
