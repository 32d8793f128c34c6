import fs from 'node:fs';
import path from 'node:path';
import { error, MappedText, mapped, messageOf, SlsbError, type Span, type Text } from '../../../diagnostics/index.js';
import { FilePattern, localPath } from '../../../project/index.js';
import {
  type Cell,
  type FileSite,
  mentionedWords,
  type QueryResult,
  quoteString,
  readsOf,
  STANDARD_QUOTING,
  splitStatements,
  Tokens,
} from '../../../sql/index.js';
import { DatabaseError } from '../../database-error.js';
import type { Draft } from '../../draft.js';
import { splitCopy } from '../../postponed-copy.js';
import type { DuckDBDriver } from '../driver/driver.js';
import { escapedPath } from '../driver/project-paths.js';
import { type Move, pathEdit, Relocation, storedKindAt } from '../driver/relocation.js';
import type { DuckDBSettings } from '../settings.js';
import type { HeldFiles } from './held-files.js';

const MAY_EXPORT = /\b(?:copy|export)\b/i;
const NO_ROWS: QueryResult = { columns: [], rows: [] };
const CHANGES_DEFINITION = ['comment', 'alter', 'drop'];

/**
 * Keeps a draft's `COPY … TO` and `EXPORT DATABASE` from showing until it is published. A local file is written
 * elsewhere and moved. What cannot be moved, such as a URL or a pipe, is written at the end from a copy of the rows.
 */
export class Exports {
  private readonly postponed: { readonly destination: string; readonly statement: Text }[] = [];
  /** Views and macros that name a held file for now, and what was done to them since. Repeated once it is in place. */
  private readonly repeated: Text[] = [];
  private readonly repeatedNames = new Set<string>();

  constructor(
    private readonly driver: DuckDBDriver,
    private readonly settings: DuckDBSettings,
    private readonly files: HeldFiles,
    private readonly draft: Pick<Draft, 'query' | 'createTemporary'>,
  ) {}

  get areWaiting(): boolean {
    return !this.files.isEmpty || this.postponed.length > 0;
  }

  /** Runs the text if it writes a file, and else gives nothing. */
  take(text: Text, parameters: readonly Cell[] = []): Promise<QueryResult> | undefined {
    if (!MAY_EXPORT.test(String(text))) return undefined;
    const statements = splitStatements(text, STANDARD_QUOTING).filter(({ commentOnly }) => !commentOnly);
    const all = statements.map((statement) => new Tokens(statement.text, STANDARD_QUOTING));
    const [first, second] = all;
    const exported = all.map((tokens) => readsOf(tokens).exported).find(Boolean);
    if (!first || !exported) return undefined;
    return second ? this.oneByOne(all) : this.write(first, { use: 'write', ...exported }, parameters);
  }

  /** The statement, reading the files as this draft has left them. */
  seenBy(statement: Text, parameters?: readonly Cell[]): Promise<MappedText> {
    return this.relocation().throughViews(MappedText.from(statement), parameters);
  }

  /** `seenBy`, for a statement that is then run. */
  async beforeRunning(statement: Text, parameters?: readonly Cell[]): Promise<Text> {
    const tokens = new Tokens(statement, STANDARD_QUOTING);
    const sent = await this.seenBy(tokens.source, parameters);
    const kind = storedKindAt(tokens);
    if (kind !== undefined && sent !== tokens.source) {
      const name = tokens.skip(kind + 1, 'if', 'not', 'exists');
      const modifiers = tokens.slice({ from: tokens.skip(1, 'or', 'replace'), to: kind + 1 });
      this.repeatedNames.add(tokens.identifier(tokens.nameEnd(name) - 1).text.toLowerCase());
      this.repeated.push(mapped`CREATE OR REPLACE ${modifiers} ${tokens.source.slice(tokens.start(name))}`);
    } else if (this.repeated.length > 0 && CHANGES_DEFINITION.includes(tokens.key(0))) {
      const isAbout = mentionedWords(tokens.sql, STANDARD_QUOTING).some((word) => this.repeatedNames.has(word));
      if (isAbout) this.repeated.push(statement);
    }
    return sent;
  }

  /** Has a statement define the view `name` once everything is written. */
  repeat(name: string, statement: Text): void {
    this.repeatedNames.add(name.toLowerCase());
    this.repeated.push(statement);
  }

