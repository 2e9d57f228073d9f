import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { promisify } from 'node:util';
import * as library from 'shmcache';
import { describe, expect, test } from 'vitest';
import { tempDir } from './support/segments.js';

const ROOT = new URL('..', import.meta.url);
const read = (path) => readFileSync(new URL(path, ROOT), 'utf8');
const page = read('docs/api.md');
const examplesIn = (text) => [...text.matchAll(/```js\n(.*?)```/gs)].map(([, code]) => code);

function run(code) {
  const env = { ...process.env, SHMCACHE_DIR: tempDir() };
  return promisify(execFile)(process.execPath, ['--input-type=module', '--eval', code], { cwd: ROOT, env });
}

describe.each(['docs/guide.md', 'docs/api.md'])('%s', (path) => {
  const [opening, ...examples] = examplesIn(read(path));

  test.each(examples.map((code) => [code.split('\n')[0], code]))('the example runs: %s', async (_, code) => {
    expect(code).toContain('assert');
    expect(await run(opening + code)).toEqual({ stdout: '', stderr: '' });
  });
});

test("the README's example runs", async () => {
  const [example] = examplesIn(read('README.md'));
  expect(await run(example)).toEqual({ stdout: 'one worker at a time\n', stderr: '' });
});

test('the reference names every export, member and error code', () => {
  const { ShmCache } = library;
  const members = [ShmCache, ShmCache.prototype].flatMap((each) => Object.getOwnPropertyNames(each));
  const codes = [...read('packages/core/src/errors.ts').matchAll(/'([A-Z_]+)'/g)].map(([, code]) => code);
  const names = [...Object.keys(library), ...members, ...codes];
  const internal = ['length', 'prototype', 'constructor'];
  expect(
    names.filter((name) => !internal.includes(name) && !new RegExp(`[\`.]${name}\\b`).test(page)),
  ).toEqual([]);
});

test("the reference's counters are the engine's", () => {
  const rows = library.COUNTERS.map(({ name, unit, meaning }) => `| \`${name}\` | ${unit} | ${meaning} |`);
  expect(page.replaceAll(/ +/g, ' ')).toContain(rows.join('\n'));
});
