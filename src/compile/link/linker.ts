import { fail, type MappedText } from '../../diagnostics/index.js';
import { type Fetch, isSnippet } from '../../project/index.js';
import { inlineSnippets, type Relation, replaceReads, type Snippet } from '../../sql/index.js';
import type { Declaration } from '../declare/declaration.js';
import type { Reads } from '../node-code.js';
import type { Content, LinkContext } from './content.js';
import { fetchOf, isFetchTable, sourceCalls } from './fetches.js';
import { filesAndFunctions } from './read-files.js';
import type { Meaning, TableNames } from './table-names.js';

/** Queries that stand in for relations in a unit test, by the registry's key for the relation. */
export type Mocks = ReadonlyMap<string, Snippet>;

interface Inlined {
  readonly snippet: Snippet;
  readonly content?: Content;
}

const MOST_SNIPPETS = 2000;

/** Turns one node's statements into SQL that the database can run: snippets inlined, and names where the nodes are. */
export class Linker {
  /** By the key of the relation that each stands for. */
  private readonly inlined = new Map<string, Inlined>();
  private readonly known = new Map<MappedText, readonly Meaning[]>();
  /** The calls of source functions in what was linked, by id. */
  readonly fetches = new Map<string, Fetch>();

  constructor(
    private readonly context: LinkContext,
    private readonly names: TableNames,
    mocks: Mocks = new Map(),
    /** Whether fetched rows are in temporary tables, as they are for a query. */
    private readonly fetchesAreTemporary = false,
  ) {
    for (const [key, snippet] of mocks) this.inlined.set(key, { snippet });
  }

  /** Loads the snippets that these texts read, and those that the snippets read. Must come before `link`. */
  async load(texts: readonly MappedText[], contentOf: (snippet: Declaration) => Promise<Content>): Promise<void> {
    const pending = [...texts];
    for (const text of pending) {
      for (const { node, relation } of this.meanings(text)) {
        if (!node || !isSnippet(node)) continue;
        const key = this.context.registry.keyOf(relation);
        if (this.inlined.has(key)) continue;
        if (this.inlined.size >= MOST_SNIPPETS) {
          const hint = 'make some of them tables or views';
          fail(`one query can inline at most ${MOST_SNIPPETS} snippets`, { span: texts[0]?.spanOf(0, 0), hint });
        }
        const content = await contentOf(node);
        const query = content.body.main?.sql ?? fail(`the snippet "${node.name}" has errors`, { span: node.span });
        const { registry } = this.context;
        const renamed = this.renamed(query);
        const snippet = { name: registry.cteName(node) ?? node.id, query: renamed, reads: registry.readsOf(renamed) };
        this.inlined.set(key, { snippet, content });
        pending.push(query);
      }
    }
  }

  /** The contents of the snippets that are loaded, with each before those that read it. */
  snippetsIn(text: MappedText): Inlined[] {
    if (this.inlined.size === 0) return [];
    const ordered: Inlined[] = [];
    const seen = new Set<Inlined>();
    const stack: { item?: Inlined; children: Inlined[] }[] = [{ children: this.directSnippets(text).reverse() }];
    for (let top = stack.at(-1); top; top = stack.at(-1)) {
      const child = top.children.pop();
      if (!child) {
        if (top.item) ordered.push(top.item);
        stack.pop();
      } else if (!seen.has(child)) {
        seen.add(child);
        stack.push({ item: child, children: child.content ? this.directSnippets(child.snippet.query).reverse() : [] });
      }
    }
    return ordered;
  }

  readonly link = (text: MappedText): MappedText => {
    const renamed = this.renamed(text);
    const snippets = this.snippetsIn(renamed).map(({ snippet }) => snippet);
    if (snippets.length === 0) return renamed;
    const { quoting } = this.context.environment.naming;
    return inlineSnippets(renamed, snippets, ({ parts }) => this.inlinedFor(this.names(parts))?.snippet.name, quoting);
  };

