export {};

declare module '../project/project.js' {
  interface Project {
    readonly python?: string;
  }
}
