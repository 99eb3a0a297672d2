/** The editor, and the results under it: the last statement's first, since it is the answer or the error. */
import { useEffect, useRef, useState } from 'preact/hooks';
import { useApi } from '../api.ts';
import { counted } from '../figures.ts';
import { Icon } from '../icons.tsx';
import { Empty } from '../layout.tsx';
import type { Overview } from '../overview.ts';
import { catalogCompletion } from './completion.ts';
import { takeDraft } from './draft.ts';
import { Editor } from './editor.ts';
import { Result } from './result.tsx';
import type { Runner } from './runner.ts';

const MODIFIER = /Mac|iPhone|iPad/.test(navigator.userAgent) ? '⌘' : 'Ctrl';
const MODES = [
  ['batch', 'Batch'],
  ['streaming', 'Streaming'],
] as const;

export function SqlPage(props: { overview: Overview; runner: Runner }) {
  const api = useApi();
  const parent = useRef<HTMLDivElement>(null);
  const editor = useRef<Editor>(undefined);
  const [hasSelection, onSelect] = useState(false);
  // The editor is made once, and its callbacks need the props of the moment.
  const latest = useRef(props);
  latest.current = props;
  const { last, isRunning, mode, setMode, stop } = props.runner;

  async function run() {
    const { runner } = latest.current;
    const statements = editor.current?.statements() ?? [];
    // A streaming query gives way to the next run. Any other statement would go on unseen, and might be run twice.
    if (statements.length === 0 || (runner.isRunning && !runner.last?.outcomes.at(-1)?.page?.streaming)) return;
    const text = editor.current?.text;
    editor.current?.unmark();
    const failed = await runner.run(statements);
    if (!failed?.error || editor.current?.text !== text) return;
    editor.current?.mark(failed.error.message, failed.error.at ?? failed.origin);
  }

  useEffect(() => {
    if (!parent.current) return undefined;
    const draft = takeDraft();
    if (draft.mode) setMode(draft.mode);
    const completion = catalogCompletion(api, () => latest.current.overview);
    editor.current = new Editor({ ...draft, parent: parent.current, completion, onRun: run, onSelect });
    return () => {
      editor.current?.close();
      editor.current = undefined;
    };
  }, []);

  const skipped = last && !isRunning ? last.total - last.outcomes.length : 0;
  return (
    <>
      <h1 class="unseen">SQL</h1>
      <div class="card workbench">
        <div class="editor" ref={parent} />
        <div class="tools">
          <button type="button" class={isRunning ? '' : 'primary'} onClick={isRunning ? stop : run}>
            <Icon name={isRunning ? 'stop' : 'start'} />
            {isRunning ? 'Stop' : hasSelection ? 'Run selection' : 'Run'}
          </button>
          <div class="modes" role="radiogroup" aria-label="Mode">
            {MODES.map(([value, label]) => (
              <label key={value}>
                <input type="radio" name="mode" checked={mode === value} onChange={() => setMode(value)} />
                {label}
              </label>
            ))}
          </div>
          <span class="keys">
            <kbd>{MODIFIER}</kbd> <kbd>Enter</kbd> runs <kbd>Ctrl</kbd> <kbd>Space</kbd> completes
          </span>
        </div>
      </div>
      {skipped > 0 && <p class="muted">{counted(skipped, 'later statement')} did not run.</p>}
      {last?.outcomes
        .map((outcome, at) => (
          <Result key={`${last.id} ${at}`} outcome={outcome} onGoTo={(place) => editor.current?.goTo(place)} />
        ))
        .toReversed()}
      {!last && (
        <Empty icon="sql" title="Results appear here">
          <p>In streaming mode, a query of a managed table goes on, and shows each change as it is committed.</p>
        </Empty>
      )}
    </>
  );
}
