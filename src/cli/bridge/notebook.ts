import fs from 'node:fs';
import path from 'node:path';
import { didYouMean, fail } from '../../diagnostics/index.js';
import { type Consumed, lastResult } from '../../explore/answers.js';
import { withoutTemplates } from '../../explore/table-name.js';
import { type Connection, type ExploreOptions, type Explorer, explore, type Names, plotting } from '../../index.js';
import { STANDARD_QUOTING, tokenize } from '../../sql/index.js';
import { complete } from '../shell/completion.js';
import { tableOf } from './frames.js';
import type { Request, Turn } from './protocol.js';
import { scopeOf } from './scope.js';
import { Scratch } from './scratch.js';
import { resultWriter, type SentColumn } from './transfer.js';

type Of<Op> = Extract<Request, { op: Op }>;

/** Completion asks at every key, so names are kept this long, or until a statement runs. */
const NAMES_FRESH_MS = 5000;

/** What each request of a notebook does. */
export class Notebook {
  private readonly explorer: Promise<Explorer>;
  private readonly scratch: Scratch;
  private readonly place: { cwd: string; readonly env: Record<string, string | undefined> };
  private names: { readonly names: Names; readonly readAt: number } | undefined;
  private warnedOfLock = false;

  constructor(
    private readonly folder: string,
    private readonly options: ExploreOptions,
  ) {
    // The explorer reads these for each new connection, so it follows the notebook's %cd and %env.
    const place = { ...options, cwd: options.cwd ?? process.cwd(), env: { ...options.env } };
    this.place = place;
    this.explorer = explore(place);
    this.scratch = new Scratch(folder);
  }

  async perform(request: Request, turn: Turn): Promise<object> {
    const explorer = await this.explorer;
    if (request.op !== 'complete') this.names = undefined;
    switch (request.op) {
      case 'place':
        this.place.cwd = request.cwd;
        for (const name of Object.keys(this.place.env)) delete this.place.env[name];
        Object.assign(this.place.env, request.env);
        return {};
      case 'connect':
        await explorer.connect(request);
        return { connections: explorer.connections() };
      case 'connections':
        return { connections: explorer.connections() };
      case 'close':
        await explorer.disconnect(request.alias);
        return { connections: explorer.connections() };
      case 'run':
        return this.run(await explorer.connection(), request, turn);
      case 'save': {
        const { snippet, sql, name } = request;
        const scope = await scopeOf(await explorer.connection(), request, turn, this.scratch);
        await explorer.saveSnippet(snippet, sql, { ...scope, name });
        return { snippets: [...explorer.snippets] };
      }
      case 'restore':
        await explorer.saveSnippet(request.snippet, withoutTemplates(request.sql));
        return {};
      case 'forget': {
        const hint = didYouMean(request.snippet, explorer.snippets.keys());
        if (!explorer.forgetSnippet(request.snippet)) fail(`there is no snippet "${request.snippet}"`, { hint });
        return { snippets: [...explorer.snippets] };
      }
      case 'persist': {
        const connection = await explorer.connection();
        const data = await tableOf(request.frame, connection, this.scratch);
        return { rows: await connection.load(request.table, data, { mode: request.mode, signal: turn.signal }) };
      }
      case 'plot':
        return this.plot(await explorer.connection(), request, turn);
      case 'tables':
        return { tables: (await (await explorer.connection()).names(turn.signal)).tables };
      case 'complete':
        return this.complete(await explorer.connection(), request, turn);
      case 'comment': {
        const connection = explorer.connections().some(({ current }) => current)
          ? await explorer.connection()
          : undefined;
        const quoting = connection?.target.dialect.quoting ?? STANDARD_QUOTING;
        const comment = tokenize(request.sql, quoting).find(({ kind }) => kind === 'comment');
        return { comment: comment ? request.sql.slice(comment.start) : '' };
      }
      case 'cancel':
        return {};
    }
  }

  async close(): Promise<void> {
    await (await this.explorer).close();
    await this.scratch.close();
  }

  private async run(connection: Connection, request: Of<'run'>, turn: Turn): Promise<object> {
    const { id, sql, name, limit } = request;
    const file = path.join(this.folder, `result-${id}.parquet`);
    const writer = resultWriter(connection.target, this.scratch, { file, limit, signal: turn.signal });
    const outcome: Consumed<SentColumn[]> = {};
    try {
      const options = { ...(await scopeOf(connection, request, turn, this.scratch)), name };
      await connection.run(sql, options, (script) => lastResult(script, writer, outcome));
    } catch (thrown) {
      fs.rmSync(file, { force: true });
      throw thrown;
    }
    if (connection.locksFile && !this.warnedOfLock) {
      this.options.onMessage?.('the database file stays locked until the transaction or temporary object ends');
    }
    this.warnedOfLock = connection.locksFile;
    return outcome.value?.length ? { file, columns: outcome.value } : { changed: outcome.changed };
  }

  private async plot(connection: Connection, request: Of<'plot'>, turn: Turn): Promise<object> {
    const { computePlot, drawPlot, pictureFormatOf, savePlot } = await plotting();
    const { kind, table, columns, bins, title, output } = request;
    if (output !== undefined) pictureFormatOf(output);
    const scope = await scopeOf(connection, { ...request, sql: '', name: table }, turn, this.scratch);
    const figures = await computePlot(connection, { ...scope, kind, table, columns, bins, title });
    if (output !== undefined) await savePlot(figures, output);
    return { figures, svg: String(await drawPlot(figures, 'svg')) };
  }

  private async complete(connection: Connection, request: Of<'complete'>, { signal }: Turn): Promise<object> {
    if (!this.names || Date.now() - this.names.readAt > NAMES_FRESH_MS) {
      this.names = { names: await connection.names(signal), readAt: Date.now() };
    }
    const { tables, metrics } = this.names.names;
    // IPython keeps earlier outputs under names such as _3.
    const frames = request.frames.flatMap((name) => (name.startsWith('_') ? [] : { name, kind: 'frame', columns: [] }));
    const names = { tables: [...tables, ...frames], metrics };
    const [matches, word] = complete(request.before, request.sql, names, connection.target.dialect.quoting);
    return { matches, word };
  }
}
