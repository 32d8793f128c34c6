import { type Diagnostic, error, type Span, warning } from '../../diagnostics/index.js';
import type { Name, Quoting, Statement } from '../../sql/index.js';
import type { MainStatement, NodeScript, SideStatement } from './node-script.js';
import { SharedStatements } from './shared-statements.js';

/** Every node has a transaction already, so a script's own are left out. */
const TRANSACTION_VERBS = ['begin', 'start', 'commit', 'end'];
const ROLLBACK_VERBS = ['rollback', 'abort'];

export function isTransactionControl(statement: Statement): boolean {
  return statement.kind === 'other' && TRANSACTION_VERBS.includes(statement.verb);
}

/** Groups a file's statements into nodes and names them. CREATE METRIC statements are the caller's. */
export function groupIntoNodes(
  all: readonly Statement[],
  fileName: Name,
  quoting: Quoting,
  diagnostics: Diagnostic[],
): NodeScript[] {
  const statements = all.filter((statement, at) => {
    if (statement.kind === 'other' && ROLLBACK_VERBS.includes(statement.verb)) {
      const hint = 'a node is published whole, or not at all if a statement fails';
      diagnostics.push(error('a model cannot roll back', { span: statement.span, hint }));
    }
    return statement.kind !== 'metric' && !isTransactionControl(statement) && !dropsNextTable(statement, all, at);
  });
  const mains = statements.filter(isMain);
  // A snippet with a name of its own is never built, so it leaves the file's name to the statement that is.
  const built = mains.filter(({ directives }) => !(directives.noExecute && directives.save));
  const shared = new SharedStatements(statements, quoting);
  const nodeScripts: NodeScript[] = [];
  let opening: SideStatement[] = [];
  let trailing: SideStatement[] | undefined;
  for (const statement of statements) {
    if (statement.kind !== 'other' && statement.kind !== 'metric' && isMain(statement)) {
      trailing = [];
      const name = nameOf(statement, built.length === 1 ? fileName : undefined);
      if (name) nodeScripts.push({ name, leading: opening, main: statement, trailing });
      else diagnostics.push(unnamed(statement.span));
      opening = [];
    } else if (statement.kind === 'create' || statement.kind === 'other') {
      diagnostics.push(...unusedDirectives(statement));
      if (!shared.has(statement)) (trailing ?? opening).push(statement);
    }
  }
  if (mains.length === 0 && statements[0]) {
    const hint = 'a model is a query, or a script with CREATE TABLE or CREATE VIEW; other statements suit on-run-start';
    diagnostics.push(error('this file builds nothing', { span: statements[0].span, hint }));
  }
  return shared.distribute(nodeScripts, diagnostics);
}

function isMain(statement: Statement): boolean {
  return (
    statement.kind === 'query' || statement.kind === 'chain' || (statement.kind === 'create' && !statement.temporary)
  );
}

function nameOf(statement: MainStatement, fileName: Name | undefined): Name | undefined {
  if (statement.directives.save) return statement.directives.save;
  if (statement.kind === 'create') return statement.name;
  if (fileName || statement.kind === 'query') return fileName;
  return { text: statement.chain.defaultName, quoted: false, span: statement.span };
}

function unusedDirectives({ directives: { save, noExecute, indexes }, span }: SideStatement): Diagnostic[] {
  const unused = [save && '--save', noExecute && '--no-execute', indexes.length > 0 && '--index'].filter(Boolean);
  const hint = 'put it above a query, or a CREATE TABLE that is not temporary';
  return unused.map((name) => warning(`${name} does nothing here, since this statement is no node`, { span, hint }));
}

function unnamed(span: Span | undefined): Diagnostic {
  const hint = 'the file builds several nodes: put --save NAME above this one, or write CREATE TABLE name AS';
  return error('this query has no name', { span, hint });
}

/** `DROP TABLE IF EXISTS t` before `CREATE TABLE t`: publishing replaces the table anyway, and safely. */
function dropsNextTable(statement: Statement, all: readonly Statement[], at: number): boolean {
  if (statement.kind !== 'other' || statement.verb !== 'drop' || statement.writes.length === 0) return false;
  const createdLater = (name: string | undefined) =>
    all.some(
      (later, position) =>
        position > at && later.kind === 'create' && !later.temporary && later.name.text.toLowerCase() === name,
    );
  return statement.writes.every(({ parts }) => createdLater(parts.at(-1)?.text.toLowerCase()));
}
