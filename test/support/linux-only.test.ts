import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { LINUX_ONLY } from './linux-only.js';

test.for(Object.keys(LINUX_ONLY))('%s is still there', (entry) => {
  const [file, name = 'test'] = entry.split(' > ');
  expect(readFileSync(new URL(`../../${file}`, import.meta.url), 'utf8')).toContain(name);
});
