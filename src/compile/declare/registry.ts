import { type Diagnostic, didYouMean, error, type MappedText, type Span } from '../../diagnostics/index.js';
import { isSnippet, type SourceNode } from '../../project/index.js';
import type { Reference, Resolver } from '../../render/index.js';
import { type Identifier, type QueryReads, type Relation, readQuery, relationKey } from '../../sql/index.js';
import type { CompileEnvironment } from '../environment.js';
import { type Declaration, storedName } from './declaration.js';
import { defaultRelation } from './relation-names.js';

const knownReads = new WeakMap<MappedText, QueryReads>();

/** Finds the node that a `ref`, a `source` or a table name in SQL means. */
export class Registry {
  readonly declarations: Declaration[] = [];
  private readonly byId = new Map<string, Declaration>();
  private readonly byName = new Map<string, Declaration[]>();
  private readonly byRelation = new Map<string, Declaration>();
  private readonly sourcesByName = new Map<string, SourceNode[]>();
  private readonly sourcesByRelation = new Map<string, SourceNode>();
  private readonly byCteName = new Map<string, Declaration>();
  private readonly disabled = new Set<string>();

  constructor(readonly environment: CompileEnvironment) {}

  /** Adds a node, unless another has its name or relation. */
  add(node: Declaration, diagnostics: Diagnostic[]): void {
    const name = node.name.toLowerCase();
    const { version } = node;
    if (node.config.enabled === false) {
      this.disabled.add(name).add(version?.model.toLowerCase() ?? name);
      return;
    }
    const key = this.keyOf(node.relation);
    const namesakes = this.byName.get(name) ?? [];
    const twin = namesakes.find((other) => other.package === node.package);
    const rival = this.byRelation.get(key);
    if (twin) diagnostics.push(clash(`two nodes are named "${node.name}"`, node, twin));
    else if (rival && !isSnippet(rival) && !isSnippet(node)) {
      const relation = this.environment.naming.relationName(node.relation);
      diagnostics.push(clash(`"${node.name}" and "${rival.name}" both build ${relation}`, node, rival));
    } else {
      this.declarations.push(node);
      this.byId.set(node.id, node);
      this.byName.set(name, [...namesakes, node]);
      if (version && String(version.version) === String(version.latest)) {
        this.byName.set(version.model.toLowerCase(), [...(this.byName.get(version.model.toLowerCase()) ?? []), node]);
      }
      const cteName = this.cteName(node);
      if (cteName) this.byCteName.set(cteName, node);
      if (!rival || isSnippet(rival)) this.byRelation.set(key, node);
    }
  }

  addSource(source: SourceNode, diagnostics: Diagnostic[]): boolean {
    const name = source.name.toLowerCase();
    const namesakes = this.sourcesByName.get(name) ?? [];
    const first = namesakes.find((other) => other.package === source.package)?.span;
    if (source.config.enabled === false) this.disabled.add(`source:${name}`);
    else if (first) {
      const related = [{ message: 'it is first declared here', span: first }];
      diagnostics.push(error(`the source "${source.name}" is declared twice`, { span: source.span, related }));
    } else {
      this.sourcesByName.set(name, [...namesakes, source]);
      this.sourcesByRelation.set(this.keyOf(source.relation), source);
      return true;
    }
    return false;
  }

  get(id: string): Declaration | undefined {
    return this.byId.get(id);
  }

  /** The node of this name that code of the package `from` sees. */
  named(name: string, from: string = this.environment.project.name): Declaration | undefined {
    const candidates = this.byName.get(name.toLowerCase());
    if (!candidates || candidates.length === 1) return candidates?.[0];
    const inPackage = (wanted: string) => candidates.find((node) => node.package === wanted);
    return inPackage(from) ?? inPackage(this.environment.project.name) ?? candidates[0];
  }

