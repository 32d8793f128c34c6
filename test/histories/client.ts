/** Another client of the warehouse, which slsb is not told of. */
import { DuckDBInstance } from '@duckdb/node-api';
import pg from 'pg';

export type Query = (sql: string) => Promise<unknown[][]>;

export interface Client {
  /** DuckDB's file is held only while `work` runs. */
  use<T>(work: (query: Query) => Promise<T>): Promise<T>;
  /** Removes what the history left on a server, which would slow the next ones. */
  close(): Promise<void>;
}

export async function connect({ url, schema }: { url: string; schema?: string }): Promise<Client> {
  return schema ? postgresClient(url, schema) : duckdbClient(url.replace('duckdb:///', ''));
}

function duckdbClient(file: string): Client {
  return {
    async use(work) {
      const instance = await DuckDBInstance.create(file, { threads: '1' });
      const connection = await instance.connect();
      try {
        return await work(async (sql) => (await connection.runAndReadAll(sql)).getRowsJS());
      } finally {
        connection.closeSync();
        instance.closeSync();
      }
    },
    close: async () => {},
  };
}

async function postgresClient(url: string, schema: string): Promise<Client> {
  const client = new pg.Client(url);
  await client.connect();
  await client.query(`create schema ${schema}; set search_path = ${schema}`);
  return {
    use: (work) => work(async (text) => (await client.query({ text, rowMode: 'array' })).rows),
    async close() {
      await client.query(`drop schema ${schema} cascade; drop table if exists _slsb.state_${schema}`);
      await client.end();
    },
  };
}
