import type { MaterializationTraits } from '../../project/index.js';
import { comment } from '../output/statements.js';
import { creationScript } from '../tables/create.js';
import type { Materialization } from './materialization.js';

/** A relation that a project's own materialization made. Its rows may not be made again. `../custom/` runs those. */
export const custom: Materialization = {
  name: 'custom',
  nodeKind: 'model',
  creates: 'table',
  keeps: 'rows',
  defaultCode: [],
};

/** What can be said of a node without running the macros that replace `own`, or steps of it. */
export function customized(own: Materialization, traits: MaterializationTraits): Materialization {
  const { whole, steps, title } = traits.custom ?? {};
  const hasOwnStrategy = own.hasIncrement ? steps?.has('increment') : own.keeps === 'history' && steps?.has('versions');
  if (!whole && !hasOwnStrategy) {
    const { script = creationScript } = own;
    const note = comment(`slsb build does a part of this with ${title}`);
    return { ...own, ...traits, script: async (scripting) => [note, ...(await script(scripting))] };
  }
  const note = comment(`slsb build gives this to ${title}`);
  const unchecked = { problems: undefined, bindFirst: undefined, bindIncrement: undefined };
  return {
    ...traits,
    ...unchecked,
    read: own.read,
    script: async ({ code: { main } }) => (main ? [note, main.sql] : [note]),
  };
}
