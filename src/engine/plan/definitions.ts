import type { NodeCode } from '../../compile/index.js';
import { type BuildNode, isBuildNode, type TestNode } from '../../project/index.js';
import { quoteString, readQuery } from '../../sql/index.js';
import type { Session } from '../../targets/index.js';
import type { Definition, UserObject } from '../../targets/user-objects.js';
import { digest } from '../digest.js';
import type { Workspace } from '../options.js';
import { Mentions } from './mentions.js';

/** What a node takes from the functions, operators and types that users made. */
interface Defined {
  /** By each one's label. */
  readonly hashes: Readonly<Record<string, string>>;
  /** Why those do not prove an equal result. */
  readonly volatile?: string;
}

const NOTHING: Defined = { hashes: {} };
const UNREADABLE: Definition = { text: '', body: undefined };

/** What the database says about the functions and types that code uses. Each thing is asked once for a build. */
export class Definitions {
  private readonly volatileByName = new Map<string, boolean>();
  private readonly objects = new Map<string, UserObject>();
  private readonly definitions = new Map<string, Definition>();
  /** The uses that `objects` are complete for. */
  private readonly listedFor = new Set<string>();
  /** A node of this build may change definitions after they were read. */
  private areUnsettled = false;
  private knowsDeclaredTypes = false;

  constructor(private readonly workspace: Workspace) {}

  async learn(session: () => Promise<Session>, branches: readonly NodeCode[]): Promise<void> {
    if (branches.length === 0) return;
    this.areUnsettled ||= branches.some(({ sideEffects }) => sideEffects.mayDefine);
    await this.list(session, branches);
    const bodies = this.objects.size > 0 ? await this.define(session, branches) : [];
    const { quoting } = this.workspace.target.dialect;
    const reads = [...branches.map((code) => code.reads), ...bodies.map((body) => readQuery(body, quoting))];
    const names = [...new Set(reads.flatMap(({ functions }) => functions))].filter(
      (name) => !this.volatileByName.has(name),
    );
    const volatile = names.length > 0 ? await (await session()).volatileFunctions(names) : new Set();
    for (const name of names) this.volatileByName.set(name, volatile.has(name));
  }

  isVolatile(name: string): boolean {
    return this.volatileByName.get(name) !== false;
  }

  /** The code must have been learnt. */
  usedBy(node: BuildNode | TestNode, branches: readonly NodeCode[]): Defined {
    if (this.objects.size === 0) return NOTHING;
    const used = new Set(branches.flatMap((code) => this.reach(code)));
    if (isBuildNode(node)) for (const object of this.closure(declaredTypes(node))) used.add(object);
    const texts = new Map<string, string[]>();
    for (const { id, label } of used) {
      texts.set(label, [...(texts.get(label) ?? []), this.definitions.get(id)?.text ?? '']);
    }
    return {
      hashes: Object.fromEntries([...texts].map(([label, all]) => [label, digest(all.sort())])),
      volatile: [...used].map((object) => this.problem(object)).find(Boolean),
    };
  }

  private async list(session: () => Promise<Session>, branches: readonly NodeCode[]): Promise<void> {
    const uses = {
      calls: [...new Set(branches.flatMap(({ reads }) => reads.calls))],
      casts: [...new Set(branches.flatMap(({ reads }) => reads.casts))],
      writes: [...new Set(branches.flatMap(({ sideEffects }) => sideEffects.writes))],
      leavesSearchPath: branches.some(({ reads, changesSession }) => reads.hasQualifiedCall || changesSession),
    };
    const keys = Object.entries(uses).flatMap(([kind, names]) => [names].flat().map((name) => `${kind} ${name}`));
    if (keys.every((key) => this.listedFor.has(key))) return;
    const source = await this.workspace.target.userObjects?.();
    for (const object of source ? await source.list(await session(), uses) : []) {
      if (!this.objects.has(object.id)) this.objects.set(object.id, object);
    }
    for (const key of keys) this.listedFor.add(key);
  }

