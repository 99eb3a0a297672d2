/** CodeMirror, set up for our SQL. Its colours are in styles/sql.css. */
import { acceptCompletion, autocompletion, type CompletionSource, closeBrackets } from '@codemirror/autocomplete';
import { defaultKeymap, history, historyKeymap } from '@codemirror/commands';
import { keywordCompletionSource } from '@codemirror/lang-sql';
import { bracketMatching, syntaxHighlighting } from '@codemirror/language';
import { setDiagnostics } from '@codemirror/lint';
import { EditorView, keymap, lineNumbers, placeholder } from '@codemirror/view';
import { classHighlighter } from '@lezer/highlight';
import type { Position } from '../../errors.ts';
import { locator, type ScriptStatement, splitStatements } from '../../sql/split.ts';
import { DIALECT } from './dialect.ts';
import { saveDraft } from './draft.ts';

interface Options {
  readonly parent: Element;
  readonly text: string;
  readonly selectFrom: number;
  readonly completion: CompletionSource;
  onRun(): void;
  onSelect(hasSelection: boolean): void;
}

export class Editor {
  private readonly view: EditorView;

  constructor({ parent, text, selectFrom, completion, onRun, onSelect }: Options) {
    const run = () => {
      onRun();
      return true;
    };
    this.view = new EditorView({
      parent,
      doc: text,
      selection: { anchor: selectFrom, head: text.length },
      scrollTo: EditorView.scrollIntoView(text.length),
      extensions: [
        EditorView.cspNonce.of(document.querySelector<HTMLElement>('style[nonce]')?.nonce ?? ''),
        EditorView.contentAttributes.of({ 'aria-label': 'SQL' }),
        EditorView.lineWrapping,
        // Tab does not indent, so that it can leave the editor.
        keymap.of([
          { key: 'Mod-Enter', run },
          { key: 'Tab', run: acceptCompletion },
          ...defaultKeymap,
          ...historyKeymap,
        ]),
        DIALECT.language,
        syntaxHighlighting(classHighlighter),
        autocompletion({ override: [completion, keywordCompletionSource(DIALECT, true)], icons: false }),
        placeholder('SELECT * FROM …'),
        lineNumbers(),
        history(),
        bracketMatching(),
        closeBrackets(),
        EditorView.updateListener.of(({ docChanged, selectionSet, state }) => {
          if (selectionSet || docChanged) onSelect(!state.selection.main.empty);
          if (docChanged) saveDraft(state.doc.toString());
        }),
      ],
    });
    onSelect(selectFrom < text.length);
    this.view.focus();
  }

  get text(): string {
    return this.view.state.doc.toString();
  }

  /** Those that are selected, or else all, each with its place in the whole text. */
  statements(): ScriptStatement[] {
    const { text } = this;
    const { from, to, empty } = this.view.state.selection.main;
    if (empty) return splitStatements(text);
    const { line, column } = locator(text, { line: 1, column: 1 })(from);
    return splitStatements('\n'.repeat(line - 1) + ' '.repeat(column - 1) + text.slice(from, to));
  }

  /** Underlines the word at `at`, or the last character if the text ended too soon. */
  mark(message: string, at: Position): void {
    const { state } = this.view;
    const start = Math.max(0, Math.min(this.offsetOf(at), this.text.trimEnd().length - 1));
    const length = /^(?:[\p{L}\p{N}_]+|`[^`\n]*`|'[^'\n]*'|.)/u.exec(this.text.slice(start))?.[0].length ?? 0;
    const diagnostic = { from: start, to: start + length, severity: 'error', message } as const;
    this.view.dispatch(setDiagnostics(state, [diagnostic]), { effects: EditorView.scrollIntoView(start) });
  }

  unmark(): void {
    this.view.dispatch(setDiagnostics(this.view.state, []));
  }

  goTo(at: Position): void {
    this.view.dispatch({ selection: { anchor: this.offsetOf(at) }, scrollIntoView: true });
    this.view.focus();
  }

  close(): void {
    this.view.destroy();
  }

  /** A column counts code points. */
  private offsetOf({ line, column }: Position): number {
    const { doc } = this.view.state;
    const { from, text } = doc.line(Math.min(line, doc.lines));
    return from + [...text].slice(0, column - 1).join('').length;
  }
}
