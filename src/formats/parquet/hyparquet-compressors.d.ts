// The package's index compiles WebAssembly as it loads, which workerd forbids, and its other modules have no types.
declare module 'hyparquet-compressors/src/brotli.js' {
  export { decompressBrotli } from 'hyparquet-compressors';
}

declare module 'hyparquet-compressors/src/lz4.js' {
  export { decompressLz4, decompressLz4Raw } from 'hyparquet-compressors';
}

declare module 'hyparquet-compressors/src/brotli.streams.js' {
  export class BrotliOutput {}
}
