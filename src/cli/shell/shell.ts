import { SlsbError } from '../../diagnostics/index.js';
import type { Answer, Explorer, Names } from '../../index.js';
import { STANDARD_QUOTING } from '../../sql/index.js';
import type { Invocation } from '../invocation.js';
import { EXIT } from '../io.js';
import { COUNT_UP_TO, cutNotice, DISPLAY_LIMIT, formatTable, oneLine, roomOf, shortened } from '../output/rows.js';
import { counted, duration } from '../output/words.js';
import { complete } from './completion.js';
import { hasCode, isComplete, isInsideQuotes, onOneLine } from './entry.js';
import type { ConnectionFlags, StatementFlags } from './flags.js';
import { History } from './history.js';
import { LineEditor } from './line-editor.js';
import { META_COMMANDS, runMetaCommand } from './meta-commands.js';

export interface ShellFlags extends ConnectionFlags, StatementFlags {
  readonly limit?: number;
}

const NO_NAMES: Names = { tables: [], metrics: [] };
const NAMES_FRESH_MS = 10_000;
const LONGEST_PROMPT = 24;

/** Reads entries and runs them. With input that is no terminal it is a script, which stops at its first error. */
export class Shell {
  private readonly editor: LineEditor;
  private pending = '';
  /** That of the connection which the prompt names. */
  private quoting = STANDARD_QUOTING;
  private running: AbortController | undefined;
  private names: { readonly value: Promise<Names>; readonly at: number } | undefined;
  private limit: number | undefined;
  private status: number | undefined;
  private toldOfLock = false;

  constructor(
    private readonly invocation: Invocation,
    private readonly explorer: Explorer,
    private readonly flags: ShellFlags,
  ) {
    this.limit = flags.limit === undefined ? DISPLAY_LIMIT : flags.limit || undefined;
    this.editor = new LineEditor(invocation.io, {
      history: new History(invocation.io, explorer.secrets),
      complete: (before, line) => this.complete(before, line),
      onInterrupt: () => this.interrupt('SIGINT'),
    });
  }

  /** Gives the exit status. */
  async run(): Promise<number> {
    const { io, terminal } = this.invocation;
    const { editor } = this;
    const handBack = io.onInterrupt((signal) => this.interrupt(signal));
    try {
      const { display } = (await this.explorer.connection()).target.info;
      if (editor.isInteractive) terminal.note(`Connected to ${display}. End SQL with ; and type \\? for help.`);
      while (this.status === undefined) {
        const line = await editor.read(await this.prompt());
        if (line === undefined) break;
        await this.take(line);
      }
      if (this.status === undefined && !editor.isInteractive && this.pending) await this.runPending();
      if (this.explorer.connections().some(({ inTransaction }) => inTransaction))
        terminal.note('the transaction was left open, so it is rolled back');
      return this.status ?? EXIT.ok;
    } finally {
      handBack();
      editor.close();
    }
  }

  private async take(line: string): Promise<void> {
    if (line.trimStart().startsWith('\\') && !isInsideQuotes(this.pending, this.quoting)) {
      await this.attempt(line, (signal) => this.runCommand(line, signal));
    } else if (!this.pending && /^\s*(exit|quit)\s*;?\s*$/i.test(line)) this.status = EXIT.ok;
    else if (this.pending || line.trim()) {
      this.pending += `${line}\n`;
      if (/;\s*(--.*|\/\*.*)?$/.test(line) && isComplete(this.pending, this.quoting)) await this.runPending();
    }
  }

  private async runPending(): Promise<void> {
    const sql = this.pending.trimEnd();
    this.pending = '';
    if (hasCode(sql, this.quoting)) await this.attempt(sql, (signal) => this.runSql(sql, signal));
  }

  private async attempt(entry: string, work: (signal: AbortSignal) => Promise<void>): Promise<void> {
    this.running = new AbortController();
    const { signal } = this.running;
    try {
      await work(signal);
    } catch (thrown) {
      if (signal.aborted) this.invocation.terminal.note('cancelled');
      else this.invocation.report(thrown);
      if (!this.editor.isInteractive) this.status ??= thrown instanceof SlsbError ? EXIT[thrown.kind] : EXIT.failed;
    } finally {
      this.running = undefined;
      this.names = undefined;
      // Only now are the passwords known that the entry brought.
      this.editor.remember(onOneLine(entry, this.quoting));
    }
  }

