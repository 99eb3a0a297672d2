/** Secrets in AWS Secrets Manager. Its client is loaded at the first read, since most functions make none. */
import { HeadraceError } from '../../errors.ts';
import type { Clock, Secrets } from '../platform.ts';
import { answered, type Connection, clientSettings } from './requests.ts';

/** How long after a rotation a warm function may still use the old value. */
const KEPT_MILLISECONDS = 60_000;

export class SecretsManager implements Secrets {
  /** Values, not promises: in workerd no invocation may wait on a promise of another. */
  private readonly known = new Map<string, { readonly value: string; readonly until: number }>();

  constructor(
    private readonly clock: Clock,
    private readonly connection: Connection,
  ) {}

  async read(id: string): Promise<string> {
    const known = this.known.get(id);
    if (known && known.until > this.clock.now()) return known.value;
    const value = await this.fetch(id);
    this.known.set(id, { value, until: this.clock.now() + KEPT_MILLISECONDS });
    return value;
  }

  private async fetch(id: string): Promise<string> {
    const { GetSecretValueCommand, SecretsManagerClient } = await import('@aws-sdk/client-secrets-manager');
    const client = new SecretsManagerClient(clientSettings(this.connection));
    try {
      const { SecretString } = await answered(client.send(new GetSecretValueCommand({ SecretId: id })));
      if (SecretString !== undefined) return SecretString;
      throw new HeadraceError('INVALID_ARGUMENT', `The secret "${id}" is binary. Store it as text.`);
    } catch (error) {
      throw refusal(id, error) ?? error;
    } finally {
      client.destroy();
    }
  }
}

function refusal(id: string, error: unknown): HeadraceError | undefined {
  switch (error instanceof Error && error.name) {
    case 'ResourceNotFoundException':
    case 'InvalidRequestException':
    case 'ValidationException':
      return new HeadraceError('NOT_FOUND', `Secrets Manager has no secret "${id}". Create it, or correct the name.`);
    case 'AccessDeniedException':
    case 'DecryptionFailure':
      return new HeadraceError('ACCESS_DENIED', `The secret "${id}" may not be read. Deploy with --secret '${id}'.`);
    default:
      return undefined;
  }
}