  /** The tables and views that the texts read, through snippets, each once and in order of appearance. */
  relationsIn(texts: readonly MappedText[]): Meaning[] {
    const found = new Map<string, Meaning>();
    const expanded = new Set<Inlined>();
    const stack = texts.flatMap((text) => this.meanings(text)).reverse();
    for (let meaning = stack.pop(); meaning; meaning = stack.pop()) {
      const inlined = this.inlinedFor(meaning);
      const key = this.context.registry.keyOf(meaning.relation);
      if (!inlined && !isFetchTable(meaning.relation)) found.set(key, found.get(key) ?? meaning);
      else if (inlined?.content && !expanded.has(inlined)) {
        expanded.add(inlined);
        stack.push(...this.meanings(inlined.snippet.query).toReversed());
      }
    }
    return [...found.values()];
  }

  /** `isInput` tells a node that is known to come first from one that merely has the name. */
  readsIn(texts: readonly MappedText[], isInput: (meaning: Meaning) => boolean): Reads {
    const sql = [
      ...texts.map((text) => this.renamed(text)),
      ...[...this.inlined.values()].map(({ snippet }) => snippet.query),
    ];
    const all = sql.map((text) => this.context.registry.readsOf(text));
    const called = all.map(filesAndFunctions);
    const relations = this.relationsIn(texts);
    const outside = relations.filter((meaning) => !isInput(meaning));
    return {
      outside: outside.map(({ relation }) => this.display(relation)),
      files: [...new Set(called.flatMap(({ files }) => files))],
      functions: [...new Set(called.flatMap(({ functions }) => functions))],
      volatile: all.find(({ volatile }) => volatile)?.volatile,
      relations: relations.map(({ relation }) => relation),
      calls: all.flatMap(({ functions }) => functions),
      hasQualifiedCall: all.some(({ hasQualifiedCall }) => hasQualifiedCall),
      casts: all.flatMap(({ casts }) => casts),
      texts: sql.map(({ text }) => text),
    };
  }

  /** What the loaded snippets depend on. */
  snippetContents(): Content[] {
    return [...this.inlined.values()].flatMap(({ content }) => content ?? []);
  }

  private display({ schema, name }: Relation): string {
    return schema === this.context.environment.target.schema ? name : `${schema}.${name}`;
  }

  private meanings(text: MappedText): readonly Meaning[] {
    let meanings = this.known.get(text);
    if (!meanings) {
      meanings = this.context.registry.readsOf(text).relations.flatMap(({ parts }) => this.names(parts) ?? []);
      this.known.set(text, meanings);
    }
    return meanings;
  }

  private inlinedFor(meaning: Meaning | undefined): Inlined | undefined {
    if (this.inlined.size === 0) return undefined;
    return meaning && this.inlined.get(this.context.registry.keyOf(meaning.relation));
  }

  private directSnippets(text: MappedText): Inlined[] {
    return this.meanings(text).flatMap((meaning) => this.inlinedFor(meaning) ?? []);
  }

  private renamed(text: MappedText): MappedText {
    const renames = this.meanings(text).some(({ needsRenaming }) => needsRenaming);
    const replacements = (renames ? this.context.registry.readsOf(text).relations : []).flatMap((read) => {
      const meaning = this.names(read.parts);
      if (!meaning?.needsRenaming || isSnippet(meaning.node)) return [];
      return [{ read, sql: this.context.environment.naming.relationName(meaning.relation) }];
    });
    const { environment, registry } = this.context;
    for (const read of sourceCalls(registry.readsOf(text), environment)) {
      const fetch = fetchOf(read, text, environment);
      this.fetches.set(fetch.id, fetch);
      const sql = this.fetchesAreTemporary ? fetch.relation.name : environment.naming.relationName(fetch.relation);
      replacements.push({ read, sql });
    }
    return replacements.length > 0 ? replaceReads(text, replacements, environment.naming.quoting) : text;
  }
}
