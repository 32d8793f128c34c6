import fs from 'node:fs';
import path from 'node:path';
import * as tar from 'tar';
import { fail, messageOf, type Span } from '../../diagnostics/index.js';
import { isProjectRoot } from '../project/root.js';

const MOST_BYTES = 1024 ** 3;
const MOST_ENTRIES = 50_000;

/** Unpacks a tar archive into `folder`, and gives the package's folder in it. Links and devices are left out. */
export async function unpack(archive: Buffer, folder: string, span: Span): Promise<string> {
  let [bytes, entries] = [0, 0];
  fs.mkdirSync(folder, { recursive: true });
  try {
    const unpacker = new tar.UnpackSync({
      cwd: folder,
      strict: true,
      preserveOwner: false,
      filter(name, entry) {
        bytes += entry.size;
        if (bytes > MOST_BYTES || ++entries > MOST_ENTRIES) throw new Error('it holds over 1 GiB or 50,000 files');
        if (path.win32.isAbsolute(name) || name.split(/[\\/]/).includes('..'))
          throw new Error(`"${name}" lies outside it`);
        if (entry.mode !== undefined) entry.mode &= 0o755;
        return 'type' in entry && ['File', 'OldFile', 'Directory'].includes(entry.type);
      },
    });
    await new Promise((resolve, reject) => unpacker.on('error', reject).on('end', resolve).end(archive));
  } catch (thrown) {
    fail(`cannot unpack this package's archive: ${messageOf(thrown)}`, { span }, 'failed');
  }
  const inside = fs.readdirSync(folder).map((name) => path.join(folder, name));
  return [folder, ...inside].find(isProjectRoot) ?? folder;
}
