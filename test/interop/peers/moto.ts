/** moto, an independent imitation of AWS, on a free loopback port. */
import { startPython } from './python.ts';

export interface Moto {
  readonly url: string;
  /** All that an AWS SDK client needs to reach it. An S3 client also wants `forcePathStyle`. */
  readonly clientConfig: {
    readonly endpoint: string;
    readonly region: string;
    readonly credentials: { readonly accessKeyId: string; readonly secretAccessKey: string };
  };
  stop(): Promise<void>;
}

const START_SERVER = `
  from moto.server import ThreadedMotoServer

  server = ThreadedMotoServer(ip_address="127.0.0.1", port=0, verbose=False)
  server.start()
  result = server.get_host_and_port()[1]
`;

export async function startMoto(): Promise<Moto> {
  const python = await startPython();
  try {
    const url = `http://127.0.0.1:${await python.run<number>(START_SERVER)}`;
    const credentials = { accessKeyId: 'testing', secretAccessKey: 'testing' };
    return { url, clientConfig: { endpoint: url, region: 'us-east-1', credentials }, stop: python.stop };
  } catch (error) {
    await python.stop();
    throw error;
  }
}
