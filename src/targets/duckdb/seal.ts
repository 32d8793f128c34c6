import fs from 'node:fs';
import type { Seal } from '../target.js';
import type { DuckDBDriver } from './driver/driver.js';

/**
 * A file is sealed by setting its modification time, under the lock, to a moment just past. Any later write gives it a
 * later time or leaves a write-ahead log. A file system that cannot keep the moment exactly only ever breaks the seal.
 */
export function sealOf(file: string, connect: () => Promise<DuckDBDriver>): Seal {
  const stat = (name: string) => fs.statSync(name, { bigint: true, throwIfNoEntry: false });
  const real = fs.realpathSync(file);
  const hasLog = [file, real].some((name) => stat(`${name}.wal`)?.size);
  const modified = hasLog ? undefined : stat(file)?.mtimeNs;
  return {
    // Node sets times through a double, which may miss by a microsecond.
    found: modified === undefined ? undefined : String((modified + 5000n) / 10_000n),
    async set(record) {
      // Half a millisecond off the clock's ticks, where no coarser clock lands.
      const moment = (Date.now() - 1) * 100 + 50;
      await record(String(moment));
      const driver = await connect();
      try {
        await driver.execute('CHECKPOINT');
        fs.utimesSync(file, new Date(), moment / 100_000);
      } catch {
        // Without the seal, the next build reads the tables.
      } finally {
        await driver.close();
      }
    },
  };
}
