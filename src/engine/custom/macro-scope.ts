import type { CompileEnvironment, Manifest } from '../../compile/index.js';
import { fail, MappedText, mapped } from '../../diagnostics/index.js';
import type { BuildNode, CustomCode, Hook, TestNode } from '../../project/index.js';
import { BUILT_IN_PACKAGE, LazyMapping, type RenderMode, Scope, type Subject } from '../../render/index.js';
import {
  callValue,
  Dict,
  fromJs,
  HostFunction,
  HostObject,
  hostFunction,
  pairsOf,
  str,
  type Value,
} from '../../render/template/index.js';
import { META_COLUMNS } from '../tables/snapshot-sql.js';

const nothing = (name: string) => new HostFunction(name, () => '');

/** What the macros that build one node, or run one test, see: the usual names, and those of a materialization. */
export class MacroScope extends Scope<CompileEnvironment> {
  /** Macros may change these, through `context.update`. */
  readonly names = new Map<string, Value>();

  constructor(
    { environment, registry }: Manifest,
    node: BuildNode | (TestNode & Pick<BuildNode, 'relation'>),
    private readonly query: MappedText | undefined,
    mode: RenderMode,
  ) {
    super(environment, registry.resolve, subjectOf(node), mode);
    const { preHooks, postHooks, sql_header: header } = node.config;
    const sql = query?.text ?? '';
    const given: Readonly<Record<string, Value>> = {
      sql,
      compiled_code: sql,
      // The header is the last of the pre-hooks, but belongs to the CREATE statement.
      pre_hooks: hookValues(header ? preHooks.slice(0, -1) : preHooks),
      post_hooks: hookValues(postHooks),
      context: this.context(),
      write: nothing('write'),
      validation: new HostObject('validation', { any: new Dict() }),
    };
    for (const [name, value] of Object.entries(given)) this.names.set(name, value);
  }

  override lookUp(name: string, codePackage?: string): Value | undefined {
    return this.names.has(name) ? this.names.get(name) : super.lookUp(name, codePackage);
  }

  /** The node's query, as macros have left it. */
  get sql(): MappedText {
    return this.located(MappedText.from(str(this.names.get('sql') ?? '')));
  }

  /** A macro's statement, in which an error in the node's query points at the node's file again. */
  located(statement: MappedText): MappedText {
    const query = this.query?.trim();
    const at = query?.length ? statement.text.indexOf(query.text) : -1;
    return query && at !== -1
      ? mapped`${statement.slice(0, at)}${query}${statement.slice(at + query.length)}`
      : statement;
  }

  /** Calls one of dbt's macros, or the project's override of it. */
  async call(name: string, ...args: Value[]): Promise<Value> {
    return callValue(this.lookUp(name, BUILT_IN_PACKAGE) ?? fail(`unknown macro "${name}"`), args);
  }

  async callWhole(whole: NonNullable<CustomCode['whole']>): Promise<Value> {
    const macro = this.environment.macros.inPackage(whole.package, whole.name);
    return callValue(this.bind(macro ?? fail(`unknown macro "${whole.name}"`)));
  }

  private context(): Value {
    const update = hostFunction('update', ['other?', '**more'], ([other, more]) => {
      for (const [name, value] of [...(other ? pairsOf(other) : []), ...more]) this.names.set(str(name), value);
      return null;
    });
    const find = (name: string) => (name === 'update' ? update : name === 'get' ? undefined : this.lookUp(name));
    return new LazyMapping('dict', find, () => [...this.names.keys(), ...this.environment.globals.keys()]);
  }
}

/** `config.get` gives what dbt's config has by default, too. */
function subjectOf(node: BuildNode | TestNode): Subject {
  const { values, spanOf, quoting, severity, warn_if, error_if, fail_calc, on_schema_change } = node.config;
  const metaNames = Object.fromEntries(
    META_COLUMNS.map((name) => [name, node.config.snapshot_meta_column_names?.[name] ?? name]),
  );
  const defaults =
    node.kind === 'test'
      ? { severity: severity.toUpperCase(), warn_if, error_if, fail_calc }
      : {
          materialized: node.materialization.name,
          on_schema_change,
          contract: { enforced: false },
          snapshot_table_column_names: metaNames,
        };
  return { ...node, quoting, layers: [{ values: { ...defaults, ...values }, templated: false, spanOf }] };
}

function hookValues(hooks: readonly Hook[]): Value {
  return fromJs(hooks.map(({ sql, transaction }) => ({ sql: sql.text, transaction, index: null })));
}
