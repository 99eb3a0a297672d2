/** Turns the project's WebAssembly imports, which are `.wat` source, into what each runtime can load. */
import { readFile } from 'node:fs/promises';
import wabt from 'wabt';

export const WASM_IMPORT = /\.wat$/;

export async function wasmBytes(path: string): Promise<Uint8Array> {
  const module = (await wabt()).parseWat(path, await readFile(path, 'utf8'), { simd: true, bulk_memory: true });
  module.validate();
  return module.toBinary({}).buffer;
}

/** A JavaScript module whose default export is the compiled `WebAssembly.Module`, as workerd's own import gives. */
export async function wasmModuleForNode(path: string): Promise<string> {
  const base64 = Buffer.from(await wasmBytes(path)).toString('base64');
  return `export default new WebAssembly.Module(Buffer.from('${base64}', 'base64'));`;
}
