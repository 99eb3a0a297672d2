/** A client for the HTTP API of Confluent's schema registry, which others have too. */
import * as z from 'zod/mini';
import { base64 } from '../../columns/render.ts';
import { utf8 } from '../../columns/values.ts';
import { HeadraceError, messageOf } from '../../errors.ts';
import { type Avro, AvroFault, parseAvroSchema } from '../../formats/avro/schema.ts';
import type { Options } from '../../options.ts';
import type { Platform } from '../../platform/platform.ts';
import { revealSecrets, secretOption } from '../secrets.ts';

const URL_OPTION = 'schema.registry.url';
const USER_OPTION = 'schema.registry.basic.auth.user.info';
const PATIENCE_MILLISECONDS = 10_000;
const MOST_REFERENCES = 100;
/** The registry's own code for "schema not found". Any other 404 means that the URL is wrong. */
const NO_SUCH_SCHEMA = 40403;

const registered = z.object({
  schema: z.string(),
  schemaType: z.optional(z.string()),
  references: z.optional(z.array(z.object({ subject: z.string(), version: z.number() }))),
});
const identified = z.object({ id: z.int() });
const refused = z.object({ error_code: z.number(), message: z.string() });

export class SchemaRegistry {
  private constructor(
    private readonly url: string,
    private readonly user?: string,
  ) {}

  static from(options: Options): SchemaRegistry | undefined {
    const url = options.text(URL_OPTION)?.trim();
    if (url === undefined) return undefined;
    if (!/^https?:\/\/[^\s@,?#]+$/.test(url) || !URL.canParse(url)) {
      throw options.invalid(
        URL_OPTION,
        `must be one http:// or https:// URL. A user:password goes in '${USER_OPTION}'`,
      );
    }
    return new SchemaRegistry(url.replace(/\/$/, ''), secretOption(options, USER_OPTION, 'basic.auth.user.info'));
  }

  /** A string says why the messages with this id cannot be read. */
  async schema(platform: Platform, id: number): Promise<Avro | string> {
    const named = new Map<string, Avro>();
    const visited = new Set<string>();
    const load = async (path: string): Promise<Avro> => {
      if (visited.add(path).size > MOST_REFERENCES) throw new AvroFault(`it has over ${MOST_REFERENCES} references`);
      const { schema, schemaType = 'AVRO', references = [] } = await this.ask(platform, path, registered);
      if (schemaType !== 'AVRO') throw new AvroFault(`it is ${schemaType}, and only Avro is supported`);
      for (const { subject, version } of references) {
        const referred = `/subjects/${encodeURIComponent(subject)}/versions/${version}`;
        if (!visited.has(referred)) await load(referred);
      }
      return parseAvroSchema(schema, named);
    };
    return load(`/schemas/ids/${id}`).catch((error) => {
      if (error instanceof AvroFault) return `its schema, number ${id}, cannot be used: ${error.message}`;
      throw error;
    });
  }

  /** Gives the id of the schema for the topic's values, registering it if it is new. */
  async register(platform: Platform, topic: string, schema: string): Promise<number> {
    return (await this.ask(platform, `/subjects/${topic}-value/versions`, identified, { schema })).id;
  }

  private async ask<T>(platform: Platform, path: string, shape: z.ZodMiniType<T>, body?: object): Promise<T> {
    const user = this.user && (await revealSecrets(platform, this.user));
    const registry = `The schema registry at ${this.url}`;
    const { status, text } = await fetch(this.url + path, {
      method: body ? 'POST' : 'GET',
      headers: {
        'content-type': 'application/vnd.schemaregistry.v1+json',
        ...(user && { authorization: `Basic ${base64(utf8(user))}` }),
      },
      body: body && JSON.stringify(body),
      redirect: 'manual',
      signal: AbortSignal.timeout(PATIENCE_MILLISECONDS),
    })
      .then(async (response) => ({ status: response.status, text: await response.text() }))
      .catch((error) => {
        throw new Error(`${registry} cannot be reached: ${messageOf(error.cause ?? error).replace(/\.$/, '')}.`);
      });
    const reply = shape.safeParse(jsonIn(text));
    if (status === 200 && reply.success) return reply.data;
    if (status === 401 || status === 403) {
      throw new HeadraceError('ACCESS_DENIED', `${registry} refused the login. Check '${USER_OPTION}'.`);
    }
    if (status === 429 || status >= 500) throw new Error(`${registry} answered with status ${status}.`);
    const refusal = refused.safeParse(jsonIn(text)).data;
    if (refusal?.error_code === NO_SUCH_SCHEMA && !body) throw new AvroFault('the registry does not have it');
    const cause = refusal
      ? `refused ${path}: ${refusal.message.slice(0, 500)}`
      : `gave no schema for ${path} (${status})`;
    throw new HeadraceError('INVALID_ARGUMENT', `${registry} ${cause}. Check '${URL_OPTION}' and the table's columns.`);
  }
}

function jsonIn(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
