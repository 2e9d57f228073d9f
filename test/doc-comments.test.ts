// An editor shows one declaration's comment at a time, so each needs its own.
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { COUNTERS } from 'shmcache';
import ts from 'typescript';
import { expect, test } from 'vitest';

const ROOT = fileURLToPath(new URL('..', import.meta.url));
const { exports } = JSON.parse(readFileSync(`${ROOT}package.json`, 'utf8'));
const subpaths = Object.entries(exports)
  .filter(([, { types }]) => types)
  .map(([subpath, { types }]) => [`shmcache${subpath.slice(1)}`, ROOT + types.default.slice(2)]);

const program = ts.createProgram(
  subpaths.map(([, file]) => file),
  { noLib: true, types: [], module: ts.ModuleKind.NodeNext },
);
const checker = program.getTypeChecker();

function exportsOf(file) {
  return checker
    .getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)))
    .map((symbol) => (symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol))
    .flatMap(({ declarations }) => declarations);
}

const isMember = (node) => ts.isClassElement(node) || ts.isTypeElement(node) || ts.isEnumMember(node);
const isPrivate = (node) =>
  ts.getCombinedModifierFlags(node) & ts.ModifierFlags.Private ||
  (node.name && ts.isPrivateIdentifier(node.name));
const commentOf = (node) =>
  ts.getTextOfJSDocComment(ts.getJSDocCommentsAndTags(node).findLast(ts.isJSDoc)?.comment);

/** The declaration and its members at any depth, each overload apart, as `[name, comment]`. */
function commentsIn(declaration, owner = '') {
  if (isPrivate(declaration)) return [];
  const name = owner + (declaration.name?.getText() ?? ts.SyntaxKind[declaration.kind]);
  const comments = [[name, commentOf(declaration)]];
  const visit = (node) => {
    if (isMember(node)) comments.push(...commentsIn(node, `${name}.`));
    else node.forEachChild(visit);
  };
  declaration.forEachChild(visit);
  return comments;
}

const uncommented = (declarations) =>
  declarations.flatMap((each) => commentsIn(each)).flatMap(([name, comment]) => (comment ? [] : [name]));

test.each(subpaths)('all that %s exports has a doc comment', (_, file) => {
  const declarations = exportsOf(file);
  expect(declarations).not.toEqual([]);
  expect(uncommented(declarations)).toEqual([]);
});

test('a bare declaration, overload or nested member is found', () => {
  const source = `
    // Not a doc comment.
    type Bare = string;
    /** A class. */
    declare class Sample {
      #private;
      private constructor();
      /** One overload. */
      add(by: number): number;
      add(by: bigint): bigint;
      /** A method. */
      check(options: { repair: boolean }): void;
    }`;
  const { statements } = ts.createSourceFile('sample.d.ts', source, ts.ScriptTarget.Latest, true);
  expect(uncommented(statements)).toEqual(['Bare', 'Sample.add', 'Sample.check.repair']);
});

test("each counter's comment is the engine's meaning of it", () => {
  const counters = exportsOf(new Map(subpaths).get('shmcache')).find(({ name }) => name.text === 'Counters');
  expect(counters.members.map((member) => [member.name.text, commentOf(member)])).toEqual(
    COUNTERS.map(({ name, meaning }) => [name, `${meaning}.`]),
  );
});
