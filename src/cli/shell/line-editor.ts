import readline from 'node:readline';
import type { Io } from '../io.js';
import { type History, MOST_ENTRIES } from './history.js';

export interface EditorOptions {
  readonly history: History;
  /** `before` is the part of `line` before the cursor. Gives the choices, and the text that they replace. */
  complete(before: string, line: string): Promise<[string[], string]>;
  onInterrupt(): void;
}

/** Lines from a terminal or a pipe. Those that arrive while a statement runs wait their turn. */
export class LineEditor {
  readonly isInteractive: boolean;
  private readonly lines: readline.Interface;
  private readonly waiting: string[] = [];
  /** Whole entries, newest first. */
  private readonly entries: string[];
  private recalled: string[];
  private wake: (() => void) | undefined;
  private closed = false;

  constructor(
    private readonly io: Io,
    private readonly options: EditorOptions,
  ) {
    this.isInteractive = io.stdin.isTTY === true;
    this.entries = this.isInteractive ? options.history.read() : [];
    this.recalled = [...this.entries];
    const completer: readline.AsyncCompleter = (before, done) => {
      // In pasted or typed indentation, a tab asks for nothing.
      if (before.trim() === '') return done(null, [[], '']);
      options.complete(before, this.lines.line).then(
        (found) => done(null, found),
        () => done(null, [[], '']),
      );
    };
    const terminal = { output: io.stdout.isTTY ? io.stdout : io.stderr, terminal: true, completer };
    this.lines = readline.createInterface({
      input: io.stdin,
      crlfDelay: Number.POSITIVE_INFINITY,
      ...(this.isInteractive && { ...terminal, history: this.recalled, historySize: MOST_ENTRIES }),
    });
    this.lines.on('line', (line) => this.arrive(line));
    this.lines.on('SIGINT', options.onInterrupt);
    this.lines.on('history', (history) => {
      this.recalled = history;
    });
    this.lines.on('close', () => {
      this.closed = true;
      this.wake?.();
    });
  }

  /** Nothing at the end of the input. */
  async read(prompt: string): Promise<string | undefined> {
    if (this.waiting.length === 0 && !this.closed) {
      if (this.isInteractive) {
        this.lines.setPrompt(prompt);
        this.lines.prompt(true);
      }
      await new Promise<void>((resolve) => {
        this.wake = resolve;
      });
      if (this.isInteractive && this.waiting.length === 0) this.io.stderr.write('\n');
    }
    return this.waiting.shift();
  }

  /** Puts a whole entry, written on one line, in the history in place of its single lines. */
  remember(line: string | undefined): void {
    if (!this.isInteractive) return;
    if (line && line !== this.entries[0]) {
      this.entries.unshift(line);
      this.options.history.add(line);
    }
    this.recalled.splice(0, this.recalled.length, ...this.entries.slice(0, MOST_ENTRIES));
  }

  /** Drops what is typed and what waits, as Ctrl-C does. */
  abandon(wasRunning: boolean): void {
    this.waiting.length = 0;
    if (this.closed) return;
    if (!wasRunning) {
      this.lines.write(null, { ctrl: true, name: 'e' });
      this.io.stderr.write('^C\n');
    }
    if (this.lines.line) this.lines.write(null, { ctrl: true, name: 'u' });
    if (!wasRunning) this.arrive('');
  }

  close(): void {
    this.lines.close();
  }

  private arrive(line: string): void {
    this.waiting.push(line);
    this.wake?.();
  }
}