  private async runSql(sql: string, signal: AbortSignal): Promise<void> {
    const { terminal } = this.invocation;
    const { param: parameters, offline, with: named } = this.flags;
    const connection = await this.explorer.connection();
    let started = performance.now();
    const onAnswer = (answer: Answer) => {
      const elapsed = duration(performance.now() - started);
      const { columns, rows, changed } = answer;
      if (columns.length > 0) this.show(answer);
      const cut = cutNotice(answer);
      const written = changed === undefined ? 'done' : `${counted(changed, 'row')} changed`;
      const summary = cut ? `${cut}; \\limit 0 shows all` : columns.length > 0 ? counted(rows.length, 'row') : written;
      if (this.editor.isInteractive) terminal.styledNote(terminal.noteColours.dim(`${summary} (${elapsed})`));
      else if (cut) terminal.note(summary);
      started = performance.now();
    };
    const limits = { limit: this.limit, countUpTo: COUNT_UP_TO };
    await connection.query(sql, { parameters, offline, with: named, signal, onAnswer, ...limits });
    const locks = connection.locksFile && !connection.inTransaction && this.editor.isInteractive;
    if (locks && !this.toldOfLock) terminal.note('the database file stays locked while temporary objects exist');
    this.toldOfLock = locks;
  }

  private runCommand(line: string, signal: AbortSignal): Promise<void> {
    return runMetaCommand(line, {
      explorer: this.explorer,
      signal,
      list: (headings, rows) =>
        this.show({ columns: headings.map((name) => ({ name, type: 'text', category: 'text' })), rows }),
      say: (text) => this.invocation.terminal.print(text),
      setLimit: (rows) => {
        this.limit = rows;
      },
      quit: () => {
        this.status = EXIT.ok;
      },
    });
  }

  private show(answer: Answer): void {
    const { io, terminal } = this.invocation;
    terminal.printData(formatTable(answer, terminal.colours, roomOf(io.stdout)));
  }

  private async prompt(): Promise<string> {
    const current = this.explorer.connections().find((one) => one.current);
    const connection = current && (await this.explorer.connection());
    this.quoting = connection?.target.dialect.quoting ?? this.quoting;
    const name = current?.alias.includes('://') ? connection?.target.info.database : current?.alias;
    const label = shortened(oneLine(name ?? 'slsb'), LONGEST_PROMPT) + (connection?.inTransaction ? '*' : '');
    return `${this.pending ? '…'.padStart(label.length) : label}> `;
  }

  private interrupt(signal: string): void {
    const wasRunning = this.running !== undefined;
    this.running?.abort();
    this.pending = '';
    if (signal === 'SIGINT' && this.editor.isInteractive) {
      this.editor.abandon(wasRunning);
      return;
    }
    this.status = 128 + (signal === 'SIGINT' ? 2 : 15);
    this.editor.close();
  }

  private async complete(before: string, line: string): Promise<[string[], string]> {
    const starting = (options: Iterable<string>, word: string): [string[], string] => [
      [...new Set(options)].filter((option) => option.startsWith(word)),
      word,
    ];
    if (/^\\\S*$/.test(before)) return starting(META_COMMANDS.keys(), before);
    if (this.running) return [[], ''];
    const connection = await this.explorer.connection();
    const target = /^\\c(?:lose)?\s+(\S*)$/.exec(before)?.[1];
    if (target !== undefined) {
      const { targets } = (await connection.project()).manifest.environment.project;
      return starting([...this.explorer.connections().map(({ alias }) => alias), ...targets.keys()], target);
    }
    if (!this.names || performance.now() - this.names.at > NAMES_FRESH_MS)
      this.names = { value: connection.names().catch(() => NO_NAMES), at: performance.now() };
    return complete(this.pending + before, this.pending + line, await this.names.value, this.quoting);
  }
}
