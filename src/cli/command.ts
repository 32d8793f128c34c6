import type { Command } from 'commander';
import type { Invocation } from './invocation.js';

/** Runs a command's work, which gives its exit status, or nothing for success. */
export type Perform = (
  command: Command,
  work: (invocation: Invocation) => Promise<number | undefined>,
) => Promise<void>;

/**
 * Gives a command its arguments, flags and action. Its module is loaded at every start, so it imports nothing but
 * commander and flags.ts; the library comes through the invocation, and output modules through `import()`.
 */
export type Define = (command: Command, perform: Perform) => void;

export interface CommandEntry {
  readonly name: string;
  readonly alias?: string;
  /** Its line in `slsb --help`. */
  readonly summary: string;
  readonly hidden?: boolean;
  readonly define: Define;
}
