/** The `kafka.*` properties for TLS and SASL, and that no secret is ever shown. */
import { once } from 'node:events';
import { createServer } from 'node:net';
import { generateAuthTokenFromCredentialsProvider } from 'aws-msk-iam-sasl-signer-js';
import { describe, expect, onTestFinished, test } from 'vitest';
import { hideSecrets } from '../../src/cli/script.ts';
import { excerpt } from '../../src/cli/script-places.ts';
import { mskToken } from '../../src/platform/aws/msk-token.ts';
import { Cluster, KafkaClient } from '../../src/platform/kafka/client.ts';
import { World } from '../simulation/world.ts';
import { KAFKA, landed, start, topicWorld } from './topics.ts';

const SCRAM = "'kafka.security.protocol'='SASL_SSL', 'kafka.sasl.mechanism'='SCRAM-SHA-512'";
const IAM = "'kafka.security.protocol'='SASL_SSL', 'kafka.sasl.mechanism'='AWS_MSK_IAM'";
const jaas = (password: string) =>
  `'kafka.sasl.jaas.config'='a.ScramLoginModule required username="me" password="${password}";'`;
const create = (options: string) => `CREATE TABLE t (n INT) TBLPROPERTIES (${KAFKA}, 'subscribe'='in', ${options})`;

async function settingsFor(options: string, secret?: string) {
  const world = await topicWorld(`'subscribe'='in', ${options}`);
  world.environment.HEADRACE_SECRET_PROD_KAFKA = secret;
  await world.sql('SELECT * FROM source');
  return world.kafka.connections[0];
}

test.each([
  [jaas('a\\\\"b c'), undefined, 'a"b c'],
  [jaas('{{secret:prod/kafka}}'), '$& "{{secret:x}}', '$& "{{secret:x}}'],
  ["'kafka.sasl.jaas.config'='{{secret:prod/kafka}}'", "Module required\nusername='me'\npassword=word;", 'word'],
  [
    "'kafka.sasl.username'='{{secret:prod/kafka#username}}', 'kafka.sasl.password'='{{secret:prod/kafka#password}}'",
    '{"username":"me","password":"word"}',
    'word',
  ],
])('the login of %s', async (options, secret, password) => {
  expect(await settingsFor(`${SCRAM}, ${options}`, secret)).toMatchObject({
    tls: {},
    sasl: { mechanism: 'SCRAM-SHA-512', username: 'me', password },
  });
});

test("MSK IAM takes the properties of AWS's guide, and PEM may be on one line", async () => {
  const settings = await settingsFor(`${IAM}, 'kafka.ssl.truststore.type'='PEM',
    'kafka.sasl.jaas.config'='software.amazon.msk.auth.iam.IAMLoginModule required;',
    'kafka.sasl.client.callback.handler.class'='software.amazon.msk.auth.iam.IAMClientCallbackHandler',
    'kafka.ssl.truststore.certificates'='-----BEGIN CERTIFICATE----- AA BB -----END CERTIFICATE-----'`);
  expect(settings).toMatchObject({
    sasl: { mechanism: 'AWS_MSK_IAM' },
    tls: { ca: '-----BEGIN CERTIFICATE-----\nAA\nBB\n-----END CERTIFICATE-----\n' },
  });
});

test.each([undefined, 'a/b+c='])(
  "an MSK token is signed as AWS's signer signs it, with the session token %s",
  async (sessionToken) => {
    const credentials = { accessKeyId: 'testing', secretAccessKey: 'testing', sessionToken };
    const theirs = await generateAuthTokenFromCredentialsProvider({
      region: 'eu-west-1',
      awsCredentialsProvider: async () => credentials,
    });
    const signed = (token: string) => {
      const { host, searchParams } = new URL(Buffer.from(token, 'base64url').toString());
      return { host, ...Object.fromEntries(searchParams), 'User-Agent': 'any' };
    };
    const time = Date.parse(signed(theirs.token)['X-Amz-Date'].replace(/(....)(..)(..T..)(..)/, '$1-$2-$3:$4:'));
    const ours = mskToken({ region: 'us-east-1', credentials }, 'b-1.demo.abc.c2.kafka.eu-west-1.amazonaws.com', time);
    expect(signed(ours)).toEqual(signed(theirs.token));
  },
);

