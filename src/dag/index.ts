export { components } from './components.js';
export * from './cycles.js';
export * from './graph.js';
export * from './select.js';
