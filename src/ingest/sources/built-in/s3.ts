import { addAbortSignal, Readable } from 'node:stream';
import type { ListObjectsV2CommandInput, S3Client } from '@aws-sdk/client-s3';
import picomatch from 'picomatch';
import { fail, SlsbError } from '../../../diagnostics/index.js';
import { save } from '../files/save.js';
import { tooLarge, tooManyPages } from '../limits.js';
import {
  failConnection,
  isPassingStatus,
  PassingFailure,
  parseRetryAfter,
  retrying,
  watchingSilence,
} from '../network/retry.js';
import type { SourceFile, SourceFunction, SourceTools } from '../source-function.js';
import { Values } from '../values.js';

const EXAMPLE = "s3('s3://bucket/folder/file.parquet')";
const MAX_OBJECTS = 10_000;

type Sdk = typeof import('./s3-client.js');

export const s3: SourceFunction = {
  parameters: ['url'],
  settings: ['endpoint', 'region', 'profile', 'path_style', 'anonymous', 'instance_metadata'],
  defaults: { concurrency: 4 },
  async fetch(args, tools) {
    const [, name, key] = /^s3a?:\/\/([\w.-]+)\/(.+)$/is.exec(new Values(args).required('url', EXAMPLE)) ?? [];
    if (!name || !key) fail('the URL must name a bucket and a key', { hint: `for example, ${EXAMPLE}` });
    // A call that the cache answers never gets here, and so never loads the SDK.
    const sdk = await import('./s3-client.js');
    const client = sdk.openClient(tools);
    try {
      const bucket = new Bucket(sdk, client, name, tools);
      const files: SourceFile[] = [];
      for (const match of /\*|\/$/.test(key) ? await bucket.list(key) : [key]) files.push(await bucket.get(match));
      return { files };
    } finally {
      client.destroy();
    }
  },
};

class Bucket {
  constructor(
    private readonly sdk: Sdk,
    private readonly client: S3Client,
    private readonly name: string,
    private readonly tools: SourceTools,
  ) {}

  /** The keys that a pattern with `*`, or a folder's name, stands for. Markers such as `_SUCCESS` are left out. */
  async list(written: string): Promise<string[]> {
    const { maxPages, maxSize } = this.tools.limits;
    const pattern = written.endsWith('/') ? `${written}**` : written;
    const start = pattern.indexOf('*');
    const matches = picomatch(pattern.replace(/[^\w*/.=-]/g, '\\$&'));
    const keys: string[] = [];
    let [token, size]: [string | undefined, number] = [undefined, 0];
    for (let pages = 0; pages === 0 || token; pages++) {
      if (pages === maxPages) tooManyPages(maxPages);
      const input: ListObjectsV2CommandInput = {
        Bucket: this.name,
        Prefix: pattern.slice(0, start),
        ContinuationToken: token,
      };
      const page = await this.attempt(written, (abortSignal) =>
        this.client.send(new this.sdk.ListObjectsV2Command(input), { abortSignal }),
      );
      for (const { Key: key = '', Size: bytes = 0 } of page.Contents ?? []) {
        if (!matches(key) || /\/$|(^|\/)[_.]/.test(key.slice(key.lastIndexOf('/', start) + 1))) continue;
        keys.push(key);
        size += bytes;
      }
      if (keys.length > MAX_OBJECTS) fail(`more than ${MAX_OBJECTS} objects match ${this.urlOf(written)}`);
      if (size > maxSize) tooLarge(this.urlOf(written), maxSize);
      token = page.NextContinuationToken;
      if (page.IsTruncated && !token) fail(`the listing of ${this.urlOf(written)} is incomplete`);
    }
    return keys.length > 0 ? keys.sort() : fail(`no object matches ${this.urlOf(written)}`);
  }

  get(key: string): Promise<SourceFile> {
    const { tools } = this;
    const name = this.urlOf(key);
    return this.attempt(key, async (abortSignal, progress) => {
      const command = new this.sdk.GetObjectCommand({ Bucket: this.name, Key: key });
      const {
        Body: body,
        ContentLength: length,
        ContentType: contentType,
      } = await this.client.send(command, { abortSignal });
      if (!(body instanceof Readable)) return fail(`${name} came without a body`);
      if (Number(length) > tools.limits.maxSize) tooLarge(name, tools.limits.maxSize);
      return { file: await save(addAbortSignal(abortSignal, body), name, tools, progress), name, contentType };
    });
  }

  private attempt<T>(key: string, work: (signal: AbortSignal, progress: () => void) => Promise<T>): Promise<T> {
    const url = this.urlOf(key);
    const explain = (thrown: unknown): never => {
      if (thrown instanceof SlsbError) throw thrown;
      if (!(thrown instanceof this.sdk.S3ServiceException)) return failConnection(thrown, url);
      const status = thrown.$metadata.httpStatusCode;
      const message = `cannot get ${url}: ${thrown.message.replace(/\.$/, '')} (${status} ${thrown.name})`;
      const retryAfter = parseRetryAfter(thrown.$response?.headers['retry-after']);
      if (isPassingStatus(status)) throw new PassingFailure(message, { status, retryAfter });
      return fail(message, {
        hint: status === 403 ? 'check the credentials, and that they may read this key' : undefined,
      });
    };
    return retrying(this.tools, () =>
      watchingSilence(this.tools, url, (signal, progress) => work(signal, progress).catch(explain)),
    );
  }

  private urlOf(key: string): string {
    return `s3://${this.name}/${key}`;
  }
}
