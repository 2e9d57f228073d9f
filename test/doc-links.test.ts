import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { parsers } from 'prettier/plugins/markdown';
import { expect, test } from 'vitest';
import { filesUnder } from '../scripts/lib/incremental.js';
import { inRoot } from '../scripts/lib/project.js';
import { tempDir } from './support/segments.js';

const PAGES = [
  'README.md',
  'CONTRIBUTING.md',
  ...['docs', 'test'].flatMap((root) => filesUnder(root)),
].filter((file) => file.endsWith('.md'));

const flatten = (node) => [node, ...(node.children ?? []).flatMap(flatten)];
const nodesOf = async (file) => flatten(await parsers.markdown.parse(readFileSync(file, 'utf8'), {}));

/** As GitHub makes them: without punctuation, and with a number on each repeat. */
async function anchorsOf(file) {
  const slugs = (await nodesOf(file))
    .filter(({ type }) => type === 'heading')
    .map((heading) => flatten(heading).reduce((text, { value = '' }) => text + value, ''))
    .map((text) =>
      text
        .toLowerCase()
        .replace(/[^\p{L}\p{N} _-]/gu, '')
        .replaceAll(' ', '-'),
    );
  return slugs.map((slug, index) => {
    const repeats = slugs.slice(0, index).filter((earlier) => earlier === slug).length;
    return repeats === 0 ? slug : `${slug}-${repeats}`;
  });
}

async function brokenLinksIn(file) {
  const broken = [];
  for (const { url } of await nodesOf(file)) {
    if (url === undefined || URL.canParse(url)) continue;
    const [path, anchor] = url.split('#').map(decodeURIComponent);
    const target = path === '' ? file : resolve(dirname(file), path);
    if (!existsSync(target) || (anchor && !(await anchorsOf(target)).includes(anchor))) broken.push(url);
  }
  return broken;
}

test.each(PAGES)('the relative links in %s resolve', async (page) => {
  expect(await brokenLinksIn(inRoot(page))).toEqual([]);
});

test('a missing file, picture or heading is found', async () => {
  const dir = tempDir();
  mkdirSync(`${dir}/more`);
  writeFileSync(
    `${dir}/more/other.md`,
    '# What `get` costs, in ns\n\n# Twice\n\n# Twice\n\n```\n# Code\n```\n',
  );
  const good = ['#top', 'more', 'more/other.md#what-get-costs-in-ns', 'more/other.md#twice-1'];
  const bad = ['#bottom', 'other.md', 'more/other.md#twice-2', 'more/other.md#code'];
  const links = [...good, ...bad].map((url) => `[link](${url})`);
  writeFileSync(`${dir}/page.md`, ['# Top', ...links, '![picture](gone.svg)'].join('\n\n'));
  expect(await brokenLinksIn(`${dir}/page.md`)).toEqual([...bad, 'gone.svg']);
});
