import fs from 'node:fs';
import path from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { DuckDBInstance } from '@duckdb/node-api';
import type { Database } from './database.js';

const FILE = 'warehouse.duckdb';
const PACKED = 'warehouse.gz';

export const duckdb: Database = {
  async create() {},

  async dump(project) {
    return { file: PACKED, content: gzipSync(fs.readFileSync(project.path(FILE)), { level: 9 }) };
  },

  async restore(project, folder) {
    project.write({ [FILE]: gunzipSync(fs.readFileSync(path.join(folder, PACKED))) });
  },

  /** A seal is the file's modification time, in hundredths of a millisecond. */
  async settle(project) {
    const file = project.path(FILE);
    const bytes = fs.readFileSync(file);
    const [seal] = await this.query(project, "SELECT body FROM _slsb.state_main WHERE kind = 'seal' ORDER BY seq DESC");
    fs.writeFileSync(file, bytes);
    if (seal) fs.utimesSync(file, new Date(), Number(JSON.parse(String(seal[0]))) / 100_000);
  },

  async query(project, sql) {
    const instance = await DuckDBInstance.create(project.path(FILE));
    const connection = await instance.connect();
    try {
      return (await connection.runAndReadAll(sql)).getRowsJS();
    } finally {
      connection.closeSync();
      instance.closeSync();
    }
  },
};
