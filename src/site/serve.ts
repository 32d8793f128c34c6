import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { type Diagnostic, diagnosticRecord, error, messageOf, type Secrets, SlsbError } from '../diagnostics/index.js';
import type { OpenProject } from '../engine/index.js';
import { FileWatcher } from '../watch/file-watcher.js';
import { Inputs } from '../watch/inputs.js';
import { collectSite } from './collect.js';
import type { SiteData } from './data.js';
import { pageHtml } from './html.js';
import { PageServer } from './server.js';

export interface ServeOptions {
  /** 0, the default, takes a free one. */
  readonly port?: number;
  /** Called each time the page has been made, with the errors that kept it from being current, and warnings. */
  readonly onRefresh?: (diagnostics: readonly Diagnostic[]) => void;
}

export interface DocsServer {
  readonly url: string;
  close(): Promise<void>;
}

/** An editor's save is often several writes. */
const SETTLE_MS = 50;
const BUILD_POLL_MS = 500;
const MOST_PROBLEMS = 20;

export async function serveDocs(
  root: string,
  secrets: Secrets,
  load: () => Promise<OpenProject>,
  { port = 0, onRefresh }: ServeOptions,
): Promise<DocsServer> {
  const server = new PageServer();
  const inputs = new Inputs(root, new Map());
  let data = emptySite(path.basename(root));
  let work = Promise.resolve();
  let timer: NodeJS.Timeout | undefined;
  let isQueued = false;
  let isClosed = false;

  /** With errors in the project, the page keeps its last good contents and lists them. */
  const refresh = async () => {
    let diagnostics: readonly Diagnostic[];
    try {
      const project = await load();
      await inputs.learn(project, []);
      await watcher.cover();
      const site = await collectSite(project);
      data = site.data;
      diagnostics = [...project.diagnostics, ...site.warnings];
    } catch (thrown) {
      diagnostics = thrown instanceof SlsbError ? thrown.diagnostics : [error(messageOf(thrown))];
    }
    const problems = diagnostics.filter(({ severity }) => severity === 'error').slice(0, MOST_PROBLEMS);
    const version = randomUUID();
    server.show(pageHtml(data, secrets, { version, problems: problems.map(problemLine) }), version);
    onRefresh?.(diagnostics);
  };
  const onError = (problem: unknown) => onRefresh?.([error(messageOf(problem))]);
  const onChange = () => {
    if (isQueued || isClosed) return;
    isQueued = true;
    timer = setTimeout(() => {
      work = work
        .then(() => {
          isQueued = false;
          return isClosed ? undefined : refresh();
        })
        .catch(onError);
    }, SETTLE_MS);
  };
  const watcher = new FileWatcher(root, inputs, { onChange, onError });
  const runResults = path.join(root, 'target', 'run_results.json');
  const onBuild = ({ mtimeMs }: fs.Stats) => mtimeMs > 0 && onChange();
  const close = async () => {
    isClosed = true;
    clearTimeout(timer);
    fs.unwatchFile(runResults, onBuild);
    await work.catch(() => undefined);
    await Promise.all([watcher.close(), server.close()]);
  };

  try {
    fs.watchFile(runResults, { interval: BUILD_POLL_MS }, onBuild);
    work = watcher.cover().then(refresh);
    await work;
    return { url: await server.listen(port), close };
  } catch (thrown) {
    await close();
    throw thrown;
  }
}

function problemLine(diagnostic: Diagnostic): string {
  const { file, line, message } = diagnosticRecord(diagnostic);
  return file === undefined ? message : `${file}${line === undefined ? '' : `:${line}`}: ${message}`;
}

function emptySite(project: string): SiteData {
  const generatedAt = new Date().toISOString();
  return { project, target: '', generatedAt, notices: [], nodes: [], files: [], tables: [], runs: [] };
}
