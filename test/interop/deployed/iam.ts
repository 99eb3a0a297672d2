/** What IAM would ask of each request, by the Service Authorization Reference, and whether a role allows it. */

export const ACCOUNT = '123456789012';
export const arnOf = (service, name) => `arn:aws:${service}:us-east-1:${ACCOUNT}:${name}`;

/** Pairs of an action and a resource. */
export function needsOf(service, { method, url, headers }, body): [string, string][] {
  if (service === 's3') return needsOfS3(method, new URL(url, 'http://localhost'), headers, body);
  if (service === 'lambda') return [['lambda:InvokeFunction', arnOf('lambda', `function:${url.split('/')[3]}`)]];
  const action = `${service}:${headers['x-amz-target'].split('.')[1]}`;
  const { TableName, RequestItems, QueueUrl, SecretId } = JSON.parse(body);
  if (service === 'sqs') return [[action, arnOf('sqs', QueueUrl.split('/').at(-1))]];
  if (service === 'secretsmanager') return [[action, SecretId]];
  return (TableName ? [TableName] : Object.keys(RequestItems)).map((name) => [action, arnOf(service, `table/${name}`)]);
}

function needsOfS3(method, { pathname, searchParams }, headers, body) {
  const arn = (path) => `arn:aws:s3:::${decodeURIComponent(path).replace(/^\/|\/$/g, '')}`;
  const here = arn(pathname);
  if (searchParams.has('list-type')) return [['s3:ListBucket', here]];
  if (searchParams.has('delete')) {
    const actions = ['s3:DeleteObject', ...(body.includes('<ETag>') ? ['s3:GetObject'] : [])];
    const keys = [...body.toString().matchAll(/<Key>(.*?)<\/Key>/g)];
    return keys.flatMap(([, key]) => actions.map((action) => [action, `${here}/${key}`]));
  }
  const unknown = [...searchParams.keys()].find((name) => !/^(x-id|response-)/.test(name));
  const action = { GET: 'GetObject', HEAD: 'GetObject', PUT: 'PutObject', DELETE: 'DeleteObject' }[method];
  const copied = headers['x-amz-copy-source'];
  return [
    [`s3:${unknown ?? action}`, here],
    ...(headers['if-match'] ? [['s3:GetObject', here]] : []),
    ...(copied ? [['s3:GetObject', arn(copied)]] : []),
    // Without it, a missing key is a 403.
    ...(action === 'GetObject' ? [['s3:ListBucket', here.split('/')[0]]] : []),
  ];
}

/** It knows plain Allow statements only, and refuses to judge any other. */
export function allows(statements, action, resource) {
  const matches = (pattern) =>
    new RegExp(`^${pattern.replace(/[.+]/g, '\\$&').replaceAll('*', '.*').replaceAll('?', '.')}$`).test(resource);
  return statements.some(({ Effect, Action, Resource, ...rest }) => {
    if (Effect !== 'Allow' || Object.keys(rest).length > 0) throw new Error('The statement is not a plain Allow.');
    return [Action].flat().includes(action) && [Resource].flat().some(matches);
  });
}
