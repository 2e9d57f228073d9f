import { join } from 'node:path';
import { expect, test } from 'vitest';
import { type Project, ROOT } from './project.js';

const TYPED_USE = `
  import { ShmCache, ShmCacheError } from 'shmcache';
  const cache = ShmCache.open<{ id: number }>('app', { size: '1MiB' });
  export const id: number | undefined = cache.get('user')?.id;
  export const isClosed = (error: unknown) => error instanceof ShmCacheError && error.code === 'CLOSED';
  // @ts-expect-error -- so the types are not \`any\`
  cache.set('user', 'not a user');
`;

/** What an empty project must get, however the package came. */
export function testUsable(project: () => Project): void {
  test('import, require and the command share one segment', async () => {
    const app = project();
    app.write(
      'write.mjs',
      `import { ShmCache } from 'shmcache'; ShmCache.open('app', { size: '1MiB' }).set('a', 'from import');`,
    );
    app.write('read.cjs', `console.log(require('shmcache').ShmCache.attach('app').get('a'));`);
    await app.succeed(['node', 'write.mjs']);
    expect(await app.execute(['node', 'read.cjs'])).toEqual({
      status: 0,
      stdout: 'from import\n',
      stderr: '',
    });
    expect(await app.execute([app.path('node_modules/.bin/shmcache'), 'get', 'app', 'a'])).toEqual({
      status: 0,
      stdout: 'from import',
      stderr: '',
    });
  });

  test('the stress command finds its workers', async () => {
    const app = project();
    const stress = ['stress', '--workers', '2', '--duration', '200ms', '--size', '4MiB', '--json'];
    const report = JSON.parse(await app.succeed([app.path('node_modules/.bin/shmcache'), ...stress]));
    expect(report).toMatchObject({ badValues: 0, verified: true });
  });

  test('types reach ES modules and CommonJS', async () => {
    await expectTypes(project(), ['--module', 'node16'], ['esm.mts', 'commonjs.cts']);
  });
}

export async function expectTypes(app: Project, flags: string[], files: string[], more = ''): Promise<void> {
  for (const file of files) app.write(file, TYPED_USE + more);
  const tsc = [
    'node',
    join(ROOT, 'node_modules/typescript/bin/tsc'),
    '--noEmit',
    '--strict',
    '--target',
    'es2020',
    '--lib',
    'es2020',
    // The project has no @types/node of its own.
    ...['--typeRoots', join(ROOT, 'node_modules/@types'), '--types', 'node'],
  ];
  expect(await app.execute([...tsc, '--skipDefaultLibCheck', ...flags, ...files])).toMatchObject({
    status: 0,
    stdout: '',
  });
}
