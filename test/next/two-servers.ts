// What holds between any two servers of one build.
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { eventually } from '../support/waiting.js';
import type { Origin } from './origin.js';
import type { Server } from './server.js';

export const AT_ONCE = { expire: 0 };

/** The app's folders. `dynamic`, `unstable-cache` and `use-cache` are rendered for each request, from cached data. */
export const KINDS = ['static', 'route', 'dynamic', 'unstable-cache'];
export const KINDS_WITH_CACHE_COMPONENTS = [...KINDS, 'static-use-cache', 'use-cache'];

export function testTwoServers(
  release: string,
  kinds: string[],
  origin: Origin,
  servers: () => Server[],
): void {
  let names = 0;
  const version = (number: number) => `${release} v${number}`;

  /** A page that both servers have shown, whose data has changed since. */
  async function outdatedPage(kind: string) {
    const [a, b] = servers();
    const name = `${release}-${++names}`;
    const path = `/${kind}/${name}`;
    expect(await a.shows(path)).toBe(version(1));
    // With Cache Components the page is prerendered only after its first response.
    if (kind.startsWith('static')) await eventually(async () => expect(await a.answers(path)).toMatch(/HIT/));
    origin.change(name);
    expect([await b.shows(path), await a.shows(path)]).toEqual([version(1), version(1)]);
    expect(origin.requestsFor(name)).toBe(1);
    return { a, b, name, path };
  }

  test.each(kinds)('%s: a tag that one server expires has expired on both', async (kind) => {
    const { a, b, name, path } = await outdatedPage(kind);
    await a.revalidate({ tag: name, profile: AT_ONCE });
    expect([await b.shows(path), await a.shows(path)]).toEqual([version(2), version(2)]);
    expect(origin.requestsFor(name)).toBe(2);
  });

  test.each(kinds)('%s: and so has a path, and no other', async (kind) => {
    const other = await outdatedPage(kind);
    const { a, b, name, path } = await outdatedPage(kind);
    await a.revalidate({ path });
    expect([await b.shows(path), await a.shows(path)]).toEqual([version(2), version(2)]);
    expect(origin.requestsFor(name)).toBe(2);
    expect(await b.shows(other.path)).toBe(version(1));
  });

  test.each(kinds)('%s: a stale tag is served by both while one of them refreshes it', async (kind) => {
    const { a, b, name, path } = await outdatedPage(kind);
    const answer = origin.hold(name);
    await a.revalidate({ tag: name, profile: 'max' });
    expect(await b.shows(path)).toBe(version(1));
    await eventually(() => expect(origin.requestsFor(name)).toBe(2));
    for (const server of [a, b, a]) expect(await server.shows(path)).toBe(version(1));
    answer();
    for (const server of [a, b])
      await eventually(async () => expect(await server.shows(path)).toBe(version(2)));
    expect(origin.requestsFor(name)).toBe(2);
  });

  test.each(kinds)('%s: a render that began before an expiry is not served after it', async (kind) => {
    const [a, b] = servers();
    const name = `${release}-${++names}`;
    const path = `/${kind}/${name}`;
    const answer = origin.hold(name);
    const slow = a.shows(path);
    await eventually(() => expect(origin.requestsFor(name)).toBe(1));
    origin.change(name);
    await b.revalidate({ tag: name, profile: AT_ONCE });
    answer();
    await slow;
    expect(await b.shows(path)).toBe(version(2));
    // Next.js joins a request to a prerender that its own server still runs.
    await eventually(async () => expect(await a.shows(path)).toBe(version(2)));
    expect(await b.shows(path)).toBe(version(2));
  });

  test('a page that is refreshed does not take stale data for fresh', async () => {
    const { a, b, name, path } = await outdatedPage('static');
    const answer = origin.hold(name);
    await a.revalidate({ tag: name, profile: 'max' });
    // This takes the data's one refresh.
    expect(await a.shows(`/dynamic/${name}`)).toBe(version(1));
    const { headers } = await b.request(path);
    expect([headers.get('x-nextjs-cache'), headers.get('x-next-cache-tags')]).toEqual(['STALE', null]);
    await eventually(() => expect(origin.requestsFor(name)).toBe(3));
    answer();
    await eventually(async () => expect(await a.answers(path)).toBe(`${version(2)} HIT`));
  });

  test("a stale tag has expired on both once its profile's time is up", async () => {
    const { a, b, name, path } = await outdatedPage('static');
    await a.revalidate({ tag: name, profile: { expire: 1 } });
    await sleep(1100);
    expect(await b.shows(path)).toBe(version(2));
  });

  test("the Pages Router's revalidation holds on both", async () => {
    const { a, b, path } = await outdatedPage('pages');
    await a.request(`/api/revalidate?path=${path}`);
    expect(await b.answers(path)).toBe(`${version(2)} HIT`);
  });

  test('a page that was not found is shared too', async () => {
    const before = origin.requestsFor('missing');
    for (const server of servers()) await expect(server.request('/pages/missing')).rejects.toThrow('404');
    expect(origin.requestsFor('missing')).toBe(before + 1);
  });

  test("a navigation and a prefetch get the other server's payloads", async () => {
    const { a, b, path } = await outdatedPage('static');
    const prefetch = { 'next-router-prefetch': '1', 'next-router-segment-prefetch': '/_tree' };
    for (const headers of [{ rsc: '1' }, { rsc: '1', ...prefetch }]) {
      const [first, second] = [await a.request(path, { headers }), await b.request(path, { headers })];
      expect(second.headers.get('content-type')).toBe('text/x-component');
      expect(second.headers.get('x-nextjs-cache')).toBe('HIT');
      expect(second.body).toBe(first.body);
    }
  });

  test('an optimized image is shared', async () => {
    const states = [];
    for (const server of servers())
      states.push(
        (await server.request('/_next/image?url=/dot.gif&w=32&q=75')).headers.get('x-nextjs-cache'),
      );
    expect(states).toEqual(['MISS', 'HIT']);
  });

  test('middleware runs on the Edge runtime', async () => {
    expect((await servers()[0].request('/edge')).body).toBe('[edge]');
  });

  test('neither server has warned', () => {
    for (const { log } of servers()) expect(log).not.toMatch(/SHMCACHE|Error/);
  });
}
