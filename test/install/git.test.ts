import { cpSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe } from 'vitest';
import { INSTALL_TIMEOUT_MS, Project, ROOT, succeed } from './project.js';
import { testUsable } from './usable.js';

/** Commits the working tree to a new repository, so that changes not yet committed are tested too. */
async function snapshotRepository(target: string) {
  const listed = await succeed(ROOT, ['git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard']);
  const files = listed.split('\0').filter((file) => file !== '' && existsSync(join(ROOT, file)));
  for (const file of files) cpSync(join(ROOT, file), join(target, file));
  const git = [
    'git',
    '-c',
    'user.name=test',
    '-c',
    'user.email=test@example.com',
    '-c',
    'commit.gpgsign=false',
  ];
  for (const args of [['init'], ['add', '.'], ['commit', '-m', 'Snapshot']])
    await succeed(target, [...git, ...args]);
}

describe('installed from a git URL', { timeout: INSTALL_TIMEOUT_MS }, () => {
  let app: Project;
  beforeAll(async () => {
    app = new Project();
    await snapshotRepository(app.outside('repository'));
    await app.install([`git+file://${app.outside('repository')}`]);
  }, INSTALL_TIMEOUT_MS);
  afterAll(() => app.remove());

  testUsable(() => app);
});
