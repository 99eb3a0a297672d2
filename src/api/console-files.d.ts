// The built page, by file name: see build/console.ts.
declare module 'console:files' {
  const files: ReadonlyMap<string, ArrayBuffer | Uint8Array<ArrayBuffer>>;
  export default files;
}
