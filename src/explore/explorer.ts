import { type Diagnostic, didYouMean, fail, type Secrets } from '../diagnostics/index.js';
import { BRIEF_WAIT_MS } from '../engine/index.js';
import { isSnippet, type SourceCache } from '../project/index.js';
import { Connection } from './connection.js';
import { sectionUrl } from './dsn.js';
import { ProjectView, type ReadProject, type SavedSnippets } from './project-view.js';
import type { RunOptions } from './script.js';

export interface ExplorerSettings {
  /** A section of the DSN file, to use as the target. `[section]` as a target means the same. */
  readonly section?: string;
  /** By default `odbc.ini` in `cwd`, else `~/.jupysql/connections.ini`. */
  readonly dsnFile?: string;
  readonly onWarnings?: (warnings: readonly Diagnostic[]) => void;
}

export interface ConnectRequest extends Pick<ExplorerSettings, 'section' | 'dsnFile'> {
  /** A target's name, or a URL. */
  readonly target?: string;
  /** By default the name of the target or section, or the URL without its credentials. */
  readonly alias?: string;
}

export interface ConnectionInfo {
  readonly alias: string;
  /** Without credentials. */
  readonly url: string;
  readonly current: boolean;
  readonly inTransaction: boolean;
}

/** Read anew for each connection, so that an explorer follows a notebook's folder and environment. */
interface Surroundings extends ExplorerSettings, Pick<ConnectRequest, 'target'> {
  readonly cwd?: string;
  readonly env?: Readonly<Record<string, string | undefined>>;
  readonly onMessage?: (text: string) => void;
}

/** Gives what reads the project for a target, or for the default one. */
type Loader = (target: string | undefined) => (sources: SourceCache) => Promise<ReadProject>;

interface Entry {
  readonly alias: string;
  /** The target's name or whole URL. */
  readonly wanted: string | undefined;
  readonly connection: Connection;
}

/** The connections and saved snippets of one shell or notebook. */
export class Explorer {
  private readonly entries = new Map<string, Entry>();
  private current: Entry | undefined;
  private saved: SavedSnippets = new Map();

  constructor(
    private readonly options: Surroundings,
    /** Learns every password in use, for the caller to hide in its messages. */
    readonly secrets: Secrets,
    private readonly loader: Loader,
  ) {}

  /** The current connection. The first is to the options' target, else the project's, DATABASE_URL or memory. */
  async connection(): Promise<Connection> {
    return this.current?.connection ?? this.connect(this.options);
  }

  /**
   * Makes a connection the current one. `target` is an open connection's alias, a target of the project, a URL or
   * `[section]`. The database is first reached when a statement needs it.
   */
  async connect(request: ConnectRequest): Promise<Connection> {
    const section = request.section ?? /^\[(.+)\]$/.exec(request.target ?? '')?.[1];
    const { cwd = process.cwd(), env = process.env } = this.options;
    const dsnFile = request.dsnFile ?? this.options.dsnFile;
    const wanted =
      section === undefined ? request.target : sectionUrl(section, { cwd, env, dsnFile, secrets: this.secrets });
    const known = this.find(wanted);
    if (known && (request.alias ?? known.alias) === known.alias) return this.use(known);
    const taken = request.alias === undefined ? undefined : this.entries.get(request.alias);
    if (taken) {
      if (taken.wanted === wanted) return this.use(taken);
      fail(`the alias "${request.alias}" is in use`, { hint: 'close that connection first, or choose another alias' });
    }
    const { connection, name } = await this.open(known?.wanted ?? wanted);
    const usual = request.alias ?? section ?? name;
    let alias = usual;
    for (let count = 2; this.entries.has(alias); count++) alias = `${usual}#${count}`;
    return this.use({ alias, wanted, connection });
  }

  connections(): ConnectionInfo[] {
    return [...this.entries.values()].map((entry) => ({
      alias: entry.alias,
      url: entry.connection.target.info.display,
      current: entry === this.current,
      inTransaction: entry.connection.inTransaction,
    }));
  }

  /** Closes a connection, by alias or URL. If it was the current one, the latest other takes its place. */
  async disconnect(alias: string): Promise<void> {
    const entry =
      this.find(alias) ?? fail(`there is no connection "${alias}"`, { hint: didYouMean(alias, this.entries.keys()) });
    this.entries.delete(entry.alias);
    if (this.current === entry) this.current = [...this.entries.values()].at(-1);
    await entry.connection.close();
  }

  /** Rendered SQL by name. */
  get snippets(): SavedSnippets {
    return this.saved;
  }

  /** Keeps a query under a name that later ones can read, on every connection. Its templates are rendered now. */
  async saveSnippet(name: string, sql: string, options: RunOptions = {}): Promise<void> {
    const connection = await this.connection();
    const rendered = await connection.render(sql, options);
    const before = this.saved;
    this.forgetSnippet(name);
    this.saved = new Map([...this.saved, [name, rendered]]);
    const { nodes } = (await connection.project()).manifest;
    const snippets = new Map(nodes.flatMap((node) => (isSnippet(node) ? [[node.id, node.dependsOn]] : [])));
    const reached = new Set(snippets.get(name));
    for (const id of reached) for (const parent of snippets.get(id) ?? []) reached.add(parent);
    if (!reached.has(name)) return;
    this.saved = before;
    fail(`the snippet "${name}" would read itself`, { hint: 'save it under another name' });
  }

  /** Gives whether there was one. */
  forgetSnippet(name: string): boolean {
    const before = this.saved.size;
    this.saved = new Map([...this.saved].filter(([other]) => other.toLowerCase() !== name.toLowerCase()));
    return this.saved.size < before;
  }

  async close(): Promise<void> {
    await Promise.all([...this.entries.keys()].map((alias) => this.disconnect(alias)));
  }

  private find(wanted: string | undefined): Entry | undefined {
    const byAlias = wanted === undefined ? undefined : this.entries.get(wanted);
    return byAlias ?? [...this.entries.values()].find((entry) => entry.wanted === wanted);
  }

  private use(entry: Entry): Connection {
    this.entries.set(entry.alias, entry);
    this.current = entry;
    return entry.connection;
  }

  private async open(wanted: string | undefined): Promise<{ connection: Connection; name: string }> {
    const { cwd = process.cwd(), onMessage, onWarnings } = this.options;
    const project = new ProjectView(this.loader(wanted), () => this.saved);
    const { target, environment } = await project.current();
    const onWait = (holder: string) => onMessage?.(`waiting for ${holder}`);
    const connection = new Connection({
      target,
      open: (more) => target.open({ waitMs: BRIEF_WAIT_MS, onWait, ...more }),
      project,
      cwd,
      onWarnings,
    });
    const { name } = environment.target;
    const isNamed = environment.project.targets.has(name) && !wanted?.includes('://');
    return { connection, name: isNamed ? name : target.info.display };
  }
}
