import fs from 'node:fs';
import { type Hooks, isPython, type NodeCode } from '../../compile/index.js';
import { type Diagnostic, MappedText, type Text, warning } from '../../diagnostics/index.js';
import type { BuildNode, TestNode } from '../../project/index.js';
import type { Lookups } from '../../render/index.js';
import { quoteName, selectedNames } from '../../sql/index.js';
import type { Session, TableData } from '../../targets/index.js';
import { sessionLookups } from '../lookups.js';
import { materializationOf } from '../materializations/index.js';
import type { Workspace } from '../options.js';
import { continues } from '../plan/existing.js';
import { Inventory } from '../state/inventory.js';
import { creationScript } from '../tables/create.js';
import { comment, scriptOf, stepSql } from './statements.js';

const LARGEST_LISTED_SEED = 8 * 1024 * 1024;

/** Writes the SQL that a build runs, as text for a person to read or paste. */
export class ScriptWriter {
  readonly warnings: Diagnostic[] = [];
  readonly lookups: Lookups;
  private inventory: Promise<Inventory> | undefined;

  /** `session` is called only if something must be asked of the warehouse. */
  constructor(
    private readonly workspace: Workspace,
    private readonly session: () => Promise<Session>,
  ) {
    this.lookups = sessionLookups(workspace.target.dialect, session);
  }

  async test(test: TestNode): Promise<string> {
    const { main } = await this.workspace.manifest.nodeCode.of(test, { warehouse: this.lookups });
    return this.joined(main ? [main.sql] : []);
  }

  /** With `asItStands`, an incremental model whose table exists gives its increment rather than its first build. */
  async node(node: BuildNode, asItStands: boolean): Promise<string> {
    const { workspace, session } = this;
    const { manifest, target } = workspace;
    if (isPython(node)) return this.joined([comment(`${node.path} is a Python model. slsb build runs it.`)]);
    const { creates, hasIncrement, script = creationScript } = materializationOf(node);
    const incremental =
      asItStands &&
      hasIncrement === true &&
      continues(node, await this.takeInventory(), manifest.environment.invocation);
    const code = await manifest.nodeCode.of(node, { warehouse: this.lookups, incremental });
    if (!creates) return this.joined(code.main ? [code.main.sql] : []);

    const rows = await this.rowsToList(node);
    const needsColumns = code.before.needColumns || code.after.needColumns;
    const columns = needsColumns
      ? (rows?.columns.map(({ name }) => name) ?? (await this.columnsOf(node, code)))
      : undefined;
    const hooks = async (side: Hooks) => (await side.statements({ columns })).map(({ text }) => text);
    const steps = [...code.leading, ...code.trailing];
    return this.joined([
      ...(await hooks(code.before)),
      ...code.leading.map(stepSql),
      ...(await script({ workspace, node, code, continues: incremental, rows, session })),
      ...code.trailing.map(stepSql),
      ...steps.flatMap(({ temporary }) => (temporary ? `DROP TABLE IF EXISTS ${quoteName(temporary)}` : [])),
      ...(incremental
        ? []
        : code.indexes.flatMap((index) => target.dialect.indexStatement(node.relation, index) ?? [])),
      ...(await hooks(code.after)),
    ]);
  }

  private async rowsToList(node: BuildNode): Promise<TableData | undefined> {
    if (node.seed && fs.statSync(node.seed.absolutePath).size > LARGEST_LISTED_SEED) return undefined;
    return materializationOf(node).read?.({
      workspace: this.workspace,
      node,
      warn: (found) => this.warnings.push(found),
    });
  }

  /** From the query's text where that says, else from the warehouse. */
  private async columnsOf(node: BuildNode, { main }: NodeCode): Promise<string[] | undefined> {
    const { dialect } = this.workspace.target;
    const written = main?.isQuery ? selectedNames(main.sql, dialect.quoting) : undefined;
    if (written) return written.map(({ text, quoted }) => (quoted ? text : dialect.fold(text)));
    try {
      const query = main?.isQuery ? main.sql : MappedText.from(`SELECT * FROM ${dialect.relationName(node.relation)}`);
      return (await this.lookups.describe(query)).map(({ name }) => name);
    } catch {
      const message = `the columns of "${node.name}" are not known until its inputs are built, so %columns is shown as *`;
      this.warnings.push(warning(message, { span: node.span }));
      return undefined;
    }
  }

  /** Statements as one script. */
  joined(statements: readonly Text[]): string {
    return scriptOf(statements, this.workspace.target.dialect.quoting);
  }

  private takeInventory(): Promise<Inventory> {
    this.inventory ??= this.session().then((session) => Inventory.take(this.workspace.target, session));
    return this.inventory;
  }
}
