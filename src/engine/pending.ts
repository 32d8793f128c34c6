import type { DraftFiles } from '../targets/index.js';

declare module '../project/node.js' {
  interface MaterializationTraits {
    readonly storedAs?: 'materialized view' | 'function';
    readonly writesFile?: boolean;
    readonly alwaysBuilt?: string;
  }
}
declare module '../project/project.js' {
  interface Project {
    readonly python?: string;
  }
}
declare module '../targets/draft.js' {
  interface Draft {
    readonly files?: DraftFiles;
  }
}
