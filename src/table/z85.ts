/** Z85, the Base85 in which a log spells a deletion vector or its file's UUID: five digits for four bytes. */

const DIGITS = '0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#';

/** The bytes must be whole words. */
export function toZ85(bytes: Uint8Array): string {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  let text = '';
  for (let at = 0; at < bytes.length; at += 4) {
    for (let power = 4; power >= 0; power--) text += DIGITS[Math.floor(view.getUint32(at) / 85 ** power) % 85];
  }
  return text;
}

/** `undefined` if the text is not Z85. */
export function fromZ85(text: string): Uint8Array | undefined {
  if (text.length % 5 !== 0) return undefined;
  const view = new DataView(new ArrayBuffer((text.length / 5) * 4));
  for (let word = 0; word < text.length / 5; word++) {
    let value = 0;
    for (let i = 0; i < 5; i++) {
      const digit = DIGITS.indexOf(text[5 * word + i]);
      if (digit < 0) return undefined;
      value = value * 85 + digit;
    }
    if (value >= 2 ** 32) return undefined;
    view.setUint32(4 * word, value);
  }
  return new Uint8Array(view.buffer);
}
