import { diagnosticsOf, MappedText, SlsbError } from '../../diagnostics/index.js';
import { encodedHook, type Hook, type Project } from '../../project/index.js';
import type { Findings, Lookups, Scope } from '../../render/index.js';
import {
  codeTokens,
  fillPlaceholders,
  type Identifier,
  indexTerms,
  isIndexExpression,
  type Naming,
  type Placeholder,
  type PlaceholderName,
  type PlaceholderValues,
  parsePlainScript,
  placeholdersIn,
  type Quoting,
  quoteName,
  readQuery,
  type Statement,
  type StatementText,
} from '../../sql/index.js';
import type { Declaration } from '../declare/declaration.js';
import type { Hooks } from '../node-code.js';
import { type Body, changesSession } from '../parse/body.js';
import { isTransactionControl } from '../parse/group-statements.js';
import { hiddenWork, isSettingFunction, mayDefine, maySetUnseen } from '../parse/hidden-work.js';
import { isSetting, isTemporary } from '../parse/shared-statements.js';
import type { TableNames } from './table-names.js';

export interface RenderedHook extends Hook {
  /** Set if the hook asks the warehouse: the template to render again at its turn. */
  readonly template?: MappedText;
}

/** What the text of a node's hooks shows. */
export interface HookEffects {
  readonly statements: readonly MappedText[];
  /** Those of the statements that can change the node's rows, or write a file. What others read makes nothing stale. */
  readonly shaping: readonly MappedText[];
  /** The lower-case names of the tables and views, other than the node's, whose rows they change. */
  readonly otherWrites: readonly string[];
  /** The first that runs code which its text does not show, such as `a DO block`. */
  readonly hiddenWork?: string;
  /** They may make, change or drop a function, an operator or a type. */
  readonly mayDefine?: boolean;
  readonly changesSession: boolean;
}

export interface RenderedHooks extends HookEffects {
  readonly before: readonly RenderedHook[];
  readonly after: readonly RenderedHook[];
  readonly findings: readonly Findings[];
}

export const NOT_HOOKED: RenderedHooks = {
  before: [],
  after: [],
  statements: [],
  shaping: [],
  otherWrites: [],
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

  const sides = { before: rendered.slice(0, written.before.length), after: rendered.slice(written.before.length) };
  return { ...sides, ...effectsOfHooks(sides, node, names, newScope().environment.naming), findings };
}

export function effectsOfHooks(
  { before, after }: Pick<RenderedHooks, 'before' | 'after'>,
  node: Declaration,
  names: TableNames,
  naming: Naming,
): HookEffects {
  const { quoting } = naming;
  const table = { sql: naming.relationName(node.relation), bare: node.relation.name };
  const values = { table, indices: EVERY_COLUMN, columns: EVERY_COLUMN, from: [table] };
  const scriptsOf = (hooks: readonly RenderedHook[]) =>
    hooks
      .flatMap(({ sql }) => fillPlaceholders(sql, values, quoting))
      .map(({ text }) => parsePlainScript(text, quoting));
  const [early, late] = [scriptsOf(before), scriptsOf(after)];
  const statements = [...early, ...late].flatMap((script) => script.statements);
  const isEarly = new Set(early.flatMap((script) => script.statements));
  const isOwn = (parts: readonly Identifier[]) => names(parts)?.node?.id === node.id;
  const shapes = (hook: Statement) => {
    if (isSetting(hook) || isTemporary(hook)) return true;
    // Before the node is made, a write to any node may be one to its input.
    if (writtenBy(hook).some((parts) => (isEarly.has(hook) ? names(parts)?.node : isOwn(parts)))) return true;
    const { exported, functions } = readQuery(hook.text, quoting);
    return exported !== undefined || functions.some(isSettingFunction);
  };
  const unread = [...before, ...after].some(({ template }) => template)
    ? 'a hook that asks the warehouse'
    : [...early, ...late].some(({ diagnostics }) => diagnostics.length > 0)
      ? 'a hook that slsb cannot read'
      : undefined;
  const setsUp = (hook: Statement) => changesSession(hook, quoting) || isTemporary(hook) || maySetUnseen(hook, quoting);
  return {
    statements: statements.map(({ text }) => text),
    shaping: statements.filter(shapes).map(({ text }) => text),
    otherWrites: statements
      .flatMap((hook) => (hook.kind === 'other' ? hook.writes : []))
      .flatMap(({ effect, parts }) => (effect === 'rows' && !isOwn(parts) && parts.at(-1)?.text.toLowerCase()) || []),
    hiddenWork: statements.map(hiddenWork).find(Boolean) ?? unread,
    mayDefine: unread !== undefined || statements.some((hook) => mayDefine(hook, quoting)),
    changesSession: unread !== undefined || statements.some(setsUp),
  };
}

function writtenBy(hook: Statement): (readonly Identifier[])[] {
  if (hook.kind === 'create') return [[hook.database, hook.schema, hook.name].filter((part) => part !== undefined)];
  return hook.kind === 'other' ? hook.writes.map(({ parts }) => parts) : [];
}

/** The SQL of a hook that rendered to what `before_begin` and `after_commit` give. */
export function decoded(text: MappedText): MappedText {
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
  const uses = (placeholder: Placeholder) =>
    hooks.some(({ sql, template = sql }) => placeholdersIn(template, quoting).has(placeholder));
  const hasIndexExpression = context.values.indices.some(({ bare }) => isIndexExpression(bare, quoting));
  return {
    signature: signatures.join('\0'),
    needColumns: uses('columns') || (hasIndexExpression && uses('indices')),
    leaveTransaction: hooks.some(({ transaction }) => !transaction),
    async statements({ warehouse, columns, transaction: wanted } = {}) {
      const indices = indexedValues(context.values.indices, columns, quoting);
      const values = { ...context.values, indices, columns: columns?.map(placeholderName) ?? EVERY_COLUMN };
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

/** Each once, and without its order or operator class. What reads as SQL is that, unless a column has it as its name. */
function indexedValues(
  entries: readonly PlaceholderName[],
  columns: readonly string[] | undefined,
  quoting: Quoting,
): PlaceholderName[] {
  const values = entries.flatMap((entry) => {
    if (!isIndexExpression(entry.bare, quoting) || columns?.includes(entry.bare)) return entry;
    return indexTerms(entry.bare, quoting).map(({ expression }) =>
      codeTokens(expression, quoting).length > 1
        ? { sql: `(${expression})`, bare: expression }
        : { sql: expression, bare: expression },
    );
  });
  return [...new Map(values.map((value) => [value.bare, value])).values()];
}

export function placeholderName(bare: string): PlaceholderName {
  return { sql: quoteName(bare), bare };
}
