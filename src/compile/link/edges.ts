import { type Diagnostic, error, gathering, type MappedText, type Span } from '../../diagnostics/index.js';
import type { Fetch } from '../../project/index.js';
import type { Findings } from '../../render/index.js';
import { type RelationWrite, type TableFunctionCall, Tokens } from '../../sql/index.js';
import type { Registry } from '../declare/registry.js';
import { fetchOf, sourceCalls } from './fetches.js';
import type { TableNames } from './table-names.js';

/** Gathers one node's dependencies. */
export class Edges {
  readonly mentions = new Map<string, Span | undefined>();
  readonly writes = new Set<string>();
  readonly fetches: Fetch[] = [];

  constructor(
    private readonly registry: Registry,
    private readonly names: TableNames,
    private readonly ownId: string | undefined,
    private readonly diagnostics: Diagnostic[],
  ) {}

  add(id: string, span: Span | undefined, selfIsCycle = false): void {
    if ((id !== this.ownId || selfIsCycle) && !this.mentions.has(id)) this.mentions.set(id, span);
  }

  addReads(text: MappedText, selfIsCycle: boolean): this {
    const { relations, tableFunctions } = this.registry.readsOf(text);
    const named = tableFunctions.flatMap((call) => this.tablesInArgument(call));
    for (const { parts, start, end } of named.length > 0 ? [...relations, ...named] : relations) {
      const meaning = this.names(parts);
      const id = meaning && (meaning.node ?? this.registry.sourceAt(meaning.relation))?.id;
      if (id !== undefined) this.add(id, text.spanOf(start, end), selfIsCycle);
    }
    return this;
  }

  addFetches(text: MappedText): void {
    const { environment } = this.registry;
    for (const call of sourceCalls(this.registry.readsOf(text), environment)) {
      gathering(this.diagnostics, () => {
        const fetch = fetchOf(call, text, environment);
        this.fetches.push(fetch);
        this.add(fetch.id, fetch.call.span);
      });
    }
  }

  addWrites(writes: readonly RelationWrite[]): void {
    for (const { parts, effect } of writes) {
      const node = this.names(parts)?.node;
      const span = parts.at(-1)?.span;
      if (!node) continue;
      if (effect === 'drop' || effect === 'rename') {
        const hint = 'for a table that is needed only on the way, use CREATE TEMPORARY TABLE';
        this.diagnostics.push(error(`a script cannot ${effect} "${node.name}", which is a node`, { span, hint }));
      } else if (node.id !== this.ownId) {
        this.add(node.id, span);
        this.writes.add(node.id);
      }
    }
  }

  addNamed(name: string, from: string, span: Span | undefined): void {
    const node = this.registry.named(name, from);
    if (node) this.add(node.id, span, true);
    else this.diagnostics.push(this.registry.unknown({ kind: 'ref', name, span }));
  }

  addReferences({ references }: Findings, handled?: ReadonlySet<string>, selfIsCycle = true): void {
    for (const { reference } of references) {
      const node = this.registry.find(reference);
      if (!node) this.diagnostics.push(this.registry.unknown(reference));
      else if (!handled?.has(node.id)) this.add(node.id, reference.span, selfIsCycle);
    }
  }

  /** The tables of `query_table('t')`. */
  private tablesInArgument({ name, arguments: [first] }: TableFunctionCall) {
    if (name !== 'query_table' || !first) return [];
    return [first.value].flat().flatMap((table) => {
      const tokens = new Tokens(typeof table === 'string' ? table : '', this.registry.environment.naming.quoting);
      return tokens.isWordOrQuoted(0) ? { parts: tokens.names(0), start: first.start, end: first.end } : [];
    });
  }
}
