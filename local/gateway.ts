/**
 * A small Worker in front of ours that turns the host's requests into queue and cron events. miniflare fires no cron
 * trigger, and its own queue delivers one batch at a time, after a delay.
 */

interface Outcome {
  readonly outcome: string;
  readonly retryMessages?: readonly unknown[];
}

interface Bindings {
  readonly SECRET: string;
  readonly WORKER: {
    queue(name: string, messages: { id: string; timestamp: Date; attempts: number; body: unknown }[]): Promise<Outcome>;
    scheduled(event: { cron: string }): Promise<Outcome>;
  };
}

export default {
  async fetch(request: Request, { SECRET, WORKER }: Bindings): Promise<Response> {
    if (request.headers.get('authorization') !== SECRET) return new Response(null, { status: 403 });
    const delivery = { id: crypto.randomUUID(), timestamp: new Date(), attempts: 1 };
    const { outcome, retryMessages = [] } = request.url.endsWith('/scheduled')
      ? await WORKER.scheduled({ cron: '* * * * *' })
      : await WORKER.queue('headrace', [{ ...delivery, body: await request.json() }]);
    return new Response(null, { status: outcome === 'ok' && retryMessages.length === 0 ? 204 : 500 });
  },
};
