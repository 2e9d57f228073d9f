#!/usr/bin/env node
import module from 'node:module';

// From Node.js 22 on. It serves only what is loaded afterwards.
module.enableCompileCache?.();
await import('../dist/bundle/shmcache-launch.js');
