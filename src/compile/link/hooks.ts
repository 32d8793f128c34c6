import { diagnosticsOf, MappedText, SlsbError } from '../../diagnostics/index.js';
import { encodedHook, type Hook, type Project } from '../../project/index.js';
import type { Findings, Lookups, Scope } from '../../render/index.js';
import {
  fillPlaceholders,
  type PlaceholderName,
  type PlaceholderValues,
  parsePlainScript,
  placeholdersIn,
  type Quoting,
  quoteName,
  type Statement,
  type StatementText,
} from '../../sql/index.js';
import type { Declaration } from '../declare/declaration.js';
import type { Hooks } from '../node-code.js';
import { type Body, changesSession } from '../parse/body.js';
import { isTransactionControl } from '../parse/group-statements.js';
import { isSetting, isTemporary } from '../parse/shared-statements.js';
import type { TableNames } from './table-names.js';

export interface RenderedHook extends Hook {
  /** Set if the hook asks the warehouse: the template to render again at its turn. */
  readonly template?: MappedText;
}

export interface RenderedHooks {
  readonly before: readonly RenderedHook[];
  readonly after: readonly RenderedHook[];
  readonly statements: readonly MappedText[];
  /** Those of the statements that can change the node's rows. What other hooks read makes nothing stale. */
  readonly shaping: readonly MappedText[];
  readonly changesSession: boolean;
  readonly findings: readonly Findings[];
}

export const NOT_HOOKED: RenderedHooks = {
  before: [],
  after: [],
  statements: [],
  shaping: [],
  changesSession: false,
  findings: [],
};

export const NO_HOOKS: Hooks = {
  signature: '',
  needColumns: false,
  leaveTransaction: false,
  statements: async () => [],
};
const EVERY_COLUMN: readonly PlaceholderName[] = [{ sql: '*', bare: '*' }];

/** A node's default code, with its own hooks inside. */
export function hooksOf({ defaults }: Project, { config, materialization }: Declaration, form: Body['form']) {
  const hasOwn = config.preHooks.length + config.postHooks.length > 0;
  if (!materialization.creates || (!hasOwn && Object.keys(defaults).length === 0)) return NOT_HOOKED;
  const kinds = new Set(materialization.defaultCode.map((kind) => (kind === 'form' ? form : kind)));
  const code = config.defaults === false ? [] : [...kinds].flatMap((kind) => (kind && defaults[kind]) ?? []);
  const hook = (sql: MappedText): Hook => ({ sql, transaction: true });
  return {
    before: [...code.flatMap(({ before }) => before.map(hook)), ...config.preHooks],
    after: [...config.postHooks, ...code.flatMap(({ after }) => after.map(hook))],
  };
}

/** Renders hooks before there is a warehouse. One that asks it may fail here, and is judged at its turn. */
export async function renderHooks(
  written: Pick<RenderedHooks, 'before' | 'after'>,
  node: Declaration,
  names: TableNames,
  newScope: () => Scope,
): Promise<RenderedHooks> {
  const rendered: RenderedHook[] = [];
  const findings: Findings[] = [];
  for (const hook of [...written.before, ...written.after]) {
    const scope = newScope();
    findings.push(scope.findings);
    const sql = await scope.render(hook.sql).catch((thrown: unknown) => {
      const diagnostics = diagnosticsOf(thrown);
      if (scope.rules.defersErrors) scope.findings.dynamic = true;
      if (!scope.findings.dynamic) throw new SlsbError(diagnostics);
      return MappedText.from('');
    });
    const transaction = encodedHook(sql.text)?.transaction ?? hook.transaction;
    rendered.push({ sql: decoded(sql), transaction, template: scope.findings.dynamic ? hook.sql : undefined });
  }

  const { naming } = newScope().environment;
  const table = { sql: naming.relationName(node.relation), bare: node.name };
  const values = { table, indices: EVERY_COLUMN, columns: EVERY_COLUMN, from: [table] };
  const statements = rendered
    .flatMap(({ sql }) => fillPlaceholders(sql, values, naming.quoting))
    .flatMap(({ text }) => parsePlainScript(text, naming.quoting).statements);
  const writesNode = (hook: Statement) =>
    hook.kind === 'other' && hook.writes.some(({ parts }) => names(parts)?.node?.id === node.id);
  return {
    before: rendered.slice(0, written.before.length),
    after: rendered.slice(written.before.length),
    statements: statements.map(({ text }) => text),
    shaping: statements
      .filter((hook) => isSetting(hook) || isTemporary(hook) || writesNode(hook))
      .map(({ text }) => text),
    changesSession: statements.some((hook) => changesSession(hook, naming.quoting) || isTemporary(hook)),
    findings,
  };
}

/** The SQL of a hook that rendered to what `before_begin` and `after_commit` give. */
function decoded(text: MappedText): MappedText {
  const hook = encodedHook(text.text);
  return hook ? MappedText.generated(hook.sql, text.spanOf()) : text;
}

interface HookContext {
  readonly quoting: Quoting;
  readonly values: Omit<PlaceholderValues, 'columns'>;
  /** Stands in the signature for what a hook that asks the warehouse may do. */
  macroSignature(): string;
  newScope(warehouse: Lookups): Scope;
  link(statement: MappedText): MappedText;
}

export function finishHooks(hooks: readonly RenderedHook[], context: HookContext): Hooks {
  const { quoting } = context;
  const signatures = hooks.map(({ sql, template }) => (template ? template.text + context.macroSignature() : sql.text));
  return {
    signature: signatures.join('\0'),
    needColumns: hooks.some(({ sql, template = sql }) => placeholdersIn(template, quoting).has('columns')),
    leaveTransaction: hooks.some(({ transaction }) => !transaction),
    async statements({ warehouse, columns, transaction: wanted } = {}) {
      const values = { ...context.values, columns: columns?.map(placeholderName) ?? EVERY_COLUMN };
      const statements: StatementText[] = [];
      for (const { sql, template, transaction } of hooks) {
        if (wanted !== undefined && transaction !== wanted) continue;
        const rendered = template && warehouse ? decoded(await context.newScope(warehouse).render(template)) : sql;
        for (const { text, commentOnly } of fillPlaceholders(rendered, values, quoting)) {
          if (transaction && parsePlainScript(text, quoting).statements.some(isTransactionControl)) continue;
          statements.push({ text: commentOnly ? text : context.link(text), commentOnly });
        }
      }
      return statements;
    },
  };
}

export function placeholderName(bare: string): PlaceholderName {
  return { sql: quoteName(bare), bare };
}
