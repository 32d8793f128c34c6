import type { NodeCode } from '../../compile/index.js';
import type { BuildNode } from '../../project/index.js';
import type { NodeRecord } from '../state/records.js';
import type { State } from '../state/store.js';
import { type Fingerprint, sqlOf } from './fingerprint.js';

const UNTRIED = 'its incremental branch has not run';
const CATCHING_UP = 'it reads itself, and its last run changed rows';
const HOOK_AT_WORK = 'its hook changed rows in its last run';

/**
 * A table that builds add to is an input of its own next build. Its fingerprint therefore proves nothing until one
 * run of the code that would come next has left it as it was.
 */
export function withOwnRows(
  fingerprint: Fingerprint,
  { materialization, relation, config }: BuildNode,
  branches: readonly NodeCode[],
  state: State,
): Fingerprint {
  const record =
    materialization.keeps && !fingerprint.volatile && !fingerprint.unfinished ? state.node(relation) : undefined;
  if (!record || config.full_refresh) return fingerprint;
  const texts = new Set(branches.map((code) => [code.before.signature, sqlOf(code), code.after.signature].join('\0')));
  const continued = didContinue(record);
  const mayGoOn = branches.some(({ readsItself }) => readsItself) && !(continued && record.rows === 0);
  const isUntried = !continued && texts.size > 1;
  // A hook may work in batches too. It is repeated only where the query beside it doubles no rows.
  const hookGoesOn = record.hookChangedRows && (config.unique_key.length > 0 || (continued && record.rows === 0));
  if (!isUntried && !mayGoOn && !hookGoesOn) return fingerprint;
  return {
    ...fingerprint,
    // The build may still write a file that the node reads.
    get files() {
      return fingerprint.files;
    },
    unfinished: isUntried ? UNTRIED : mayGoOn ? CATCHING_UP : HOOK_AT_WORK,
  };
}

/** Release 0.1.0, whose records name no project, left only its reason. Repeating an increment could double rows. */
function didContinue({ continued, project, reason }: NodeRecord): boolean {
  if (project !== undefined) return continued === true;
  return !['new', 'full refresh', 'missing from the warehouse'].includes(reason);
}

/** Whether a node is built only to see if it has more rows to add. */
export function isOnlyForOwnRows(reason: string): boolean {
  return [UNTRIED, CATCHING_UP, HOOK_AT_WORK].includes(reason);
}