describe('a secret is not shown', () => {
  test.each([
    [jaas('hunter2'), "has no effect without 'kafka.security.protocol'"],
    [`${SCRAM}, 'kafka.sasl.jaas.config'='password=hunter2'`, 'must be a login module'],
    [`${SCRAM}, ${jaas('hunter2 {{secret:}}')}`, 'refers to a secret wrongly'],
    [`${IAM}, ${jaas('hunter2')}`, "the function's own role"],
    [`${SCRAM}, 'kafka.sasl.password'='hunter2'`, '\'kafka.sasl.username\' of table "t" is missing'],
    ["'kafka.security.protocol'='SSL', 'kafka.ssl.keystore.key'='hunter2'", 'certificate.chain'],
    ["'kafka.ssl.keystore.password'='hunter2'", 'is not supported'],
    ["'record_format'='avro', 'schema.registry.url'='https://me:hunter2@registry'", 'user.info'],
    ["'basic.auth.user.info'='me:hunter2'", 'is not supported'],
    ["'kafka.sasl.password'=hunter2", 'after a secret option'],
    ['kafka.sasl.password = hunter2', 'after a secret option'],
    ["'kafka.sasl.jaas.config'='M required password='hunter2';'", 'after a secret option'],
    ["'kafka.sasl.jaas.config'='M required username='me' password='hunter2';'", 'after a secret option'],
    ["'kafka.sasl.jaas.config'='M required '\n 'password=\"hunter2\";' oops", 'after a secret option'],
    ["'kafka.sasl.password'='hunter2", 'never closed'],
  ])('by the error for %s, by the line under it, or by the history', async (options, problem) => {
    const sql = create(options);
    const error = await new World().sql(sql).catch((caught) => caught);
    expect(error.message).toContain(problem);
    expect([error.message, error.line && excerpt({ text: sql }, error), hideSecrets(sql)].join()).not.toContain(
      'hunter2',
    );
  });

  test.each(['hunter2', '{{secret:word}}'])('by any statement, route or log, when given as %s', async (password) => {
    const world = await topicWorld(`'subscribe'='in', ${SCRAM}, ${jaas(password)}`);
    world.environment.HEADRACE_SECRET_WORD = 'hunter2';
    await world.sql(start());
    await world.kafka.send('in', ['bad']);
    const shown = [await landed(world).catch((error) => error.message), world.logged];
    for (const sql of [
      'DESCRIBE EXTENDED source',
      'SHOW TBLPROPERTIES source',
      "SHOW TBLPROPERTIES source ('kafka.sasl.jaas.config')",
      'DESCRIBE STREAM job',
      'EXPLAIN SELECT * FROM source',
    ]) {
      shown.push(await world.sql(sql));
    }
    for (const path of ['tables', 'tables/source', 'streams', 'streams/job'])
      shown.push(await (await world.request(`/v1/${path}`)).text());
    expect(JSON.stringify(shown)).not.toContain('hunter2');
    const stored = world.urls('file:///state/').map((url) => world.text(url));
    expect(stored.join().includes('hunter2')).toBe(password === 'hunter2');
  });

  test('when it is missing, or lacks its field', async () => {
    await expect(settingsFor(`${SCRAM}, ${jaas('{{secret:prod/kafka}}')}`)).rejects.toThrow(
      'Set HEADRACE_SECRET_PROD_KAFKA',
    );
    const { message } = await settingsFor(`${SCRAM}, ${jaas('{{secret:prod/kafka#password}}')}`, 'hunter2').catch(
      (error) => error,
    );
    expect(message).toBe(
      'The secret "prod/kafka" is not a JSON object with text in "password". Correct it, or the reference.',
    );
  });
});

test.each([
  ['is not there', undefined, 'ECONNREFUSED'],
  ['hangs up', (socket) => socket.end(), 'Closed connection'],
  ['speaks HTTP', (socket) => socket.write('HTTP/1.1 400 Bad Request\r\n\r\n'), "not in Kafka's protocol"],
  ['sends a negative size', (socket) => socket.write(Buffer.alloc(12, 0xff)), "not in Kafka's protocol"],
  ['sends half a reply', (socket) => socket.write(Buffer.from('000000050000000000', 'hex')), 'cannot be reached'],
])('a server that %s is named', async (_, answer, cause) => {
  const server = createServer((socket) => socket.on('error', () => {}).once('data', () => answer(socket)));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const address = `127.0.0.1:${server.address().port}`;
  if (!answer) await once(server.close(), 'close');
  const settings = { servers: [address], clientId: 'test', requestTimeout: 60_000, transactionTimeout: 60_000 };
  const client = new KafkaClient(new Cluster(settings, new World().platform().clock, () => ''));
  onTestFinished(() => {
    client.close();
    server.close();
  });
  const { message } = await client.topics().catch((error) => error);
  expect(message).toContain(`Kafka broker ${address} cannot be reached`);
  expect(message).toContain(cause);
});
