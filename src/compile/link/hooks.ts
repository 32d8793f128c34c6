import { diagnosticsOf, MappedText, SlsbError } from '../../diagnostics/index.js';
import { encodedHook, type Hook, type Project } from '../../project/index.js';
import type { Lookups, Scope } from '../../render/index.js';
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
import type { Body } from '../parse/body.js';
import { isTransactionControl } from '../parse/group-statements.js';

export interface RenderedHook extends Hook {
  /** Set if the hook asks the warehouse: the template to render again at its turn. */
  readonly template?: MappedText;
}

export interface RenderedHooks {
  readonly before: readonly RenderedHook[];
  readonly after: readonly RenderedHook[];
}

export const NO_HOOKS: Hooks = {
  signature: '',
  needColumns: false,
  leaveTransaction: false,
  statements: async () => [],
};
const EVERY_COLUMN: readonly PlaceholderName[] = [{ sql: '*', bare: '*' }];

/** A node's default code, with its own hooks inside. */
export function hooksOf({ defaults }: Project, { config, materialization }: Declaration, form: Body['form']) {
  if (!materialization.creates) return { before: [], after: [] };
  const kinds = new Set(materialization.defaultCode.map((kind) => (kind === 'form' ? form : kind)));
  const code = config.defaults === false ? [] : [...kinds].flatMap((kind) => (kind && defaults[kind]) ?? []);
  const hook = (sql: MappedText): Hook => ({ sql, transaction: true });
  return {
    before: [...code.flatMap(({ before }) => before.map(hook)), ...config.preHooks],
    after: [...config.postHooks, ...code.flatMap(({ after }) => after.map(hook))],
  };
}

/** Renders hooks before there is a warehouse. One that asks it may fail here, and is judged at its turn. */
export async function renderHooks(hooks: readonly Hook[], newScope: () => Scope): Promise<RenderedHook[]> {
  const rendered: RenderedHook[] = [];
  for (const hook of hooks) {
    const scope = newScope();
    const sql = await scope.render(hook.sql).catch((thrown: unknown) => {
      const diagnostics = diagnosticsOf(thrown);
      if (scope.rules.defersErrors) scope.findings.dynamic = true;
      if (!scope.findings.dynamic) throw new SlsbError(diagnostics);
      return MappedText.from('');
    });
    const transaction = encodedHook(sql.text)?.transaction ?? hook.transaction;
    rendered.push({ sql: decoded(sql), transaction, template: scope.findings.dynamic ? hook.sql : undefined });
  }
  return rendered;
}

/** The SQL of a hook that rendered to what `before_begin` and `after_commit` give. */
function decoded(text: MappedText): MappedText {
  const hook = encodedHook(text.text);
  return hook ? MappedText.generated(hook.sql, text.spanOf()) : text;
}

/** The statements that hooks hold, to find what they read and write. */
export function parseHooks(hooks: readonly RenderedHook[], table: PlaceholderName, quoting: Quoting): Statement[] {
  const values = { table, indices: EVERY_COLUMN, columns: EVERY_COLUMN, from: [table] };
  return hooks.flatMap(({ sql }) =>
    fillPlaceholders(sql, values, quoting).flatMap(({ text }) => parsePlainScript(text, quoting).statements),
  );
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
  if (hooks.length === 0) return NO_HOOKS;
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
