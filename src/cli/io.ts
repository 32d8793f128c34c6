import type { Readable, Writable } from 'node:stream';

export type Output = Writable & { readonly isTTY?: boolean; readonly columns?: number; readonly rows?: number };

/** Everything that the command line takes from its process, so that it can also run inside another. */
export interface Io {
  readonly stdin: Readable & { readonly isTTY?: boolean };
  readonly stdout: Output;
  readonly stderr: Output;
  readonly env: Readonly<Record<string, string | undefined>>;
  readonly cwd: string;
  /** Makes a folder the process's own, where the process is the command's. `cwd` stays as it was. */
  enter?(folder: string): void;
  /** Takes over SIGINT and SIGTERM, and gives the function that hands them back. */
  onInterrupt(listener: (signal: string) => void): () => void;
}

export const EXIT = { ok: 0, failed: 1, invalid: 2, locked: 3 } as const;
