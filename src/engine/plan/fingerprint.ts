import { branchesOf, type NodeCode, type OutsideTable } from '../../compile/index.js';
import { type BuildNode, DESCRIPTIVE_KEYS, type TestNode } from '../../project/index.js';
import { codeTokens, type Quoting, readQuery, significantText } from '../../sql/index.js';
import type { Session } from '../../targets/index.js';
import { digest } from '../digest.js';
import { whyAlwaysBuilt } from '../materializations/always-built.js';
import type { Workspace } from '../options.js';
import type { Parts } from '../state/records.js';
import { declaredShape } from '../tables/contract.js';
import { persistedDocs } from '../tables/docs.js';
import { Definitions } from './definitions.js';
import { FileHashes } from './file-hashes.js';

export interface Fingerprint extends Omit<Parts, 'tokens'> {
  /** Worked out only when asked for, since most builds find the same text. */
  tokens?(): string;
  /** The code that all this was found in. */
  readonly branches?: readonly NodeCode[];
  /** Why equal parts would not prove an equal result, such as `uses current_date`. */
  readonly volatile?: string;
  /** Why it must run once more all the same, after which it may be current. */
  readonly unfinished?: string;
}

export function partsOf({ sql, tokens, config, hooks, files }: Fingerprint): Parts {
  return { sql, tokens: tokens?.(), config, hooks, files };
}

/** Whether the SQL is as recorded, but for comments and spacing. */
export function hasSameSql(record: Partial<Parts>, now: Pick<Fingerprint, 'sql' | 'tokens'>): boolean {
  return record.sql === now.sql || (record.tokens !== undefined && record.tokens === now.tokens?.());
}

export function outsideTablesOf(fingerprint: Fingerprint | undefined): OutsideTable[] {
  return fingerprint?.branches?.flatMap(({ outsideTables }) => outsideTables) ?? [];
}

/** Fingerprints nodes and tests. */
export class Fingerprints {
  private readonly files: FileHashes;
  private readonly definitions: Definitions;
  private readonly writers = new Map<string, string[]>();

  /** `settings` are the statements that set up every connection, which can change what any query gives. */
  constructor(
    private readonly workspace: Workspace,
    private readonly settings: readonly string[],
  ) {
    this.files = new FileHashes(workspace.manifest);
    this.definitions = new Definitions(workspace);
    for (const node of workspace.graph.nodes) {
      for (const id of 'writes' in node ? node.writes : [])
        this.writers.set(id, [...(this.writers.get(id) ?? []), node.id]);
    }
  }

  /** The code that makes up a node's fingerprint. An incremental model's is the same before and after its first build. */
  async branchesOf(node: BuildNode | TestNode): Promise<NodeCode[]> {
    const branches: NodeCode[] = [];
    for (const mode of branchesOf(node)) branches.push(await this.workspace.manifest.nodeCode.of(node, mode));
    return branches;
  }

  /** Asks about all functions and types of this code together. Must come before `of`. */
  async learnFunctions(session: () => Promise<Session>, branches: readonly NodeCode[]): Promise<void> {
    await this.definitions.learn(session, branches);
    const hasHooks = branches.some(({ sideEffects }) => sideEffects.texts.length > 0);
    if (branches.length > 0) await this.files.follow(session, hasHooks);
  }

