/** The `kafka.*` properties for TLS and SASL. */
import type { Options } from '../../options.ts';
import type { KafkaSettings } from '../../platform/kafka/kafka.ts';
import type { Platform } from '../../platform/platform.ts';
import { refersToSecret, revealSecrets, secretOption } from '../secrets.ts';

const PROTOCOL = 'kafka.security.protocol';
const MECHANISM = 'kafka.sasl.mechanism';
const JAAS = 'kafka.sasl.jaas.config';
const USERNAME = 'kafka.sasl.username';
const PASSWORD = 'kafka.sasl.password';
const IAM_HANDLER = 'kafka.sasl.client.callback.handler.class';
const TLS_OPTIONS = {
  ca: 'kafka.ssl.truststore.certificates',
  cert: 'kafka.ssl.keystore.certificate.chain',
  key: 'kafka.ssl.keystore.key',
  passphrase: 'kafka.ssl.key.password',
};

const JAAS_SETTING = /\s([\w.]{1,64})\s*=\s*(?:"((?:[^"\\]|\\.)*)"|'((?:[^'\\]|\\.)*)'|([^\s;"']+))/gs;

type Reveal = (text: string) => Promise<string>;

/** Checks the options. What it returns looks up their secrets. */
export function securityOf(options: Options): (platform: Platform) => Promise<Pick<KafkaSettings, 'tls' | 'sasl'>> {
  const protocol = options.choice(PROTOCOL, ['PLAINTEXT', 'SSL', 'SASL_PLAINTEXT', 'SASL_SSL']) ?? 'PLAINTEXT';
  const tls = tlsOf(options, protocol.endsWith('SSL'));
  const sasl = saslOf(options, protocol);
  return async (platform) => {
    const reveal: Reveal = (text) => revealSecrets(platform, text);
    return { tls: await tls?.(reveal), sasl: await sasl?.(reveal) };
  };
}

function refuseWithout(options: Options, names: readonly string[], needed: string): undefined {
  const given = names.find((name) => options.text(name) !== undefined);
  if (given !== undefined) throw options.invalid(given, `has no effect without ${needed}`);
  return undefined;
}

function tlsOf(options: Options, wanted: boolean) {
  for (const store of ['truststore', 'keystore']) {
    if (options.text(`kafka.ssl.${store}.location`) !== undefined) {
      const advice = `Give the PEM text, or a secret that holds it, as '${TLS_OPTIONS[store === 'keystore' ? 'key' : 'ca']}'`;
      throw options.invalid(`kafka.ssl.${store}.location`, `is not supported: a function has no files. ${advice}`);
    }
    options.choice(`kafka.ssl.${store}.type`, ['PEM']);
  }
  options.choice('kafka.ssl.endpoint.identification.algorithm', ['https']);
  if (!wanted) return refuseWithout(options, Object.values(TLS_OPTIONS), `'${PROTOCOL}'='SSL' or 'SASL_SSL'`);
  if ((options.text(TLS_OPTIONS.cert) === undefined) !== (options.text(TLS_OPTIONS.key) === undefined)) {
    refuseWithout(options, [TLS_OPTIONS.cert], `'${TLS_OPTIONS.key}'`);
    refuseWithout(options, [TLS_OPTIONS.key], `'${TLS_OPTIONS.cert}'`);
  }
  const given = Object.entries(TLS_OPTIONS).map(([part, name]) => [part, secretOption(options, name)] as const);
  return async (reveal: Reveal): Promise<KafkaSettings['tls']> => {
    const tls: Record<string, string> = {};
    for (const [part, text] of given) {
      if (text !== undefined) tls[part] = part === 'passphrase' ? await reveal(text) : withLines(await reveal(text));
    }
    return tls;
  };
}

/** Java takes PEM on one line, and OpenSSL does not. */
function withLines(pem: string): string {
  const lines = pem.split('-----').map((part, i) => (i % 2 ? `-----${part}-----` : part.trim().replace(/\s+/g, '\n')));
  return `${lines.filter(Boolean).join('\n')}\n`;
}

function saslOf(options: Options, protocol: string) {
  if (!protocol.startsWith('SASL')) {
    const names = [MECHANISM, JAAS, USERNAME, PASSWORD, IAM_HANDLER];
    return refuseWithout(options, names, `'${PROTOCOL}'='SASL_SSL' or 'SASL_PLAINTEXT'`);
  }
  options.required(MECHANISM, 'SCRAM-SHA-512');
  const mechanism = options.choice(MECHANISM, ['PLAIN', 'SCRAM-SHA-256', 'SCRAM-SHA-512', 'AWS_MSK_IAM']) ?? 'PLAIN';
  const jaas = secretOption(options, JAAS);
  if (mechanism === 'AWS_MSK_IAM') {
    if (protocol !== 'SASL_SSL') throw options.invalid(MECHANISM, `needs '${PROTOCOL}'='SASL_SSL'`);
    refuseWithout(options, [USERNAME, PASSWORD], 'PLAIN or SCRAM');
    options.choice(IAM_HANDLER, ['software.amazon.msk.auth.iam.IAMClientCallbackHandler']);
    if (jaas !== undefined && !/^\s*[\w.]+IAMLoginModule\s+required\s*;?\s*$/.test(jaas)) {
      throw options.invalid(JAAS, "must be IAMLoginModule with no settings: the function's own role is used");
    }
    return async (): Promise<KafkaSettings['sasl']> => ({ mechanism });
  }
  refuseWithout(options, [IAM_HANDLER], `'${MECHANISM}'='AWS_MSK_IAM'`);
  const [username, password] = [secretOption(options, USERNAME), secretOption(options, PASSWORD)];
  if (jaas !== undefined && (username ?? password) !== undefined) {
    throw options.invalid(JAAS, `gives what '${USERNAME}' and '${PASSWORD}' do. Keep one or the other`);
  }
  // A secret is put in after the parsing, so that it needs no escapes, unless it is the whole of the login.
  const isWhole = jaas !== undefined && refersToSecret(jaas) && !/\s/.test(jaas.trim());
  const login =
    jaas === undefined
      ? [options.required(USERNAME, 'name'), options.required(PASSWORD, '{{secret:name}}')]
      : isWhole || loginIn(options, jaas);
  return async (reveal: Reveal): Promise<KafkaSettings['sasl']> => {
    const [name, word] =
      login === true ? loginIn(options, await reveal(jaas ?? '')) : await Promise.all(login.map(reveal));
    return { mechanism, username: name, password: word };
  };
}

function loginIn(options: Options, jaas: string): string[] {
  const settings = new Map<string, string>();
  for (const [, name, double, single, bare] of jaas.matchAll(JAAS_SETTING)) {
    settings.set(name, (double ?? single)?.replace(/\\(.)/gs, '$1') ?? bare);
  }
  const [username, password] = [settings.get('username'), settings.get('password')];
  if (username !== undefined && password !== undefined && settings.size === 2) return [username, password];
  throw options.invalid(JAAS, 'must be a login module with just username="..." and password="..."');
}
