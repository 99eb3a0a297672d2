/** Events in the shapes that AWS documents for Lambda. */
import { randomUUID } from 'node:crypto';

export const S3_TEST_EVENT = {
  Service: 'Amazon S3',
  Event: 's3:TestEvent',
  Time: '2026-01-01T00:00:00.000Z',
  Bucket: 'lake',
  RequestId: 'R',
  HostId: 'H',
};

export const SCHEDULE_EVENT = {
  version: '0',
  id: 'schedule-1',
  'detail-type': 'Scheduled Event',
  source: 'aws.scheduler',
  time: '2026-01-01T00:00:00Z',
  region: 'us-east-1',
  resources: [],
  detail: '{}',
};

export function sqsEvent(...bodies) {
  return {
    Records: bodies.map((body) => ({
      messageId: randomUUID(),
      receiptHandle: 'handle',
      body: typeof body === 'string' ? body : JSON.stringify(body),
      attributes: { ApproximateReceiveCount: '1', SentTimestamp: `${Date.now()}` },
      messageAttributes: {},
      eventSource: 'aws:sqs',
      eventSourceARN: 'arn:aws:sqs:us-east-1:000000000000:headrace',
      awsRegion: 'us-east-1',
    })),
  };
}

export function s3Event({ url, size, etag, modified }, eventName = 'ObjectCreated:Put') {
  const [, name, key] = /^s3:\/\/([^/]+)\/(.*)$/s.exec(url);
  const encoded = new URLSearchParams({ key }).toString().slice('key='.length).replaceAll('%2F', '/');
  const object = { key: encoded, size, eTag: etag, sequencer: '0055AED6DCD90281E5' };
  return {
    Records: [
      {
        eventVersion: '2.1',
        eventSource: 'aws:s3',
        awsRegion: 'us-east-1',
        eventTime: new Date(modified).toISOString(),
        eventName,
        s3: { s3SchemaVersion: '1.0', bucket: { name, arn: `arn:aws:s3:::${name}` }, object },
      },
    ],
  };
}

export function urlEvent(method, target, headers, body) {
  const [rawPath, rawQueryString = ''] = target.split('?');
  const domainName = 'api.lambda-url.invalid';
  return {
    version: '2.0',
    routeKey: '$default',
    rawPath,
    rawQueryString,
    headers: { host: domainName, ...headers },
    requestContext: { domainName, http: { method, path: rawPath, protocol: 'HTTP/1.1' } },
    body: body === undefined ? undefined : Buffer.from(body).toString('base64'),
    isBase64Encoded: body !== undefined,
  };
}
