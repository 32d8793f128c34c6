import type { Define } from '../command.js';
import { type SelectionFlags, withProjectFlags, withSelectionFlags } from '../flags.js';
import { EXIT } from '../io.js';

const STATUSES = ['passed', 'failed', 'blocked', 'unchecked'] as const;

export const check: Define = (command, perform) => {
  withSelectionFlags(command)
    .option('--full-refresh', 'take incremental models as built from no rows')
    .option('--json', 'print a JSON line for each node, test, metric and hook');
  withProjectFlags(command).action((flags: SelectionFlags & { readonly json?: boolean }) =>
    perform(command, async (invocation) => {
      const { slsb, terminal } = invocation;
      const { duration, tally } = await import('../output/words.js');
      const project = await invocation.load();
      const { ok, ms, results, diagnostics } = await invocation.interruptible((signal) =>
        slsb.check(project, { ...flags, signal }),
      );
      for (const result of flags.json ? results : [])
        terminal.printJson({ ...result, diagnostics: result.diagnostics.map(slsb.diagnosticRecord) });
      terminal.diagnostics([...diagnostics, ...results.flatMap((result) => result.diagnostics)]);
      const unbound = results.filter(({ status }) => status === 'blocked' || status === 'unchecked');
      for (const [reason, names] of namesByReason(unbound)) {
        const more = names.length > 5 ? ` and ${names.length - 5} more` : '';
        terminal.note(`Not checked: ${names.slice(0, 5).join(', ')}${more} (${reason})`);
      }
      const { green, red } = terminal.noteColours;
      const verdict = ok ? green('Checked') : red('Failed');
      terminal.styledNote(`${verdict} in ${duration(ms)}: ${tally(results, STATUSES) || 'nothing to check'}`);
      return ok ? EXIT.ok : EXIT.failed;
    }),
  );
};

function namesByReason(results: readonly { readonly name: string; readonly reason?: string }[]): Map<string, string[]> {
  const groups = new Map<string, string[]>();
  for (const { name, reason = '' } of results) {
    if (!groups.has(reason)) groups.set(reason, []);
    groups.get(reason)?.push(name);
  }
  return groups;
}
