import type { BuildOptions } from '../index.js';
import type { Invocation } from './invocation.js';
import { EXIT } from './io.js';
import { Progress, type ProgressStyle } from './output/progress.js';

export type BuildFlags = Omit<BuildOptions, 'wait'> & ProgressStyle & { readonly wait?: number | true };

/** Runs a build with progress on the terminal, for each command that is one. */
export async function runBuildCommand(invocation: Invocation, flags: BuildFlags): Promise<number> {
  const { slsb, terminal } = invocation;
  const progress = new Progress(terminal, flags);
  const options = { ...flags, wait: flags.wait === true ? Infinity : flags.wait, onEvent: progress.onEvent };
  const result = await invocation
    .interruptible((signal) => slsb.loadAndBuild(invocation.loadOptions(), { ...options, signal }))
    .finally(() => progress.stop());
  progress.summarise(result);
  return result.ok ? EXIT.ok : EXIT.failed;
}
