import os from 'node:os';
import path from 'node:path';
import { S3Client, type S3ClientConfig } from '@aws-sdk/client-s3';
import { fromHttp, fromIni, fromInstanceMetadata, fromTokenFile } from '@aws-sdk/credential-providers';
import { fail, messageOf } from '../../../diagnostics/index.js';
import { isMapping } from '../../../project/index.js';
import type { SourceTools } from '../source-function.js';
import { Values } from '../values.js';

// Taken by name, so that the bundle leaves out the rest of the SDK.
export { GetObjectCommand, ListObjectsV2Command, S3ServiceException } from '@aws-sdk/client-s3';

type Provider = Extract<S3ClientConfig['credentials'], (...args: never[]) => unknown>;

type Credentials = Awaited<ReturnType<Provider>>;

const SHORTEST_REAL_KEY = 8;

export function openClient(tools: SourceTools): S3Client {
  const { env } = tools;
  const settings = Values.ofSettings('s3', tools.settings);
  const endpoint =
    settings.url('endpoint') ?? tools.variable('AWS_ENDPOINT_URL_S3') ?? tools.variable('AWS_ENDPOINT_URL');
  // The SDK has no other switch for its notice about later releases, which slsb's users can do nothing about.
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';
  const anonymous: S3ClientConfig = {
    credentials: { accessKeyId: '', secretAccessKey: '' },
    signer: { sign: async (request) => request },
  };
  return new S3Client({
    endpoint,
    // Both are always given, since the SDK may ask the instance metadata service to fill them in.
    region: settings.text('region') ?? (env.AWS_REGION || env.AWS_DEFAULT_REGION || 'us-east-1'),
    defaultsMode: 'standard',
    followRegionRedirects: true,
    forcePathStyle: settings.flag('path_style') ?? endpoint !== undefined,
    maxAttempts: 1,
    ...(settings.flag('anonymous') ? anonymous : { credentials: credentialChain(settings, tools) }),
  });
}

/** AWS's usual order. The SDK's own chain would read the process's environment and always end at the metadata service. */
function credentialChain(settings: Values, tools: SourceTools): Provider {
  const { env } = tools;
  const [profile, asksInstance] = [settings.text('profile'), settings.flag('instance_metadata')];
  const hidden = (found: Credentials) => {
    // Local servers take keys such as "test", and masking that word would damage all output.
    const values = [found.accessKeyId, found.secretAccessKey, found.sessionToken ?? ''];
    for (const value of values) if (value.length >= SHORTEST_REAL_KEY) tools.hide(value);
    return found;
  };
  return async (properties) => {
    const { AWS_ACCESS_KEY_ID: accessKeyId, AWS_SECRET_ACCESS_KEY: secretAccessKey } = env;
    if (!profile && accessKeyId) {
      if (!secretAccessKey) fail('AWS_ACCESS_KEY_ID is set, but AWS_SECRET_ACCESS_KEY is not');
      return hidden({ accessKeyId, secretAccessKey, sessionToken: env.AWS_SESSION_TOKEN || undefined });
    }
    const folder = path.join(env.HOME || env.USERPROFILE || os.homedir(), '.aws');
    const named = profile ?? tools.variable('AWS_PROFILE');
    const chain: Provider[] = [
      fromIni({
        profile: named ?? 'default',
        filepath: env.AWS_SHARED_CREDENTIALS_FILE || path.join(folder, 'credentials'),
        configFilepath: env.AWS_CONFIG_FILE || path.join(folder, 'config'),
        ignoreCache: true,
      }),
    ];
    if (env.AWS_WEB_IDENTITY_TOKEN_FILE) {
      chain.push(fromTokenFile({ webIdentityTokenFile: env.AWS_WEB_IDENTITY_TOKEN_FILE, roleArn: env.AWS_ROLE_ARN }));
    }
    if (env.AWS_CONTAINER_CREDENTIALS_RELATIVE_URI || env.AWS_CONTAINER_CREDENTIALS_FULL_URI) chain.push(fromHttp({}));
    if (asksInstance) chain.push(fromInstanceMetadata());
    let cause = '';
    for (const provider of named ? chain.slice(0, 1) : chain) {
      try {
        return hidden(await provider(properties));
      } catch (thrown) {
        cause = messageOf(thrown);
        if (isMapping(thrown) && thrown.tryNextLink === false) break;
      }
    }
    return fail('found no AWS credentials', {
      detail: [cause],
      hint: 'set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or profile, anonymous or instance_metadata under source_functions.s3',
    });
  };
}
