#!/usr/bin/env node
// CommonJS, by the package.json beside it: a command need not wait for the ES module loader to start.

module.require('../dist/cli/launch.cjs').launch(process.argv.slice(2));
