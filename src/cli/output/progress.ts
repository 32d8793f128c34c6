import { printable } from '../../diagnostics/index.js';
import { type BuildEvent, type BuildResult, type NodeResult, resultRecord, type TestResult } from '../../index.js';
import type { Terminal } from './terminal.js';
import { counted, duration, tally } from './words.js';

export interface ProgressStyle {
  readonly json?: boolean;
  /** Only errors and warnings about data are shown. */
  readonly quiet?: boolean;
  /** Tests that pass get a line too. */
  readonly everyTest?: boolean;
}

const STATUS_EVERY_MS = 100;
const NAME_WIDTH = 28;

/** Shows a build as it runs: a line for each thing done, and on a terminal a live line of what is running. */
export class Progress {
  private readonly running = new Set<string>();
  private readonly started = performance.now();
  private readonly ticker: NodeJS.Timeout | undefined;
  private total = 0;
  private done = 0;
  /** Until then, warnings are about the project's files. */
  private hasBegun = false;

  constructor(
    private readonly terminal: Terminal,
    private readonly style: ProgressStyle,
  ) {
    if (terminal.isLive && !style.quiet) this.ticker = setInterval(() => this.showStatus(), STATUS_EVERY_MS).unref();
  }

  readonly onEvent = (event: BuildEvent): void => {
    const { terminal, style } = this;
    if (event.event === 'planned') {
      this.total = event.nodes;
      this.hasBegun = true;
    } else if (event.event === 'started') this.running.add(event.name);
    else if (event.event === 'diagnostic') {
      const { severity, concernsData } = event.diagnostic;
      if (!style.quiet || this.hasBegun || concernsData || severity === 'error')
        terminal.diagnostics([event.diagnostic]);
    } else this.show(event);
  };

  stop(): void {
    clearInterval(this.ticker);
    this.terminal.setStatus('');
  }

  summarise({ ok, interrupted, nodes, tests, ms }: BuildResult): void {
    if (ok && this.style.quiet) return;
    const { green, red } = this.terminal.noteColours;
    const parts = [tally(nodes, ['built', 'unchanged', 'failed', 'blocked'])];
    if (tests.length > 0) parts.push(`tests: ${tally(tests, ['passed', 'unchanged', 'warned', 'failed', 'blocked'])}`);
    const verdict = ok ? green('Done') : red(interrupted ? 'Interrupted' : 'Failed');
    this.terminal.styledNote(`${verdict} in ${duration(ms)}: ${parts.filter(Boolean).join('; ') || 'nothing to do'}`);
  }

  private show(result: NodeResult | TestResult): void {
    const { terminal, style } = this;
    const { event, name, status, diagnostics } = result;
    if (event !== 'test') {
      this.running.delete(name);
      this.done++;
    }
    if (style.json) terminal.printJson(resultRecord(result));
    const isRoutine =
      status === 'unchanged' ||
      (event === 'test' && (status === 'blocked' || (status === 'passed' && !style.everyTest)));
    if (status === 'failed' || !(style.quiet || style.json || isRoutine)) terminal.styledNote(this.line(result));
    terminal.diagnostics(diagnostics);
  }

  private line(result: NodeResult | TestResult): string {
    const { green, red, yellow, dim } = this.terminal.noteColours;
    const { name, status, reason, ms, diagnostics } = result;
    const paint = status === 'failed' ? red : status === 'built' || status === 'passed' ? green : yellow;
    const rows = result.event !== 'test' && result.rows !== undefined ? counted(result.rows, 'row') : '';
    const isExplained = status === 'passed' || diagnostics.some(({ message }) => message === reason);
    const facts = status === 'blocked' ? '' : `${rows.padStart(14)} ${duration(ms).padStart(8)}  `;
    return `${paint(status.padEnd(7))} ${printable(name).padEnd(NAME_WIDTH)} ${facts}${isExplained ? '' : dim(printable(reason))}`.trimEnd();
  }

  private showStatus(): void {
    const elapsed = duration(performance.now() - this.started);
    this.terminal.setStatus(
      this.total > 0 ? `[${this.done}/${this.total}] ${elapsed}  ${[...this.running].slice(-6).join(', ')}` : '',
    );
  }
}
