import { fail, hasErrors, type MappedText, SlsbError } from '../../diagnostics/index.js';
import type { BuildNode, Fetch, TestNode } from '../../project/index.js';
import { type Lookups, type RenderMode, Scope } from '../../render/index.js';
import { type Guard, type Probe, placeholdersIn } from '../../sql/index.js';
import { storedName } from '../declare/declaration.js';
import type { NodeCode, Step } from '../node-code.js';
import { type RawStep, stepsOf } from '../parse/body.js';
import { isSettingFunction } from '../parse/hidden-work.js';
import { type Renderable, renderAndParse } from '../parse/renderable.js';
import { type Content, contentOf, type LinkContext, type Owner } from './content.js';
import { withMacros } from './custom-code.js';
import { rehearseHooks } from './hook-rehearsal.js';
import { finishHooks, NO_HOOKS, placeholderName, type RenderedHook } from './hooks.js';
import { indexesOf } from './indexes.js';
import { Linker, type Mocks } from './linker.js';
import { outsideTables } from './outside-tables.js';
import { type Meaning, type TableNames, tableNames } from './table-names.js';
import { unseenInputs } from './unseen-inputs.js';

/** A node or test as first rendered, and how to render it again. */
export interface Compiled extends Owner {
  readonly renderable?: Renderable;
  readonly content: Content;
}

export interface CodeMode extends RenderMode {
  readonly mocks?: Mocks;
}

/** Gives the SQL that runs for each node. */
export class CodeByNode {
  private readonly usual = new Map<string, Promise<NodeCode>>();

  constructor(
    private readonly context: LinkContext,
    private readonly compiled: ReadonlyMap<string, Compiled>,
  ) {}

  /** A dynamic node's code is provisional unless the mode has a warehouse. */
  of(node: BuildNode | TestNode, mode: CodeMode = {}): Promise<NodeCode> {
    if (mode.incremental || mode.mocks || (node.dynamic && mode.warehouse)) return this.assemble(node, mode);
    const code = this.usual.get(node.id) ?? this.assemble(node, {});
    this.usual.set(node.id, code);
    return code;
  }

  /**
   * Links statements that belong to no node, such as a user's query. Any node may be read by its plain name.
   * With `temporaries`, the rows of source functions are expected in temporary tables too.
   */
  async link(
    steps: readonly RawStep[],
    warehouse?: Lookups,
    temporaries?: ReadonlySet<string>,
  ): Promise<{ steps: Step[]; fetches: Fetch[] }> {
    const linker = new Linker(this.context, this.anyName(temporaries), undefined, temporaries !== undefined);
    await this.load(linker, steps, { warehouse });
    return { steps: steps.map((step) => this.step(step, linker)), fetches: [...linker.fetches.values()] };
  }

  anyName(temporaries?: ReadonlySet<string>): TableNames {
    const { environment, registry } = this.context;
    return tableNames(environment, registry, { from: environment.project.name, plainNames: true, temporaries });
  }

  /** Look-ups that may read snippets. */
  linkedLookups(warehouse: Lookups): Lookups {
    const link = async (sql: MappedText) => {
      const { environment, registry } = this.context;
      const plainNames = environment.project.rules.extensions;
      const linker = new Linker(
        this.context,
        tableNames(environment, registry, { from: environment.project.name, plainNames }),
      );
      await this.load(linker, [{ sql }], { warehouse });
      return linker.link(sql);
    };
    return {
      query: async (sql) => warehouse.query(await link(sql)),
      describe: async (sql) => warehouse.describe(await link(sql)),
      relations: () => warehouse.relations(),
    };
  }

