/** The control plane, as the page calls it. It comes from the same build as the page, so its replies are trusted. */
import { createContext } from 'preact';
import { useContext } from 'preact/hooks';
import type { Stream, Table } from '../client/types.ts';
import type { Position } from '../errors.ts';
import type { Overview } from './overview.ts';
import { type Page, pageOf, type Settings } from './pages.ts';

type SqlRequest = { sql: string; settings?: Settings; origin?: Position } | { cursor: string };

export class ApiError extends Error {
  constructor(
    message: string,
    /** 0 if there was no reply. */
    readonly status: number,
    readonly at?: Position,
  ) {
    super(message);
  }
}

export class Api {
  constructor(
    private readonly token: string,
    private readonly onRefused?: () => void,
  ) {}

  async overview(): Promise<Overview> {
    return JSON.parse(await this.send('/v1/console'));
  }

  async stream(name: string): Promise<Stream> {
    return JSON.parse(await this.send(`/v1/streams/${encodeURIComponent(name)}`));
  }

  async control(name: string, action: 'start' | 'stop'): Promise<void> {
    await this.send(`/v1/streams/${encodeURIComponent(name)}/${action}`, { method: 'POST' });
  }

  async table(name: string): Promise<Table> {
    return JSON.parse(await this.send(`/v1/tables/${encodeURIComponent(name)}`));
  }

  async sql(request: SqlRequest, signal?: AbortSignal): Promise<Page> {
    return pageOf(await this.send('/v1/sql', { method: 'POST', body: JSON.stringify(request), signal }));
  }

  /** Trades the code in a link from `headrace dev` for the token. */
  static async redeem(code: string): Promise<string> {
    return JSON.parse(await new Api(code).send('/console/link', { method: 'POST' })).token;
  }

  private async send(path: string, init?: RequestInit): Promise<string> {
    const headers = { authorization: `Bearer ${this.token}`, 'content-type': 'application/json' };
    const unanswered = () => Promise.reject(new ApiError('Headrace does not answer.', 0));
    const response = await fetch(path, { ...init, headers, cache: 'no-store' }).catch(unanswered);
    if (response.ok) return response.text().catch(unanswered);
    if (response.status === 401) this.onRefused?.();
    // A proxy or Lambda itself may have answered, in another shape.
    const { error } = await response.json().catch(() => ({}));
    const at = error?.line && { line: error.line, column: error.column };
    throw new ApiError(error?.message ?? `The server answered with status ${response.status}.`, response.status, at);
  }
}

export const ApiContext = createContext(new Api(''));
export const useApi = () => useContext(ApiContext);
