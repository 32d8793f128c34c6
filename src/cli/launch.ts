#!/usr/bin/env node
// Becomes dist/slsb.cjs, the path that npm links and the Python package starts. Node before 22.13 may warn about
// `require` of an ES module, or refuse it.
void import('./main.js');
