import type { Fields } from '../records/identity.js';

/** The keys of an output that dbt shows in `target`, with their defaults. Passwords and `secrets` are not among them. */
const SHOWN: Readonly<Record<string, Fields>> = {
  duckdb: {
    config_options: null,
    extensions: null,
    settings: null,
    use_credential_provider: null,
    attach: null,
    filesystems: null,
    extension_repositories: null,
    plugins: null,
    disable_transactions: false,
  },
  postgres: {
    connect_timeout: 10,
    role: null,
    search_path: null,
    keepalives_idle: 0,
    sslmode: null,
    sslcert: null,
    sslkey: null,
    sslrootcert: null,
    application_name: 'dbt',
    retries: 1,
  },
};

/** What a profile's output adds to `target`. */
export function targetKeys(type: string, output: Fields): Fields {
  return Object.fromEntries(Object.entries(SHOWN[type] ?? {}).map(([key, usual]) => [key, output[key] ?? usual]));
}
