export * from './abort.js';
export * from './diagnostic.js';
export * from './format.js';
export * from './mapped-text.js';
export * from './secrets.js';
export * from './source-file.js';
export * from './suggest.js';
