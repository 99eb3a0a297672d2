declare module 'lz4js' {
  /** Returns where the output ends, which may be past the end of `output`. */
  export function decompressBlock(input: Uint8Array, output: Uint8Array, at: number, size: number, to: number): number;
}
