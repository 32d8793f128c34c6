/** Another client of the warehouse, which slsb is not told of. */
import { DuckDBInstance } from '@duckdb/node-api';
import pg from 'pg';

export type Query = (sql: string) => Promise<unknown[][]>;

/** A query's columns, and its values as the database prints them. */
export interface Shown {
  columns: { name: string; type: string }[];
  rows: unknown[][];
}

export interface Client {
  /** DuckDB's file is held only while `work` runs. */
  use<T>(work: (query: Query, show: (sql: string) => Promise<Shown>) => Promise<T>): Promise<T>;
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
        const query: Query = async (sql) => (await connection.runAndReadAll(sql)).getRowsJS();
        return await work(query, async (sql) => ({
          columns: (await query(`describe ${sql}`)).map(([name, type]) => ({ name: String(name), type: String(type) })),
          rows: await query(`select cast(columns(*) as varchar) from (${sql})`),
        }));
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
  const show = async (text: string) => {
    const { fields, rows } = await client.query({ text, rowMode: 'array', types: { getTypeParser: () => String } });
    return { columns: fields.map(({ name, dataTypeID }) => ({ name, type: String(dataTypeID) })), rows };
  };
  return {
    use: (work) => work(async (text) => (await client.query({ text, rowMode: 'array' })).rows, show),
    async close() {
      await client.query(`drop schema ${schema} cascade; drop table if exists _slsb.state_${schema}`);
      await client.end();
    },
  };
}
