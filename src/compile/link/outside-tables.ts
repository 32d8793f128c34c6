import { isSnippet } from '../../project/index.js';
import { identifierSql, readQuery } from '../../sql/index.js';
import type { CompileEnvironment } from '../environment.js';
import type { OutsideTable } from '../node-code.js';
import { isFetchTable } from './fetches.js';
import type { Meaning, TableNames } from './table-names.js';

/** The tables that these texts read, but for those of nodes that are known to come first. */
export function outsideTables(
  texts: readonly string[],
  names: TableNames,
  isInput: (meaning: Meaning) => boolean,
  { naming, target }: CompileEnvironment,
): OutsideTable[] {
  const found = new Map<string, OutsideTable>();
  for (const { parts } of texts.flatMap((text) => readQuery(text, naming).relations)) {
    const meaning = names(parts);
    if (!meaning || isInput(meaning) || isSnippet(meaning.node) || isFetchTable(meaning.relation)) continue;
    const { relation } = meaning;
    const label = relation.schema === target.schema ? relation.name : `${relation.schema}.${relation.name}`;
    const sql = parts.map(identifierSql).join('.');
    found.set(sql, { sql, label, relation });
  }
  return [...found.values()];
}
