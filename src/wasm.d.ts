// workerd compiles no WebAssembly while it serves a request, so modules are imported statically: see build/wasm.ts.
declare module '*.wat' {
  const module: WebAssembly.Module;
  export default module;
}

// The part of the WebAssembly API that we use. TypeScript ships it only together with the DOM's types.
declare namespace WebAssembly {
  class Module {
    constructor(bytes: Uint8Array);
  }
  class Memory {
    constructor(limits: { initial: number; maximum?: number });
    readonly buffer: ArrayBuffer;
    grow(pages: number): number;
  }
  class Instance {
    constructor(module: Module, imports?: Record<string, Record<string, unknown>>);
    readonly exports: Record<string, unknown>;
  }
}
