/** The internals of kafkajs 2.2.4 that broker.ts and exchanges.ts use. */

declare module 'kafkajs/src/protocol/encoder.js' {
  export default class Encoder {
    readonly buffer: Buffer;
    writeInt8(value: number): this;
    writeInt16(value: number): this;
    writeInt32(value: number): this;
    writeString(value: string | null): this;
    writeUVarInt(value: number): this;
    writeUVarIntString(value: string): this;
    writeBuffer(value: Buffer): this;
  }
}

declare module 'kafkajs/src/protocol/decoder.js' {
  export default class Decoder {
    constructor(buffer: Buffer);
    readInt16(): number;
    readInt32(): number;
    readInt64(): { toString(): string };
    readBoolean(): boolean;
    readString(): string;
    readBytes(length?: number): Buffer | null;
    readArray<T>(read: () => T): T[];
    readUVarIntString(): string;
    readUVarIntArray<T>(read: () => T): T[] | null;
    readTaggedFields(): unknown;
  }
}

declare module 'kafkajs/src/protocol/error.js' {
  export function createErrorFromCode(code: number): { type: string; message: string; retriable: boolean };
}

declare module 'kafkajs/src/protocol/requests/apiKeys.js' {
  const apiKeys: Record<string, number>;
  export default apiKeys;
}

declare module 'kafkajs/src/protocol/requests/index.js' {
  export interface Protocol {
    readonly request: { apiKey: number; apiVersion: number; apiName: string; encode(): Promise<{ buffer: Buffer }> };
    readonly response: { decode(payload: Buffer): Promise<unknown> };
  }
  export type Versions = Record<number, { maxVersion: number }>;
  interface Definition {
    protocol(choice: { version: number }): (fields?: object) => Protocol;
  }
  export const requests: Record<string, Definition>;
  export function lookup(versions: Versions): (key: number, definition: Definition) => (fields: object) => Protocol;
}

declare module 'kafkajs/src/network/connection.js' {
  export default class Connection {
    constructor(options: object);
    readonly chunks: Buffer[];
    readonly requestQueue: {
      readonly pending: unknown[];
      push(request: { entry: object; expectResponse: boolean; sendRequest(): void }): void;
      maybeThrottle(milliseconds?: number): void;
      scheduleCheckPendingRequests(): void;
      destroy(): void;
    };
    connect(): Promise<unknown>;
    isConnected(): boolean;
    setVersions(versions: object): void;
    setSupportAuthenticationProtocol(supported: boolean): void;
    authenticate(): Promise<void>;
    nextCorrelationId(): number;
    rejectRequests(error: Error): void;
  }
}
