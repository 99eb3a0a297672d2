/**
 * A synthesized template at work. moto makes its bucket, table and queues, each of its functions is a process with the
 * template's asset, handler and environment, and their requests reach moto through a gate that applies their roles.
 */
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer, request } from 'node:http';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { buffer } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { DeleteMessageCommand, ReceiveMessageCommand, SQSClient } from '@aws-sdk/client-sqs';
import { sqsEvent, urlEvent } from '../../platform/lambda-events.ts';
import { ACCOUNT, allows, arnOf, needsOf } from './iam.ts';

const RUNTIME = fileURLToPath(new URL('runtime.mjs', import.meta.url));
const STORES = ['AWS::S3::Bucket', 'AWS::DynamoDB::Table', 'AWS::SQS::Queue'];

/** moto's CloudFormation passes over secrets and a bucket's notifications, so those are made from the template by API. */
const CREATE = `
  import json, secrets
  stores = {name: {"Type": it["Type"], "Properties": it["Properties"]} for name, it in args["stores"].items()}
  aws("cloudformation").create_stack(StackName="Headrace", TemplateBody=json.dumps({"Resources": stores}))
  made = aws("cloudformation").describe_stack_resources(StackName="Headrace")["StackResources"]
  result = {it["LogicalResourceId"]: it["PhysicalResourceId"] for it in made}
  for name in args["secrets"]:
      result[name] = aws("secretsmanager").create_secret(Name=name, SecretString=secrets.token_hex(24))["ARN"]
`;

