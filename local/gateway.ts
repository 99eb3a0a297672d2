/**
 * A small Worker in front of ours. It turns the host's own requests into queue and cron events, since miniflare fires
 * no cron trigger and its queue delivers one batch at a time, after a delay. Any other request is for the API.
 */

interface Outcome {
  readonly outcome: string;
  readonly retryMessages?: readonly unknown[];
}

interface Bindings {
  readonly SECRET: string;
  readonly WORKER: {
    fetch(request: Request): Promise<Response>;
    queue(name: string, messages: { id: string; timestamp: Date; attempts: number; body: unknown }[]): Promise<Outcome>;
    scheduled(event: { cron: string }): Promise<Outcome>;
  };
}

export default {
  async fetch(request: Request, { SECRET, WORKER }: Bindings): Promise<Response> {
    if (request.headers.get('authorization') !== SECRET) {
      // workerd drops a connection whose body is left unread, and with it the reply that says why.
      const body = request.body && (await request.arrayBuffer());
      return WORKER.fetch(new Request(request, { body, redirect: 'manual' }));
    }
    const delivery = { id: crypto.randomUUID(), timestamp: new Date(), attempts: 1 };
    const { outcome, retryMessages = [] } = request.url.endsWith('/scheduled')
      ? await WORKER.scheduled({ cron: '* * * * *' })
      : await WORKER.queue('headrace', [{ ...delivery, body: await request.json() }]);
    return new Response(null, { status: outcome === 'ok' && retryMessages.length === 0 ? 204 : 500 });
  },
};
