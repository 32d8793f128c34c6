import { fail, gathering, type MappedText } from '../../diagnostics/index.js';
import type { BuildNode, Config } from '../../project/index.js';
import { utcMoment } from '../../render/context/dates/moment.js';
import { configSoFar, type Global, LazyMapping, type Lookups, RelationValue, type Scope } from '../../render/index.js';
import { fromJs, HostFunction, TemplateObject, type Value } from '../../render/template/index.js';
import { quoteName, replaceReads, Tokens } from '../../sql/index.js';
import { CodeByNode, type Compiled } from '../link/code-by-node.js';
import type { LinkContext } from '../link/content.js';
import type { NodeCode } from '../node-code.js';
import { type Batch, batchAt, batchingOf, within } from './periods.js';

export interface BatchMode {
  readonly warehouse: Lookups;
  readonly incremental: boolean;
}

/** A microbatch model's query for one batch: its inputs that have an `event_time` give only the rows of that period. */
export type BatchQuery = (node: BuildNode, batch: Batch, mode: BatchMode) => Promise<NodeCode['main']>;

export function batchQueries(context: LinkContext, compiled: ReadonlyMap<string, Compiled>): BatchQuery {
  return async (node, batch, mode) => {
    const first = compiled.get(node.id);
    const { renderable, parsed, declaration } = first ?? {};
    if (!first || !renderable || !parsed || !declaration) return fail(`"${node.name}" has errors`);
    // Older projects read the batch from these keys.
    const values = {
      __dbt_internal_microbatch_event_time_start: utcMoment(batch.start),
      __dbt_internal_microbatch_event_time_end: utcMoment(batch.end),
    };
    const layers = [...first.subject.layers, { values, templated: false, spanOf: () => undefined }];
    const subject = { ...first.subject, layers };
    const filter = new InputFilter(context, { ...first, subject }, batch);
    const atItsTurn: Compiled = {
      ...first,
      subject,
      // Hooks run once for all batches.
      declaration: { ...declaration, config: { ...declaration.config, preHooks: [], postHooks: [], defaults: false } },
      parsed: { ...parsed, findings: { ...parsed.findings, dynamic: true } },
      renderable: { ...renderable, render: async (scope) => filter.finish(await renderable.render(scope)) },
    };
    const environment = { ...context.environment, globals: filter.globals };
    const code = new CodeByNode({ ...context, environment }, new Map(compiled).set(node.id, atItsTurn));
    return (await code.of({ ...node, dynamic: true }, mode)).main;
  };
}

/** Gives a microbatch model its first batch as `model.batch`, for when it is rendered without being built. */
export function withFirstBatch(globals: ReadonlyMap<string, Global>): ReadonlyMap<string, Global> {
  return new Map(globals).set('model', (scope) => {
    const model = globals.get('model')?.(scope);
    const values = configSoFar(scope);
    if (values.incremental_strategy !== 'microbatch') return model;
    const batching = gathering([], () => batchingOf({ values, spanOf: () => undefined }));
    return batching ? withBatch(model, batchAt(batching.begin, batching.size)) : model;
  });
}

function withBatch(model: Value | undefined, { id, start, end }: Batch): Value | undefined {
  if (!(model instanceof TemplateObject)) return model;
  const batch = fromJs({ id, event_time_start: utcMoment(start), event_time_end: utcMoment(end) });
  return new LazyMapping(
    'dict',
    (key) => (key === 'batch' ? batch : model.item(key)),
    () => [...new Set([...model.attributeNames(), 'batch'])],
  );
}

/** Filters the inputs of one rendering, whether `ref` and `source` print them or the SQL names them. */
class InputFilter {
  /** The subqueries that were printed, each with the name of its table. */
  private readonly printed = new Map<string, string>();

  constructor(
    private readonly context: LinkContext,
    private readonly model: Compiled,
    private readonly batch: Batch,
  ) {}

