import { isSnippet } from '../../project/index.js';
import { identifierSql, readQuery } from '../../sql/index.js';
import type { CompileEnvironment } from '../environment.js';
import type { OutsideTable, Reads } from '../node-code.js';
import { isFetchTable } from './fetches.js';
import type { HookEffects } from './hooks.js';
import type { Meaning, TableNames } from './table-names.js';

/**
 * The tables that a node reads, but for those of nodes that are known to come first. For a node that reads any, those
 * that its hooks copy rows from count too, so that such a hook is not skipped with new rows waiting.
 */
export function outsideTables(
  reads: Reads,
  hooks: HookEffects,
  names: TableNames,
  isInput: (meaning: Meaning) => boolean,
  { naming, target }: CompileEnvironment,
): OutsideTable[] {
  if (reads.outside.length === 0) return [];
  const found = new Map<string, OutsideTable>();
  const add = (text: string, counts: (meaning: Meaning) => boolean) => {
    for (const { parts } of readQuery(text, naming).relations) {
      const meaning = names(parts);
      if (!meaning || isSnippet(meaning.node) || isFetchTable(meaning.relation) || !counts(meaning)) continue;
      const { relation } = meaning;
      const label = relation.schema === target.schema ? relation.name : `${relation.schema}.${relation.name}`;
      const sql = parts.map(identifierSql).join('.');
      found.set(sql, { sql, label, relation });
    }
  };
  for (const text of reads.texts) add(text, (meaning) => !isInput(meaning));
  const isCopied = ({ node, relation }: Meaning) => !node && !hooks.otherWrites.includes(relation.name.toLowerCase());
  if (found.size > 0) for (const { text } of hooks.statements) add(text, isCopied);
  return [...found.values()];
}
