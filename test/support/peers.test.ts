import { writeFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { describe, expect, test } from 'vitest';
import { startBarePeer } from './peers.js';
import { tempDir } from './segments.js';

describe.for([{ thread: false }, { thread: true }])('a peer with %j', (options) => {
  test('rejects the run in which it dies, and every later one', async () => {
    const peer = startBarePeer(options);
    await expect(peer.run(() => process.exit(7))).rejects.toThrow('The peer ended with 7.');
    await expect(peer.run(() => 1)).rejects.toThrow('The peer ended with 7.');
  });

  test('rejects the run in which it is killed', async () => {
    const peer = startBarePeer(options);
    await peer.ready;
    const endless = peer.run(() => new Promise(() => {}));
    await peer.kill();
    await expect(endless).rejects.toThrow('The peer ended');
  });

  test('finishes its work before it ends', async () => {
    const peer = startBarePeer({ ...options, env: { STATUS: '5' } });
    await peer.run(() => void setTimeout(() => (process.exitCode = Number(process.env.STATUS)), 50));
    expect(await peer.end()).toBe(5);
  });

  test('loads another library, by path or URL, without the addon', async () => {
    const path = `${tempDir()}/other.mjs`;
    writeFileSync(path, 'export const ShmCache = "other";');
    for (const library of [path, pathToFileURL(path), pathToFileURL(path).href]) {
      const loaded = startBarePeer({ ...options, library }).run(({ ShmCache, native }) => [ShmCache, native]);
      expect(await loaded).toEqual(['other', undefined]);
    }
  });
});
