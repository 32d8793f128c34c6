import os from 'node:os';
import { error, fail, messageOf, Secrets, SlsbError } from '../diagnostics/index.js';
import * as slsb from '../index.js';
import { isMapping, YamlValue } from '../project/index.js';
import type { ProjectFlags } from './flags.js';
import { EXIT, type Io } from './io.js';
import { Terminal } from './output/terminal.js';

/** One run of one command: its terminal, its project, and how its failures become an exit status. */
export class Invocation {
  readonly slsb = slsb;
  readonly terminal: Terminal;
  private readonly secrets = new Secrets();
  private signalName: string | undefined;

  constructor(
    readonly io: Io,
    private readonly command: string,
    private readonly flags: ProjectFlags & { readonly quiet?: boolean },
  ) {
    this.terminal = new Terminal(io, this.secrets);
  }

  /** What the flags say about loading the project. */
  loadOptions(): slsb.LoadOptions {
    const { io, flags, command, secrets } = this;
    const onMessage = flags.quiet ? undefined : (text: string) => this.terminal.note(text);
    return {
      ...flags,
      vars: parseMapping('--vars', flags.vars),
      cwd: io.cwd,
      ...(io.enter && { enter: io.enter }),
      env: io.env,
      command,
      secrets,
      onMessage,
    };
  }

  load(more: slsb.LoadOptions = {}): Promise<slsb.LoadedProject> {
    return slsb.load({ ...this.loadOptions(), ...more });
  }

  /** Runs work that stops cleanly at SIGINT or SIGTERM. A second signal ends the process at once. */
  async interruptible<T>(work: (signal: AbortSignal) => Promise<T>): Promise<T> {
    const aborter = new AbortController();
    const handBack = this.io.onInterrupt((name) => {
      this.signalName = name;
      handBack();
      aborter.abort();
    });
    return work(aborter.signal).finally(handBack);
  }

  async run(work: (invocation: Invocation) => Promise<number | undefined>): Promise<number> {
    let status: number;
    try {
      status = (await work(this)) ?? EXIT.ok;
    } catch (thrown) {
      status = thrown instanceof SlsbError ? EXIT[thrown.kind] : EXIT.failed;
      if (!this.signalName) this.report(thrown);
    }
    const signalNumber = Object.entries(os.constants.signals).find(([name]) => name === this.signalName)?.[1];
    return signalNumber ? 128 + signalNumber : status;
  }

  report(thrown: unknown): void {
    const hint = 'this is a fault in slsb; run again with --debug to see where';
    this.terminal.diagnostics(thrown instanceof SlsbError ? thrown.diagnostics : [error(messageOf(thrown), { hint })]);
    if (this.flags.debug && thrown instanceof Error) this.terminal.note(thrown.stack ?? '');
  }
}

export function parseMapping(flag: string, text: string | undefined): Record<string, unknown> | undefined {
  if (text === undefined) return undefined;
  const value = YamlValue.parse({ path: flag, text }).withFloats();
  const hint = `write it as YAML or JSON, with a space after each colon: ${flag} '{since: 2024-01-01}'`;
  const isMistyped = isMapping(value) && Object.entries(value).some(([key, item]) => item === null && /[:=]/.test(key));
  return isMapping(value) && !isMistyped ? value : fail(`${flag} must map names to values`, { hint });
}
