import { execFileSync } from 'node:child_process';
import { ShmRateLimitStore } from 'shmcache/express-rate-limit';
import { ShmSessionStore } from 'shmcache/express-session';
import { KeyvShm } from 'shmcache/keyv';
import { expect, test } from 'vitest';
import { openCache } from '../support/segments.js';
import { projectPath } from './support/processes.js';

test('each subpath exports its one name, to import and to require alike', () => {
  const script = `
    for (const path of ['keyv', 'express-rate-limit', 'express-session', 'redis', 'testing']) {
      const required = require('shmcache/' + path);
      import('shmcache/' + path).then((imported) => {
        for (const name in imported) console.log(path, name, imported[name] === required[name]);
      });
    }`;
  const output = execFileSync(process.execPath, ['--no-experimental-require-module', '-e', script], {
    cwd: projectPath(''),
    encoding: 'utf8',
  });
  expect(output.trim().split('\n').sort()).toEqual([
    'express-rate-limit ShmRateLimitStore true',
    'express-session ShmSessionStore true',
    'keyv KeyvShm true',
    'redis RedisTier true',
    'testing isolateCaches true',
  ]);
});

test.each([KeyvShm, ShmRateLimitStore, ShmSessionStore])('$name names a bad argument', (Store) => {
  const cache = openCache();
  expect(() => new Store({ cache } as never)).toThrow(/cache must be a ShmCache/);
  expect(() => new Store(cache, null as never)).toThrow(/options must be an object/);
  expect(() => new Store(cache, { prefx: 'a' } as never)).toThrow(/no option .prefx./);
  expect(() => new Store(cache, { prefix: 1 } as never)).toThrow(/prefix must be a string/);
  expect(() => new Store(cache, { prefix: '' })).toThrow(/prefix must not be empty/);
});
