/**
 * How each request and its reply are spelt. Most are kafkajs's. Ours are those that carry record batches, which it would
 * turn into objects, and Metadata, whose topic ids it does not know.
 */
import { Buffer } from 'node:buffer';
import Decoder from 'kafkajs/src/protocol/decoder.js';
import Encoder from 'kafkajs/src/protocol/encoder.js';
import apiKeys from 'kafkajs/src/protocol/requests/apiKeys.js';
import { lookup, type Protocol, requests, type Versions } from 'kafkajs/src/protocol/requests/index.js';
import type { Calls, Metadata } from './calls.ts';

/** Kafka 2.3's, the first that can send zstd and that we decode. */
const FETCH_VERSION = 11;
/** The first to give a topic's id. */
const METADATA_VERSION = 10;
/** The first to leave the number of replicas to the broker. It is spelt as version 3 is. */
const CREATE_TOPICS_VERSION = 4;
const ALL_REPLICAS = -1;

/** In parts, so that record batches go to the socket from where they lie. */
type Body = readonly Uint8Array[];

export interface Exchange {
  readonly apiKey: number;
  readonly apiVersion: number;
  readonly apiName: string;
  encode(): Promise<Body>;
  decode(payload: Buffer): Promise<unknown>;
}

type Request = { [Name in keyof Calls]: { name: Name; fields: Calls[Name][0] } }[keyof Calls];

export function isRecentEnough(versions: Versions): boolean {
  return versions[apiKeys.Fetch]?.maxVersion >= FETCH_VERSION;
}

export function askVersions(): Exchange {
  return asKafkajsHasIt(requests.ApiVersions.protocol({ version: 0 })());
}

export function exchangeFor<Name extends keyof Calls>(versions: Versions, api: Name, given: Calls[Name][0]): Exchange {
  const { name, fields } = { name: api, fields: given } as Request;
  const newest = versions[apiKeys[name]]?.maxVersion;
  const usual = asKafkajsHasIt(lookup(versions)(apiKeys[name], requests[name])(fields));
  if (name === 'Fetch') return { ...usual, decode: decodeFetch };
  if (name === 'Produce') return { ...usual, encode: async () => encodeProduce(fields) };
  if (name === 'Metadata' && newest >= METADATA_VERSION) {
    const encode = async () => encodeMetadata(fields.topics);
    return { ...usual, apiVersion: METADATA_VERSION, encode, decode: decodeMetadata };
  }
  const isNewer = name === 'CreateTopics' && newest >= CREATE_TOPICS_VERSION;
  return isNewer ? { ...usual, apiVersion: CREATE_TOPICS_VERSION } : usual;
}

/** The size and the header of a request, and then its body. */
export function framed({ apiKey, apiVersion }: Exchange, correlationId: number, clientId: string, body: Body): Body {
  const header = new Encoder()
    .writeInt16(apiKey)
    .writeInt16(apiVersion)
    .writeInt32(correlationId)
    .writeString(clientId);
  const size = body.reduce((sum, part) => sum + part.length, header.buffer.length);
  const [first, ...rest] = body;
  return [Buffer.concat([new Encoder().writeInt32(size).buffer, header.buffer, first]), ...rest];
}

function asKafkajsHasIt({ request, response }: Protocol): Exchange {
  return { ...request, encode: async () => [(await request.encode()).buffer], decode: response.decode };
}

/** Versions 3 to 8. */
function encodeProduce({ transactionalId, timeout, topics }: Calls['Produce'][0]): Body {
  const parts: Uint8Array[] = [];
  let out = new Encoder().writeString(transactionalId).writeInt16(ALL_REPLICAS).writeInt32(timeout);
  out.writeInt32(topics.length);
  for (const { topic, partitions } of topics) {
    out.writeString(topic).writeInt32(partitions.length);
    for (const { partition, batch } of partitions) {
      parts.push(out.writeInt32(partition).writeInt32(batch.length).buffer, batch);
      out = new Encoder();
    }
  }
  return parts;
}

/** Version 11, with the record batches as they are. */
async function decodeFetch(payload: Buffer) {
  const input = new Decoder(payload);
  const offset = () => Number(input.readInt64().toString());
  const aborted = () => ({ producerId: BigInt(input.readInt64().toString()), firstOffset: offset() });
  // Not a Buffer, whose `slice` does not copy and whose `subarray` is slow.
  const plain = (bytes: Buffer | null) =>
    bytes ? new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.length) : new Uint8Array(0);
  const partition = () => ({
    partition: input.readInt32(),
    errorCode: input.readInt16(),
    highWatermark: offset(),
    lastStableOffset: offset(),
    logStartOffset: offset(),
    aborted: input.readArray(aborted),
    preferredReadReplica: input.readInt32(),
    records: plain(input.readBytes()),
  });
  return {
    clientSideThrottleTime: input.readInt32(),
    errorCode: input.readInt16(),
    sessionId: input.readInt32(),
    responses: input.readArray(() => ({ topic: input.readString(), partitions: input.readArray(partition) })),
  };
}

/** Version 10. Each 0 is an empty list of tagged fields or a false flag; the first ends the request's header. */
function encodeMetadata(topics: readonly string[]): Body {
  const out = new Encoder().writeInt8(0).writeUVarInt(topics.length === 0 ? 0 : topics.length + 1);
  for (const topic of topics) out.writeBuffer(Buffer.alloc(16)).writeUVarIntString(topic).writeInt8(0);
  return [out.writeInt8(0).writeInt8(0).writeInt8(0).writeInt8(0).buffer];
}

async function decodeMetadata(payload: Buffer): Promise<Metadata> {
  const input = new Decoder(payload);
  const numbers = () => input.readUVarIntArray(() => input.readInt32());
  const structs = <T>(read: () => T) =>
    input.readUVarIntArray(() => ({ ...read(), tagged: input.readTaggedFields() })) ?? [];
  const partition = () => ({
    partitionErrorCode: input.readInt16(),
    partitionId: input.readInt32(),
    leader: input.readInt32(),
    leaderEpoch: input.readInt32(),
    replicas: [numbers(), numbers(), numbers()],
  });
  const reply = {
    tagged: input.readTaggedFields(),
    clientSideThrottleTime: input.readInt32(),
    brokers: structs(() => ({
      nodeId: input.readInt32(),
      host: input.readUVarIntString(),
      port: input.readInt32(),
      rack: input.readUVarIntString(),
    })),
    clusterId: input.readUVarIntString(),
    controllerId: input.readInt32(),
    topicMetadata: structs(() => ({
      topicErrorCode: input.readInt16(),
      topic: input.readUVarIntString(),
      id: input.readBytes(16)?.toString('base64url').replace(/^A+$/, '') || undefined,
      isInternal: input.readBoolean(),
      partitionMetadata: structs(partition),
      authorizedOperations: input.readInt32(),
    })),
  };
  return reply;
}