  /** Reads the definitions of what the code uses, and of what those use. Gives their bodies. */
  private async define(session: () => Promise<Session>, branches: readonly NodeCode[]): Promise<string[]> {
    const { graph, target } = this.workspace;
    const declared = this.knowsDeclaredTypes ? [] : graph.nodes.filter(isBuildNode).flatMap(declaredTypes);
    for (;;) {
      const used = [...new Set([...branches.flatMap((code) => this.reach(code)), ...this.closure(declared)])];
      const wanted = used.filter(({ id }) => !this.definitions.has(id));
      if (wanted.length === 0) {
        this.knowsDeclaredTypes = true;
        return used.flatMap(({ id }) => this.definitions.get(id)?.body ?? []);
      }
      const found = await (await target.userObjects?.())?.define(await session(), wanted);
      for (const { id } of wanted) this.definitions.set(id, found?.get(id) ?? UNREADABLE);
    }
  }

  /** Of a hook that does not itself write to the node, only what could do so on its behalf counts. */
  private reach(code: NodeCode): UserObject[] {
    const { reads, sideEffects } = code;
    const inHooks = this.mentionsIn(sideEffects.texts);
    const writers = sideEffects.texts.length === 0 ? [] : [...this.objects.values()].filter(({ mayWrite }) => mayWrite);
    return [...this.closure(reads.texts, code), ...writers.filter((object) => isUsed(object, inHooks, code))];
  }

  /** What the texts use, and what those definitions use that are read so far. */
  private closure(texts: readonly string[], code?: NodeCode): UserObject[] {
    if (texts.length === 0) return [];
    const mentions = this.mentionsIn(texts);
    const found = new Set<UserObject>();
    for (let size = -1; size < found.size; ) {
      size = found.size;
      for (const object of this.objects.values()) {
        if (found.has(object) || !isUsed(object, mentions, code)) continue;
        found.add(object);
        const { text, body = '' } = this.definitions.get(object.id) ?? UNREADABLE;
        mentions.add(text).add(body);
      }
    }
    return [...found];
  }

  private mentionsIn(texts: readonly string[]): Mentions {
    return texts.reduce((mentions, text) => mentions.add(text), new Mentions(this.workspace.target.dialect.quoting));
  }

  private problem({ id, label }: UserObject): string | undefined {
    const { body } = this.definitions.get(id) ?? UNREADABLE;
    if (body === undefined) return `uses ${label}, which slsb cannot see through`;
    const { relations, files, volatile, functions } = readQuery(body, this.workspace.target.dialect.quoting);
    if (relations.length + files.length > 0) return `uses ${label}, which reads a table`;
    if (volatile || functions.some((name) => this.isVolatile(name))) {
      return `uses ${label}, which may give another result each time`;
    }
    return this.areUnsettled ? `uses ${label}, which a hook or script may change` : undefined;
  }
}

function isUsed({ name, schema, isVisible, usedBy }: UserObject, mentions: Mentions, code?: NodeCode): boolean {
  if (usedBy === 'read') {
    const relations = code?.reads.relations ?? [];
    return relations.some((read) => read.name.toLowerCase() === name && read.schema.toLowerCase() === schema);
  }
  if (!isVisible && !mentions.words.has(schema)) return false;
  if (usedBy === 'call') return mentions.calls.has(name);
  if (usedBy === 'word') return mentions.words.has(name);
  if (usedBy === 'symbols')
    return mentions.symbols.includes(name) || (name === '<>' && mentions.symbols.includes('!='));
  if (usedBy === 'cast') return code?.reads.casts.includes(name) ?? false;
  return usedBy === 'anything' || (code?.sideEffects.writes.includes(name) ?? false);
}

/** The types that YAML and config give to a node's columns, as SQL that mentions them. */
function declaredTypes({ config, properties }: BuildNode): string[] {
  const promised = (properties?.columns ?? []).flatMap(({ dataType }) => dataType ?? []);
  const given = config.values.column_types;
  return given ? [...promised, quoteString(JSON.stringify(given))] : promised;
}
