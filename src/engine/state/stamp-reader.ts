import type { Text } from '../../diagnostics/index.js';
import type { Session, Warehouse } from '../../targets/index.js';

/** From this many relations on, a second session saves more than it costs to open. */
const SHARED_FROM = 200;

export type StampReader = Pick<Session, 'stamps'>;

/** Reads many stamps on two sessions. `setup` makes the second like the first. */
export function sharingReader(warehouse: Warehouse, session: Session, setup: readonly Text[] = []): StampReader {
  return {
    async stamps(relations) {
      if (relations.length < SHARED_FROM) return session.stamps(relations);
      const half = Math.ceil(relations.length / 2);
      const onSecond = async () => {
        const second = await warehouse.connect();
        try {
          for (const statement of setup) await second.query(statement);
          return await second.stamps(relations.slice(half));
        } finally {
          await second.close();
        }
      };
      const [first, rest] = await Promise.all([
        session.stamps(relations.slice(0, half)),
        onSecond().catch(() => undefined),
      ]);
      // A server may have no connection to spare.
      return [...first, ...(rest ?? (await session.stamps(relations.slice(half))))];
    },
  };
}