  private async assemble(node: BuildNode | TestNode, mode: CodeMode): Promise<NodeCode> {
    const { environment, registry } = this.context;
    const { subject, declaration } = this.first(node.id);
    const content = await this.content(node.id, mode);
    const { body, hooks, names } = content;
    const steps = stepsOf(body);
    const effects =
      declaration && hooks.findings.length > 0 ? await rehearseHooks(content, declaration, this.context, mode) : hooks;
    const linker = new Linker(this.context, names, mode.mocks);
    await this.load(linker, [...steps, ...hooks.before, ...hooks.after], mode);

    const texts = steps.map(({ sql }) => sql);
    const isSelf = ({ node: other }: Meaning) => other !== undefined && other.id === declaration?.id;
    const indexes = indexesOf(body, declaration, environment.naming);
    const nameOf = ({ relation }: Pick<Meaning, 'relation'>) => ({
      sql: environment.naming.relationName(relation),
      bare: relation.name,
    });
    const finish = (side: readonly RenderedHook[]) =>
      side.length === 0
        ? NO_HOOKS
        : finishHooks(side, {
            quoting: environment.naming.quoting,
            values: {
              table: declaration ? nameOf(declaration) : placeholderName(node.name),
              indices: [...new Set(indexes.flatMap(({ columns }) => columns))].map(placeholderName),
              from: linker
                .relationsIn(texts)
                .filter((read) => !isSelf(read))
                .map(nameOf),
            },
            // What the rehearsal gave follows the command's flags and the environment.
            macroSignature: () => unseenInputs(environment) + effects.statements.map(({ text }) => text).join('\0'),
            newScope: (warehouse) =>
              new Scope(environment, registry.resolve, subject, { ...mode, warehouse: this.linkedLookups(warehouse) }),
            link: linker.link,
          });

    const contents = [content, ...linker.snippetContents()];
    const isMentioned = (other?: { readonly id: string }) =>
      other !== undefined && contents.some(({ mentions }) => mentions.has(other.id));
    const isInput = (meaning: Meaning) =>
      isSelf(meaning) ||
      isMentioned(meaning.node) ||
      (meaning.node?.kind === 'seed' && isMentioned(registry.sourceAt(meaning.relation)));
    const reads = linker.readsIn([...texts, ...effects.shaping], isInput);
    const readsOwnRows =
      declaration?.materialization.creates === 'table' &&
      !declaration.materialization.keeps &&
      body.main?.isQuery &&
      linker.relationsIn([body.main.sql]).some(isSelf);
    const hiddenWork = body.hiddenWork ?? effects.hiddenWork;
    const volatile = readsOwnRows ? 'its own earlier rows' : (hiddenWork ?? reads.volatile);
    const besideQuery = [...body.trailing.map(({ sql }) => sql), ...effects.statements];
    const scriptWrites = steps.flatMap(({ writes = [] }) => writes).filter(({ parts }) => !names(parts)?.node);
    const main = body.main && { isQuery: body.main.isQuery, ...this.step(body.main, linker) };
    if (main && !mode.mocks && (mode.warehouse || !node.dynamic))
      environment.progress.queries[mode.incremental ? 'incremental' : 'first'].set(node.id, main.sql);
    const code: NodeCode = {
      before: finish(hooks.before),
      leading: body.leading.map((step) => this.step(step, linker)),
      main,
      trailing: body.trailing.map((step) => this.step(step, linker)),
      indexes,
      after: finish(hooks.after),
      reads: { ...reads, volatile },
      outsideTables: outsideTables(reads, effects, names, isInput, environment),
      readsInOneQuery:
        body.main?.isQuery === true &&
        body.leading.length === 0 &&
        ![...hooks.before, ...hooks.after].some(({ sql }) =>
          placeholdersIn(sql, environment.naming.quoting).has('from'),
        ) &&
        besideQuery.every((text) => !registry.readsOf(text).exported) &&
        linker.relationsIn(besideQuery).every(isSelf),
      sideEffects: {
        texts: effects.statements.map(({ text }) => text),
        writes: [
          ...effects.otherWrites,
          ...scriptWrites.flatMap(({ parts }) => parts.at(-1)?.text.toLowerCase() ?? []),
        ],
        mayDefine: Boolean(body.mayDefine || effects.mayDefine),
      },
      readsItself: linker.relationsIn(texts).some(isSelf),
      changesSession: body.changesSession || effects.changesSession || reads.functions.some(isSettingFunction),
    };
    return withMacros(code, node, environment);
  }

  private first(id: string): Compiled {
    return this.compiled.get(id) ?? fail(`"${id}" has errors`);
  }

  /** Renders a node again if the mode could change its text. */
  async content(id: string, mode: CodeMode): Promise<Content> {
    const first = this.first(id);
    const { renderable, parsed, subject, content } = first;
    const { warehouse, incremental, overrides } = mode;
    const differs = incremental || overrides || (warehouse && parsed?.findings.dynamic);
    if (!renderable || !differs) return content;

    const { environment, registry } = this.context;
    const renderMode = { incremental, overrides, warehouse: warehouse && this.linkedLookups(warehouse) };
    const again = await renderAndParse(renderable, new Scope(environment, registry.resolve, subject, renderMode));
    if (hasErrors(again.diagnostics)) throw new SlsbError(again.diagnostics);
    const nodeScript = again.nodeScripts.find(({ name }) => name.text === subject.name);
    if (!nodeScript || (parsed?.nodeScripts.length ?? 1) !== again.nodeScripts.length) {
      const hint = 'which nodes a file builds cannot depend on the warehouse or on is_incremental()';
      fail(`rendered again, this file does not build just the same nodes as "${subject.name}"`, {
        span: renderable.span,
        hint,
      });
    }
    const result = await contentOf({ ...first, parsed: again, nodeScript }, this.context, renderMode);
    if (hasErrors(result.diagnostics)) throw new SlsbError(result.diagnostics);
    for (const [other, span] of result.mentions) {
      if (content.mentions.has(other)) continue;
      if (result.fetches.some((fetch) => fetch.id === other)) {
        fail("a source function's arguments cannot depend on what a template asks the warehouse", {
          span,
          hint: 'use paramquery',
        });
      }
      if (!registry.get(other)) continue;
      const comment = `-- depends_on: {{ ref('${registry.get(other)?.name}') }}`;
      fail(`"${subject.name}" reads "${other}" only once the warehouse is asked, too late to order the build`, {
        span,
        hint: `add this line at the top of the file: ${comment}`,
      });
    }
    return result;
  }

  private load(
    linker: Linker,
    steps: readonly Pick<RawStep, 'sql'>[],
    { warehouse, overrides }: CodeMode,
  ): Promise<void> {
    const texts = steps.map(({ sql }) => sql);
    return linker.load(texts, ({ id }) => this.content(id, { warehouse, overrides }));
  }

  /** A snippet's guards run with each statement that inlines it. */
  private step({ sql, guards, temporary }: RawStep, linker: Linker): Step {
    const inherited = linker.snippetsIn(sql).flatMap(({ content }) => content?.body.main?.guards ?? []);
    return {
      sql: linker.link(sql),
      guards: [...inherited, ...guards].map((guard) => linkedGuard(guard, linker)),
      temporary: temporary && storedName(this.context.environment.naming, temporary),
    };
  }
}

function linkedGuard(guard: Guard, { link }: Linker): Guard {
  const linked = (probe: Probe): Probe => ({
    columns: (sql) => probe.columns(link(sql)),
    rows: (sql) => probe.rows(link(sql)),
  });
  return { readsData: guard.readsData, verify: (probe) => guard.verify(linked(probe)) };
}
