// What a release has offered, every later one must. The listings make any change to that visible: after adding
// something, write them again with `npx vitest run test/compatibility --update`. A line that goes is a break.
import { readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { Config } from '@oclif/core';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { runCli } from '../support/cli.js';
import { tempDir } from '../support/segments.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));

test('the library is as listed', async () => {
  const { exports } = JSON.parse(readFileSync(`${ROOT}package.json`, 'utf8'));
  const entries = Object.entries(exports).filter(([, { types }]) => types);
  const fileOf = ({ types }) => ROOT + types.default.slice(2);
  const options = { noLib: true, types: [], module: ts.ModuleKind.NodeNext };
  const program = ts.createProgram(
    entries.map(([, target]) => fileOf(target)),
    options,
  );
  const checker = program.getTypeChecker();
  const printer = ts.createPrinter({ removeComments: true });

  const declarationsOf = (symbol) => {
    const { declarations } = symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
    return declarations.map((node) => printer.printNode(ts.EmitHint.Unspecified, node, node.getSourceFile()));
  };
  const listing = entries.flatMap(([subpath, target]) => {
    const symbols = checker.getExportsOfModule(
      checker.getSymbolAtLocation(program.getSourceFile(fileOf(target))),
    );
    symbols.sort((a, b) => (a.name < b.name ? -1 : 1));
    return [`// shmcache${subpath.slice(1)}`, ...symbols.flatMap(declarationsOf), ''];
  });
  await expect(listing.join('\n')).toMatchFileSnapshot('library.txt');
});

test('the commands and their flags are as listed', async () => {
  const { commands } = await Config.load(ROOT);
  const listing = commands.flatMap(({ id, args, flags }) => [
    [id, ...Object.values(args).map(({ name, required }) => (required ? name : `[${name}]`))].join(' '),
    ...Object.values(flags)
      .map(({ name, char, type, options }) =>
        [`  --${name}`, char && `-${char}`, type === 'option' && (options?.join('|') ?? 'VALUE')]
          .filter(Boolean)
          .join(' '),
      )
      .sort(),
  ]);
  await expect(`${listing.join('\n')}\n`).toMatchFileSnapshot('commands.txt');
});

/** Such as `results[].size`. */
function fieldsOf(data, path = '') {
  if (Array.isArray(data)) return data.flatMap((item) => fieldsOf(item, `${path}[]`));
  if (typeof data !== 'object' || data === null) return [path];
  return Object.entries(data).flatMap(([name, value]) => fieldsOf(value, `${path}.${name}`));
}

test("the commands' JSON fields are as listed", async () => {
  const dir = tempDir();
  writeFileSync(`${dir}/trace`, 'a\nb\na\n');
  const commands = [
    'create a --size 1MiB --buckets 64',
    'set a k v --ttl 1h',
    'get a k',
    'get absent k',
    'incr a n',
    'touch a n --ttl 1h',
    'keys a --long',
    'list',
    'stats a',
    'inspect a',
    'inspect a --key k',
    'inspect a --zone 0',
    'verify a',
    'dump a --output dump',
    'restore b dump',
    // With a TTL like the others, any of which may share its bucket and so be shown with it.
    'set a tagged v --tag t --ttl 1h',
    'get a tagged',
    'keys a --long --prefix tagged',
    'inspect a --key tagged',
    'invalidate a t',
    'migrate a --size 2MiB',
    'delete a k',
    'clear a --yes',
    'destroy a --yes',
    'replay trace --size 1MiB',
    'stress --workers 1 --duration 200ms --keys 100',
  ];
  const listing = [];
  for (const command of commands) {
    const { stdout } = await runCli([...command.split(' '), '--json'], { dir, cwd: dir });
    const fields = fieldsOf(JSON.parse(stdout));
    listing.push(command, ...[...new Set(fields)].sort().map((field) => `  ${field}`));
  }
  await expect(`${listing.join('\n')}\n`).toMatchFileSnapshot('json-fields.txt');
});
