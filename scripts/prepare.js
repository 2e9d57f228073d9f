// npm runs this before it packs, when it installs from git, and after `npm install` in a checkout.

import { copyFileSync, mkdirSync, renameSync } from 'node:fs';
import { dirname } from 'node:path';
import { build } from './lib/build.js';
import { inRoot, isCheckout, main } from './lib/project.js';

await main(async () => {
  if (!isCheckout()) return;
  await build();
  const { platformId, unsupportedReason } = await import('../dist/core/native/platform.js');
  if (unsupportedReason() !== undefined) return;
  const prebuild = inRoot('prebuilds', platformId(), 'shmcache.node');
  mkdirSync(dirname(prebuild), { recursive: true });
  // Writing over a library in place would crash the processes that have it loaded.
  const staged = inRoot('build', `prebuild-${process.pid}.node`);
  copyFileSync(inRoot('build/Release/shmcache.node'), staged);
  renameSync(staged, prebuild);
});
