/** dynalite on disk, with the one table that the system needs. */
import { existsSync, rmSync, writeFileSync } from 'node:fs';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { CreateTableCommand, DescribeTableCommand, DynamoDBClient } from '@aws-sdk/client-dynamodb';
import { ClassicLevel } from 'classic-level';
import dynalite from 'dynalite';
import { tableDefinition } from '../src/platform/aws/dynamo-store.ts';
import { type Connection, clientSettings } from '../src/platform/aws/requests.ts';

export const TABLE = 'headrace';

// dynalite ends a query by calling its iterator's `return`, if there is one, and LevelDB's have only `close`. Without
// this, every query would hold on to its iterator, and to the files under it, for as long as the system runs.
const { values } = ClassicLevel.prototype;
Object.assign(ClassicLevel.prototype, {
  values(this: ClassicLevel, options: object) {
    const iterator = values.call(this, options);
    return Object.assign(iterator, { return: () => iterator.close() });
  },
});

/** `server` comes without a request listener, since dynalite's own checks no credential. Closing it closes the files. */
export function openDatabase(folder: string) {
  const path = join(folder, 'data');
  // A table whose creation was cut short would be CREATING for ever. It holds nothing yet, so it is made anew.
  const unfinished = join(folder, 'creating');
  if (!existsSync(path)) writeFileSync(unfinished, '');
  const fresh = existsSync(unfinished);
  if (fresh) rmSync(path, { recursive: true, force: true });

  const server = dynalite({ path, createTableMs: 0 });
  const [listener] = server.listeners('request');
  server.removeAllListeners('request');
  return {
    server,
    /** dynalite gets a copy of the request, as it ends the process when a client hangs up on the real one. */
    serve({ method, url, headers }: IncomingMessage, body: Buffer, response: ServerResponse): void {
      listener(Object.assign(Readable.from([body]), { method, url, headers }), response);
    },
    async ensureTable(connection: Connection): Promise<void> {
      if (!fresh) return;
      const client = new DynamoDBClient(clientSettings(connection));
      let status = (await client.send(new CreateTableCommand(tableDefinition(TABLE)))).TableDescription?.TableStatus;
      while (status !== 'ACTIVE') {
        status = (await client.send(new DescribeTableCommand({ TableName: TABLE }))).Table?.TableStatus;
      }
      client.destroy();
      rmSync(unfinished);
    },
  };
}
