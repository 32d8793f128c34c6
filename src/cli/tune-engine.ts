/** Later versions have no such flag, and would complain of it. */
const LAST_V8_WITH_BUDGET = 11;

/**
 * Makes V8 slower to optimise. Most commands end before optimised code repays its making, which takes a core from the
 * database.
 */
export function tuneEngine(): void {
  if (Number.parseInt(process.versions.v8, 10) <= LAST_V8_WITH_BUDGET)
    process.getBuiltinModule('node:v8').setFlagsFromString('--interrupt-budget=350000');
}
