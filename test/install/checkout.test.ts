import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ESLint } from 'eslint';
import ts from 'typescript-eslint';
import { describe, expect, test } from 'vitest';
import { openCache, tempDir } from '../support/segments.js';
import { execute, ROOT } from './project.js';

describe('npm run shmcache', () => {
  test("prints only the command's output, exits as it does, and keeps the user's directory", async () => {
    const dir = tempDir();
    const cache = openCache({ dir });
    const shmcache = (...args) =>
      execute(dir, ['npm', '--prefix', ROOT, 'run', '-s', 'shmcache', '--', ...args, '--dir', '.']);
    writeFileSync(join(dir, 'value.txt'), 'two words');

    expect(await shmcache('set', 'test', 'a key', '--file', 'value.txt')).toMatchObject({ status: 0 });
    expect(cache.has('a key')).toBe(true);
    expect(await shmcache('get', 'test', 'a key')).toEqual({ status: 0, stdout: 'two words', stderr: '' });
    expect(await shmcache('get', 'test', 'missing')).toMatchObject({ status: 1, stdout: '' });
    expect(await shmcache('get')).toMatchObject({ status: 2, stdout: '' });
  });
});

describe('ESLint', () => {
  const eslint = new ESLint({ cwd: ROOT, overrideConfig: ts.configs.disableTypeChecked });
  async function brokenRules(name, code) {
    const [{ messages }] = await eslint.lintText(code, { filePath: `packages/${name}/src/example.ts` });
    return messages.map((message) => message.ruleId);
  }

  test('lets the command line load the monitor only on demand', async () => {
    expect(await brokenRules('cli', "import '@shmcache/tui';")).toEqual([
      expect.stringContaining('no-restricted-'),
    ]);
    expect(await brokenRules('cli', "await import('@shmcache/tui');")).toEqual([]);
  });
});