export async function deployInMoto(folder, moto, python) {
  const template = JSON.parse(readFileSync(join(folder, 'Headrace.template.json'), 'utf8'));
  const ofType = (...types) => Object.entries(template.Resources).filter(([, { Type }]) => types.includes(Type));
  const secrets = ofType('AWS::SecretsManager::Secret').map(([id]) => id);
  const made = await python.run(CREATE, { stores: Object.fromEntries(ofType(...STORES)), secrets });

  const used = new Set();
  const denied = [];
  const logged = [];
  const failures = [];
  const running = new Set();
  const track = (work) => {
    const settled = work.catch((error) => failures.push(error)).finally(() => running.delete(settled));
    running.add(settled);
  };

  const gate = createServer(async (incoming, reply) => {
    const body = await buffer(incoming);
    const [, caller, service] = /Credential=(\w+)\/\d+\/[\w-]+\/(\w+)/.exec(incoming.headers.authorization);
    const needs = needsOf(service, incoming, body);
    const refused = needs.filter(([action, resource]) => !allows(functions[caller].statements, action, resource));
    for (const [action] of needs) used.add(`${caller} ${action}`);
    if (refused.length > 0) {
      denied.push(...refused.map((need) => `${caller} ${need.join(' ')}`));
      const xml = '<Error><Code>AccessDenied</Code><Message>Access Denied</Message></Error>';
      reply.writeHead(403).end(service === 's3' ? xml : '{"__type":"AccessDeniedException"}');
    } else if (service === 'lambda') {
      const called = Object.values(functions).find(({ id }) => id === incoming.url.split('/')[3]);
      track(called.invoke(JSON.parse(body)));
      reply.writeHead(202).end();
    } else {
      const { method, url, headers } = incoming;
      const pass = (answer) => answer.pipe(reply.writeHead(answer.statusCode, answer.headers));
      request(moto.url + url, { method, headers, agent: false }, pass)
        .on('error', () => reply.destroy())
        .end(body);
    }
  });
  await once(gate.listen(0, '127.0.0.1'), 'listening');
  const endpoint = `http://127.0.0.1:${gate.address().port}`;

  function resolved(value) {
    if (typeof value !== 'object') return value;
    if (Array.isArray(value)) return value.map(resolved);
    if (value['Fn::Join']) return resolved(value['Fn::Join'][1]).join(value['Fn::Join'][0]);
    const id = value.Ref ?? value['Fn::GetAtt']?.[0];
    if (id === undefined) return Object.fromEntries(Object.entries(value).map(([key, part]) => [key, resolved(part)]));
    const pseudo = { 'AWS::Partition': 'aws', 'AWS::Region': 'us-east-1', 'AWS::AccountId': ACCOUNT };
    const name = made[id]?.split('/').at(-1) ?? id;
    const [ref, arn] = {
      'AWS::S3::Bucket': [name, `arn:aws:s3:::${name}`],
      'AWS::DynamoDB::Table': [name, arnOf('dynamodb', `table/${name}`)],
      'AWS::SQS::Queue': [`${endpoint}/${ACCOUNT}/${name}`, arnOf('sqs', name)],
      'AWS::Lambda::Function': [name, arnOf('lambda', `function:${name}`)],
    }[template.Resources[id]?.Type] ?? [pseudo[id] ?? name, name];
    return value.Ref ? ref : arn;
  }

  function start(name, id, { Code, Handler, Timeout, MemorySize, Environment, Role }) {
    const endpoints = ['S3', 'DYNAMODB', 'SECRETS', 'LAMBDA'].map((each) => [`HEADRACE_${each}_ENDPOINT`, endpoint]);
    const env = {
      ...resolved(Environment.Variables),
      ...Object.fromEntries(endpoints),
      AWS_REGION: 'us-east-1',
      AWS_ACCESS_KEY_ID: name,
      AWS_SECRET_ACCESS_KEY: 'testing',
      AWS_EC2_METADATA_DISABLED: 'true',
      AWS_LAMBDA_FUNCTION_NAME: id,
      AWS_LAMBDA_FUNCTION_MEMORY_SIZE: MemorySize,
      NODE_NO_WARNINGS: '1',
    };
    const args = [join(folder, `asset.${Code.S3Key.replace('.zip', '')}`), Handler, Timeout];
    const child = fork(RUNTIME, args, { env, execArgv: [], stdio: ['ignore', 'pipe', 'inherit', 'ipc'] });
    createInterface({ input: child.stdout }).on('line', (line) => logged.push(JSON.parse(line)));
    const waiting = [];
    child.on('message', ({ id, result, error }) =>
      error ? waiting[id].reject(new Error(error)) : waiting[id].resolve(result),
    );
    child.on('exit', () => waiting.map(({ resolve }) => resolve({ batchItemFailures: [] })));
    /** From `at` on, the function's clock runs ahead. */
    const invoke = (event, at?) =>
      new Promise((resolve, reject) => child.send({ id: waiting.push({ resolve, reject }) - 1, event, at }));
    const { Policies } = template.Resources[Role['Fn::GetAtt'][0]].Properties;
    return {
      id,
      child,
      invoke,
      statements: resolved(Policies.flatMap(({ PolicyDocument }) => PolicyDocument.Statement)),
    };
  }

  const functions = Object.fromEntries(
    ofType('AWS::Lambda::Function').flatMap(([id, { Properties }]) => {
      const name = /^Headrace(\w+)Function/.exec(id)?.[1];
      return name ? [[name, start(name, id, Properties)]] : [];
    }),
  );

  for (const [id, { Properties }] of ofType('AWS::S3::Bucket', 'Custom::S3BucketNotifications')) {
    const [rule] = resolved(Properties.NotificationConfiguration.QueueConfigurations);
    const Filter = { Key: { FilterRules: rule.Filter.S3Key?.Rules ?? rule.Filter.Key.FilterRules } };
    const QueueConfigurations = [
      { Events: rule.Events ?? [rule.Event], QueueArn: rule.QueueArn ?? rule.Queue, Filter },
    ];
    const call = { Bucket: Properties.BucketName ?? made[id], NotificationConfiguration: { QueueConfigurations } };
    await python.run('aws("s3").put_bucket_notification_configuration(**args)', call);
  }

  // Lambda reads the queue under the role of the function that it feeds.
  const mapping = resolved(ofType('AWS::Lambda::EventSourceMapping')[0][1].Properties);
  const [reader, fed] = Object.entries(functions).find(([, { id }]) => id === mapping.FunctionName);
  const QueueUrl = `${endpoint}/${ACCOUNT}/${mapping.EventSourceArn.split(':').at(-1)}`;
  const sqs = new SQSClient({
    ...moto.clientConfig,
    endpoint,
    credentials: { accessKeyId: reader, secretAccessKey: 'x' },
  });
  let stopping = false;
  const deliver = async ({ Body, ReceiptHandle }) => {
    const { batchItemFailures } = await fed.invoke(sqsEvent(Body));
    if (batchItemFailures.length > 0) throw new Error(`The message ${Body} failed.`);
    await sqs.send(new DeleteMessageCommand({ QueueUrl, ReceiptHandle }));
  };
  const polling = (async () => {
    while (!stopping) {
      const receive = new ReceiveMessageCommand({ QueueUrl, WaitTimeSeconds: 1, MaxNumberOfMessages: 10 });
      for (const message of (await sqs.send(receive)).Messages ?? []) if (!stopping) track(deliver(message));
    }
  })();

  const { Bucket, AdminToken, ReadOnlyToken } = template.Outputs;
  const outputs = {
    bucket: resolved(Bucket.Value),
    admin: resolved(AdminToken.Value),
    reader: resolved(ReadOnlyToken.Value),
  };
  return {
    ...outputs,
    alarms: ofType('AWS::CloudWatch::Alarm').map(([, { Properties }]) => Properties),
    functions,
    used,
    denied,
    logged,
    failures,
    /** The HTTP API, as `runSql` takes it. */
    as:
      (token, at?) =>
      async (path, { method = 'GET', headers, body } = {}) => {
        const event = urlEvent(method, path, { authorization: `Bearer ${token}`, ...headers }, body);
        const result = await functions.Api.invoke(event, at);
        return new Response(result.body, { status: result.statusCode, headers: result.headers });
      },
    async stop() {
      stopping = true;
      await polling;
      for (const { child } of Object.values(functions)) child.kill();
      await Promise.all(running);
      gate.close().closeAllConnections();
    },
  };
}
