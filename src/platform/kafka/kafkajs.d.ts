/** The internals of kafkajs 2.2.4 that broker.ts uses. */

declare module 'kafkajs/src/protocol/encoder.js' {
  export default class Encoder {
    constructor(initialSize?: number);
    writeInt8(value: number): this;
    writeInt16(value: number): this;
    writeInt32(value: number): this;
    writeString(value: string | null): this;
    writeBytes(value: Buffer): this;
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
  export interface Exchange {
    readonly request: { apiKey: number; apiVersion: number; apiName: string; encode(): Promise<unknown> };
    readonly response: { decode(payload: Buffer): Promise<unknown> };
  }
  export type Versions = Record<number, { maxVersion: number }>;
  interface Definition {
    protocol(choice: { version: number }): (fields?: object) => Exchange;
  }
  export const requests: Record<string, Definition>;
  export function lookup(versions: Versions): (key: number, definition: Definition) => (fields: object) => Exchange;
}

declare module 'kafkajs/src/network/connection.js' {
  export default class Connection {
    constructor(options: object);
    readonly requestQueue: {
      readonly pending: unknown[];
      scheduleCheckPendingRequests(): void;
      destroy(): void;
    };
    connect(): Promise<unknown>;
    isConnected(): boolean;
    setVersions(versions: object): void;
    setSupportAuthenticationProtocol(supported: boolean): void;
    authenticate(): Promise<void>;
    send<Reply>(exchange: object): Promise<Reply>;
    rejectRequests(error: Error): void;
  }
}