  /** Files come before the commit: after a crash in between, the node is still stale and writes them again. */
  async publish(commit: () => Promise<void>): Promise<void> {
    await this.driver.execute('SELECT 1');
    await asRefusal(undefined, () =>
      this.files.publish(async () => {
        for (const { statement } of this.postponed) await this.driver.query(statement);
        for (const statement of this.repeated) await this.driver.query(statement);
        await commit();
      }),
    );
  }

  discard(): void {
    this.files.clear();
  }

  private async oneByOne(statements: readonly Tokens[]): Promise<QueryResult> {
    let result = NO_ROWS;
    for (const { source } of statements) result = await this.draft.query(source);
    return result;
  }

  private async write(tokens: Tokens, site: FileSite, parameters: readonly Cell[]): Promise<QueryResult> {
    const span = tokens.source.spanOf(site.start, site.end);
    const destination = await this.relocation().valueAt(tokens, site, parameters);
    if (typeof destination !== 'string') throw new DatabaseError(error('this does not give a path', { span }));
    const to = (file: string) => tokens.source.edit([pathEdit(tokens, site, quoteString(file))]);
    const place = localPath(destination, this.settings.root);
    return asRefusal(span, async () => {
      if (place === undefined || isStream(place)) return this.postpone(to(destination), destination);
      return this.files.write(place, async (standIn) => {
        const sent = await this.seenBy(to(standIn), parameters);
        const result = await this.driver.query(sent, parameters).catch((thrown: unknown) => {
          throw this.withRealPaths(thrown);
        });
        const isFile = fs.statSync(standIn, { throwIfNoEntry: false })?.isFile();
        if (isFile && !this.files.hasFolder(path.dirname(place))) {
          throw new DatabaseError(error(`cannot write ${destination}: its folder does not exist`, { span }));
        }
        if (tokens.key(0) === 'export') this.mendScripts(standIn);
        return result;
      });
    });
  }

  private async postpone(statement: MappedText, destination: string): Promise<QueryResult> {
    const name = `_slsb_export_${this.postponed.length}`;
    const split = splitCopy(new Tokens(statement, STANDARD_QUOTING), name);
    if (split) await this.draft.createTemporary(name, split.rows);
    this.postponed.push({ destination, statement: split?.copy ?? statement });
    return NO_ROWS;
  }

  /** The scripts of EXPORT DATABASE name each table's file, and hold the SQL of views. */
  private mendScripts(folder: string): void {
    const inString = (file: string) => quoteString(file).slice(1, -1);
    for (const script of ['load.sql', 'schema.sql'].map((name) => path.join(folder, name))) {
      const sql = this.files.withRealPaths(fs.readFileSync(script, 'utf8'), inString);
      fs.writeFileSync(script, this.files.withRealPaths(sql, escapedPath));
    }
  }

  private withRealPaths(thrown: unknown): unknown {
    if (!(thrown instanceof DatabaseError) || !thrown.diagnostics[0]) return thrown;
    const diagnostic = { ...thrown.diagnostics[0], message: this.files.withRealPaths(thrown.message) };
    return new DatabaseError(diagnostic, thrown.transient, thrown.missingRelation);
  }

  private relocation(): Relocation {
    return new Relocation((sql) => this.driver.queryAsWritten(sql), this.settings.schema, this.move);
  }

  private readonly move: Move = async (file, use, span) => {
    if (use === 'write') return undefined;
    const pattern = FilePattern.of(file, this.settings.root);
    if (!pattern) {
      const fixed = file.split(/[*?[]/)[0] ?? file;
      const overlaps = (written: string) => file.startsWith(written) || (fixed !== file && written.startsWith(fixed));
      if (!this.postponed.some(({ destination }) => overlaps(destination))) return undefined;
      const message = 'this reads a remote file that is written only when its node is published';
      throw new DatabaseError(error(message, { span, hint: 'read the table that is exported instead' }));
    }
    const base = await asRefusal(span, () => this.files.viewOf(pattern));
    return base && path.join(use === 'read' ? escapedPath(base) : base, ...pattern.rest);
  };
}

function isStream(place: string): boolean {
  const stats = fs.statSync(place, { throwIfNoEntry: false });
  return /^\/dev\/(?:std|fd\/)/.test(place) || (stats !== undefined && !stats.isFile() && !stats.isDirectory());
}

/** A failure of the file system is the statement's, not a fault in slsb. */
async function asRefusal<T>(span: Span | undefined, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (thrown) {
    if (thrown instanceof SlsbError || !(thrown instanceof Error && 'syscall' in thrown)) throw thrown;
    throw new DatabaseError(error(`cannot write a file: ${messageOf(thrown)}`, { span }));
  }
}
