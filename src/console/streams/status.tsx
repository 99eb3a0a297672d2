/** A stream's status, and the button that changes it. */
import { useState } from 'preact/hooks';
import { messageOf } from '../../errors.ts';
import { useApi } from '../api.ts';
import { Icon } from '../icons.tsx';
import type { StreamOverview } from '../overview.ts';

const TONES = { Started: 'good', Stopped: 'plain', Finished: 'accent', Failed: 'bad' };

const isRetrying = ({ status, error }: StreamOverview) => status === 'Started' && error !== null;
export const toneOf = (stream: StreamOverview) => (isRetrying(stream) ? 'warn' : TONES[stream.status]);
export const statusOf = (stream: StreamOverview) => (isRetrying(stream) ? 'Retrying' : stream.status);

export function Status({ stream }: { stream: StreamOverview }) {
  return (
    <span class={`badge ${toneOf(stream)}`}>
      <i class="dot" />
      {statusOf(stream)}
    </span>
  );
}

interface Props {
  readonly stream: StreamOverview;
  onChange(): Promise<void>;
  onRefusal(message: string | undefined): void;
}

export function StartOrStop({ stream: { name, status }, onChange, onRefusal }: Props) {
  const api = useApi();
  const [isBusy, setBusy] = useState(false);
  const [action, label] = status === 'Started' ? (['stop', 'Stop'] as const) : (['start', 'Start'] as const);

  // The button is never disabled, which would take the focus from it.
  async function press() {
    if (isBusy) return;
    setBusy(true);
    onRefusal(undefined);
    await api.control(name, action).catch((error) => onRefusal(`Could not ${action} ${name}. ${messageOf(error)}`));
    await onChange();
    setBusy(false);
  }

  return (
    <button type="button" class="switch" aria-label={`${label} ${name}`} aria-busy={isBusy} onClick={press}>
      <Icon name={action} />
      {label}
    </button>
  );
}