  /** For a file that the build itself writes, `files` and `volatile` tell how it is at the moment that they are read. */
  async of(node: BuildNode | TestNode, branches: readonly NodeCode[]): Promise<Fingerprint> {
    const { manifest, target } = this.workspace;
    const defined = this.definitions.usedBy(node, branches);
    const hashes = { ...defined.hashes };
    const volatile =
      whyAlwaysBuilt(node) ??
      branches.map((code) => this.volatility(code)).find(Boolean) ??
      defined.volatile ??
      unseenQuery(node, branches, target.dialect.quoting);
    const patterns = new Map<string, () => string | undefined>();
    for (const pattern of branches.flatMap(({ reads }) => reads.files)) {
      patterns.set(pattern, await this.files.ofPattern(pattern));
    }
    const seed = node.kind === 'test' ? undefined : node.seed;
    if (seed) hashes[seed.path] = (await this.files.ofFile(seed.absolutePath)) ?? '';
    const config = Object.entries(node.config.values).filter(([key]) => !DESCRIPTIVE_KEYS.includes(key));
    const built =
      node.kind === 'test'
        ? []
        : [node.materialization.name, declaredShape(node, this.workspace), await persistedDocs(node, this.workspace)];
    const indexes = branches.flatMap((code) => code.indexes.map(({ span, ...index }) => index));
    const writers = this.writers.get(node.id) ?? [];
    const otherRules = node.rules.name === manifest.environment.project.rules.name ? [] : [node.rules.name];
    const fileProblem = () => {
      const [unchecked] = [...patterns].find(([, hash]) => !hash()) ?? [];
      return unchecked === undefined
        ? undefined
        : `reads ${unchecked.replace(/\?.*/, '')}, whose contents cannot be checked`;
    };
    const exported = branches
      .flatMap(({ sideEffects }) => sideEffects.texts)
      .flatMap((text) => readQuery(text, target.dialect.quoting).exported?.path ?? []);
    const missingOutput = () => this.files.missingOutput(node.id, exported);
    return {
      ...this.ofSql(branches),
      branches,
      config: digest([Object.fromEntries(config), built, indexes, writers, target.resultSettings, ...otherRules]),
      hooks: digest([this.settings, branches.map(({ before, after }) => [before.signature, after.signature])]),
      get files() {
        const all = [...Object.entries(hashes), ...[...patterns].map(([pattern, hash]) => [pattern, hash()])];
        // A path may hold a key, and is shown only as the reason for a rebuild.
        return Object.fromEntries(all.filter(([, hash]) => hash));
      },
      get volatile() {
        return volatile ?? fileProblem();
      },
      get unfinished() {
        const missing = missingOutput();
        return missing && `writes ${missing}, which is missing`;
      },
    };
  }

  ofSql(branches: readonly NodeCode[]): Pick<Fingerprint, 'sql' | 'tokens'> {
    const significant = (text: string) => significantText(text, this.workspace.target.dialect.quoting);
    let tokens: string | undefined;
    return {
      sql: digest(branches.map((code) => sqlOf(code)).join('\0\0')),
      tokens() {
        tokens ??= digest(branches.map((code) => sqlOf(code, significant)));
        return tokens;
      },
    };
  }

  private volatility({ reads, changesSession, outsideTables }: NodeCode): string | undefined {
    // After a SET or a temporary table, a name may mean another table than it does to a check.
    const isUnsure = changesSession || outsideTables.length === 0;
    if (reads.outside[0] !== undefined && isUnsure) return `reads the outside table ${reads.outside[0]}`;
    if (reads.volatile) return `uses ${reads.volatile}`;
    const name = reads.functions.find((candidate) => this.definitions.isVolatile(candidate));
    return name && `calls ${name}(), which may give another result each time`;
  }
}

/** What a condition in the config reads is not compared, so it must not let a reader of outside tables be skipped. */
function unseenQuery(
  { config }: BuildNode | TestNode,
  branches: readonly NodeCode[],
  quoting: Quoting,
): string | undefined {
  if (branches.every(({ outsideTables }) => outsideTables.length === 0)) return undefined;
  const isQuery = (value: unknown): boolean =>
    typeof value === 'string'
      ? codeTokens(value, quoting).some(({ key }) => key === 'select')
      : typeof value === 'object' && value !== null && Object.values(value).some(isQuery);
  const [key] =
    Object.entries(config.values).find(([name, value]) => /^merge_|predicates$/.test(name) && isQuery(value)) ?? [];
  return key && `has a query in ${key}`;
}

export function sqlOf({ leading, main, trailing }: NodeCode, reduce = (text: string) => text): string {
  const steps = [...leading, main, ...trailing];
  return steps.map((step) => `${step?.temporary ?? ''}\0${step && reduce(step.sql.text)}`).join('\0');
}
