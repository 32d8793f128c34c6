import type { Define } from '../command.js';
import { withSelectionFlags } from '../flags.js';
import { asBuildCommand } from './build.js';

export const test: Define = (command, perform) => {
  withSelectionFlags(command);
  asBuildCommand(command, perform, (flags) => ({ ...flags, testsOnly: true, everyTest: true }));
};