  find(reference: Reference): Declaration | SourceNode | undefined {
    if (reference.kind === 'source') {
      const candidates = this.sourcesByName.get(reference.name.toLowerCase());
      return candidates?.find((source) => source.package === reference.from) ?? candidates?.[0];
    }
    const name = reference.version === undefined ? reference.name : `${reference.name}_v${reference.version}`;
    const found = this.named(name, reference.package ?? reference.from);
    return reference.package === undefined || found?.package === reference.package ? found : undefined;
  }

  /** An unknown name gets the relation that it would have by default, and is reported when its node is linked. */
  readonly resolve: Resolver = (reference) => {
    const found = this.find(reference);
    return {
      relation: found?.relation ?? defaultRelation(this.environment, reference.name),
      ephemeral: isSnippet(found),
      quoting: found?.config.quoting,
      text: found && (found.kind === 'source' ? found.external : this.cteName(found)),
    };
  };

  /** The name that a snippet is read by, if its rules give it one. */
  cteName(node: Declaration): string | undefined {
    const prefix = isSnippet(node) ? node.rules.snippetPrefix : undefined;
    return prefix && prefix + node.id.replace(/[^\p{L}\p{N}_]/gu, '__').toLowerCase();
  }

  snippetCalled(cteName: string): Declaration | undefined {
    return this.byCteName.get(cteName);
  }

  isDisabled({ kind, name }: Pick<Reference, 'kind' | 'name'>): boolean {
    return this.disabled.has(`${kind === 'source' ? 'source:' : ''}${name.toLowerCase()}`);
  }

  /** The error for a reference that `find` does not know. */
  unknown(reference: Pick<Reference, 'kind' | 'name' | 'span' | 'version' | 'package'>): Diagnostic {
    const { kind, name, span, version } = reference;
    const what = kind === 'source' ? 'source' : 'model or seed';
    if (this.isDisabled(reference)) return error(`the ${what} "${name}" is disabled`, { span });
    if (kind === 'ref' && this.named(name)) {
      const missing =
        version === undefined ? `is not in the package "${reference.package}"` : `has no version ${version}`;
      return error(`"${name}" ${missing}`, { span });
    }
    const names = kind === 'source' ? this.sourcesByName.keys() : this.names();
    const otherwise = kind === 'source' ? 'declare it under sources: in a YAML file beside the models' : undefined;
    return error(`unknown ${what} "${name}"`, { span, hint: didYouMean(name, names) ?? otherwise });
  }

  /** `readQuery`, once for each text. */
  readsOf(text: MappedText): QueryReads {
    let reads = knownReads.get(text);
    if (reads) return reads;
    reads = readQuery(text, this.environment.naming);
    knownReads.set(text, reads);
    return reads;
  }

  names(): string[] {
    return this.declarations.map(({ name }) => name);
  }

  /** The relation that a name in SQL means to the database. */
  relationOf(parts: readonly Identifier[]): Relation {
    const { naming, target } = this.environment;
    const [name = '', schema = target.schema, database] = parts.map((part) => storedName(naming, part)).reverse();
    const isOwnDatabase = database === undefined || naming.key(database) === naming.key(target.database);
    return isOwnDatabase ? { schema, name } : { database, schema, name };
  }

  /** The node that builds a relation. */
  builderOf(relation: Relation): Declaration | undefined {
    return this.byRelation.get(this.keyOf(relation));
  }

  sourceAt(relation: Relation): SourceNode | undefined {
    return this.sourcesByRelation.get(this.keyOf(relation));
  }

  keyOf(relation: Relation): string {
    const key = relationKey(this.environment.naming, relation);
    return relation.database === undefined ? key : `${this.environment.naming.key(relation.database)}\0${key}`;
  }
}

function clash(message: string, node: Declaration, other: Declaration): Diagnostic {
  const placeOf = ({ span, path }: Declaration): Span => span ?? { file: { path, text: '' }, start: 0, end: 0 };
  const related = [{ message: 'the other one is here', span: placeOf(other) }];
  return error(message, { span: placeOf(node), related, hint: 'rename one of them' });
}
