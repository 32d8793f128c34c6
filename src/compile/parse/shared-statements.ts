import { type Diagnostic, error, warning } from '../../diagnostics/index.js';
import { type Identifier, mentionedWords, type Quoting, readQuery, type Statement } from '../../sql/index.js';
import type { NodeScript, SideStatement } from './node-script.js';

const SESSION_VERBS = ['set', 'reset', 'use', 'pragma', 'load'];
const RANDOM_FUNCTION = /random|uuid|nextval/;
/** Stands for "every node" among the names of temporary tables. */
const ALWAYS = '';

export function isSetting(statement: Statement): boolean {
  return statement.kind === 'other' && SESSION_VERBS.includes(statement.verb);
}

export function isTemporary(statement: Statement): boolean {
  return statement.kind === 'create' && statement.temporary;
}

/**
 * The statements of a script that several nodes may need: settings, and those that make or change temporary tables.
 * Nodes are built apart and may be skipped, so each repeats the ones that it needs.
 */
export class SharedStatements {
  /** The temporary table that each one changes. */
  private readonly tables = new Map<Statement, string>();
  private readonly positions: ReadonlyMap<Statement, number>;

  constructor(
    private readonly statements: readonly Statement[],
    private readonly quoting: Quoting,
  ) {
    this.positions = new Map(statements.map((statement, at) => [statement, at]));
    const temporary = new Set<string>();
    for (const statement of statements) {
      if (isTemporary(statement)) for (const name of writtenNames(statement)) temporary.add(name);
      const table = isSetting(statement) ? ALWAYS : writtenNames(statement).find((name) => temporary.has(name));
      if (table !== undefined) this.tables.set(statement, table);
    }
  }

  has(statement: Statement): boolean {
    return this.tables.has(statement);
  }

  /** Gives each node its share, and reports where repeating a statement could give other rows. */
  distribute(nodeScripts: readonly NodeScript[], diagnostics: Diagnostic[]): NodeScript[] {
    if (this.tables.size === 0) return [...nodeScripts];
    const complete = nodeScripts.map((nodeScript) => this.addTo(nodeScript));
    for (const statement of this.tables.keys()) {
      const users = complete.filter(({ leading, trailing }) => [...leading, ...trailing].some((s) => s === statement));
      const problem = this.repeatProblem(statement, users);
      if (problem) diagnostics.push(problem);
    }
    return complete;
  }

  private at(statement: Statement): number {
    return this.positions.get(statement) ?? 0;
  }

  private addTo(nodeScript: NodeScript): NodeScript {
    const own = new Set<Statement>([...nodeScript.leading, nodeScript.main, ...nodeScript.trailing]);
    const end = this.at(nodeScript.trailing.at(-1) ?? nodeScript.main);
    const wanted = new Set([ALWAYS]);
    const kept: SideStatement[] = [];
    for (const statement of [...own, ...this.tables.keys()].sort((a, b) => this.at(b) - this.at(a))) {
      const isNeeded = own.has(statement) || wanted.has(this.tables.get(statement) ?? ALWAYS);
      if (this.at(statement) > end || !isNeeded) continue;
      for (const name of mentionedNames(statement, this.quoting)) wanted.add(name);
      const isSide = statement !== nodeScript.main && (statement.kind === 'create' || statement.kind === 'other');
      if (isSide) kept.unshift(statement);
    }
    const isEarlier = (statement: Statement) => this.at(statement) < this.at(nodeScript.main);
    return { ...nodeScript, leading: kept.filter(isEarlier), trailing: kept.filter((side) => !isEarlier(side)) };
  }

  private repeatProblem(statement: Statement, users: readonly NodeScript[]): Diagnostic | undefined {
    const last = users.at(-1);
    if (!last) return undefined;
    const { span } = statement;
    const hint = 'make it a table that is not temporary, so that it is built once';
    const read = mentionedNames(statement, this.quoting);
    const between = this.statements.slice(this.at(statement) + 1, this.at(last.main));
    const change = between.find(
      (other) =>
        other.kind === 'other' &&
        !last.leading.includes(other) &&
        !this.tables.has(other) &&
        writtenNames(other).some((name) => read.includes(name)),
    );
    if (change?.span) {
      const related = [{ message: 'it is changed here', span: change.span }];
      const message = `this temporary table is made when "${last.name.text}" is built, after a table that it reads has changed`;
      return error(message, { span, related, hint });
    }
    const { functions, volatile } = readQuery(statement.text, this.quoting);
    const isRandom = functions.some((name) => RANDOM_FUNCTION.test(name)) || /sample/i.test(volatile ?? '');
    if (users.length < 2 || !isRandom) return undefined;
    return warning('this temporary table is made again for each node that reads it, with other random values', {
      span,
      hint,
    });
  }
}

function unqualified(names: readonly { readonly parts: readonly Identifier[] }[]): string[] {
  return names.flatMap(({ parts }) => (parts.length === 1 ? parts.map(({ text }) => text.toLowerCase()) : []));
}

function writtenNames(statement: Statement): string[] {
  if (statement.kind === 'create') return [statement.name.text.toLowerCase()];
  return statement.kind === 'other' ? unqualified(statement.writes) : [];
}

/** The unqualified tables that a statement may read. In a chain, which is not SQL yet, any name may be one. */
function mentionedNames(statement: Statement, quoting: Quoting): string[] {
  const { text } = statement.text;
  const isChain = statement.kind === 'chain' || (statement.kind === 'create' && statement.chain);
  if (!isChain) return unqualified(readQuery(statement.text, quoting).relations);
  return mentionedWords(text, quoting);
}