  /** A snippet that the model inlines keeps the usual ones. */
  get globals(): ReadonlyMap<string, Global> {
    const { globals } = this.context.environment;
    const replaced = (name: string, change: (usual: Value | undefined, scope: Scope) => Value | undefined) => {
      const global: Global = (scope) => {
        const usual = globals.get(name)?.(scope);
        return scope.subject === this.model.subject ? change(usual, scope) : usual;
      };
      return [name, global] as const;
    };
    return new Map([
      ...globals,
      ...['ref', 'source'].map((name) => replaced(name, (usual, scope) => this.filtering(name, usual, scope))),
      replaced('model', (usual) => withBatch(usual, this.batch)),
    ]);
  }

  finish(text: MappedText): MappedText {
    return this.withAliases(this.model.declaration?.rules.extensions ? this.withPlainNames(text) : text);
  }

  private filtering(name: string, usual: Value | undefined, scope: Scope): Value {
    return new HostFunction(name, async (call) => {
      const relation = usual instanceof TemplateObject ? ((await usual.call?.(call)) ?? null) : null;
      const reference = scope.findings.references.at(-1)?.reference;
      const condition = this.conditionFor(reference && this.context.registry.find(reference)?.config);
      if (!condition || !(relation instanceof RelationValue)) return relation;
      return new FilteredRelation(relation, (whole) => {
        const subquery = `(select * from ${whole.str()} where ${condition})`;
        this.printed.set(subquery, whole.facts.path.identifier ?? 'batch');
        return subquery;
      });
    });
  }

  /** Only names that are typed in the file, so that `ref(…).render()` still gives all rows. */
  private withPlainNames(text: MappedText): MappedText {
    const { registry, environment } = this.context;
    const replacements = registry.readsOf(text).relations.flatMap((read) => {
      const written = text.slice(read.start, read.end);
      const span = written.spanOf();
      const meaning =
        span?.file.text.slice(span.start, span.end) === written.text && this.model.content.names(read.parts);
      if (!meaning || (meaning.node && meaning.node.id === this.model.declaration?.id)) return [];
      const condition = this.conditionFor((meaning.node ?? registry.sourceAt(meaning.relation))?.config);
      return condition ? { read, sql: `(select * from ${written.text} where ${condition})` } : [];
    });
    return replaceReads(text, replacements, environment.naming.quoting);
  }

  /** A subquery in FROM that has no alias gets its table's name, by which the query may qualify columns. */
  private withAliases(text: MappedText): MappedText {
    const tokens = new Tokens(text, this.context.environment.naming.quoting);
    const edits = tokens.code.flatMap(({ key }, at) => {
      if (key !== '(' || !['from', 'join', ','].includes(tokens.key(at - 1))) return [];
      const after = tokens.after(at);
      const name = this.printed.get(tokens.slice({ from: at, to: after }).text);
      if (name === undefined || tokens.key(after) === 'as' || tokens.isName(after)) return [];
      return { start: tokens.end(after - 1), end: tokens.end(after - 1), text: ` AS ${quoteName(name)}` };
    });
    return text.edit(edits);
  }

  private conditionFor(config: Config | undefined): string | undefined {
    const eventTime = config?.values.event_time;
    return typeof eventTime === 'string' && eventTime ? within(eventTime, this.batch) : undefined;
  }
}

/** Prints as the rows of a batch. Its `render()` gives the whole relation. */
class FilteredRelation extends RelationValue {
  constructor(
    private readonly whole: RelationValue,
    private readonly filtered: (whole: RelationValue) => string,
  ) {
    super(whole.facts);
  }

  override with(changes: Parameters<RelationValue['with']>[0]): RelationValue {
    return new FilteredRelation(this.whole.with(changes), this.filtered);
  }

  override attribute(name: string): Value | undefined {
    return name === 'render' ? this.whole.attribute(name) : super.attribute(name);
  }

  override str(): string {
    return this.filtered(this.whole);
  }
}
