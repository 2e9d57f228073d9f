import { execFileSync } from 'node:child_process';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { projectPath } from './support/processes.js';

test('shmcache/fastify loads no other package', () => {
  const script = `require('shmcache/fastify'); console.log(Object.keys(require.cache).join('\\n'))`;
  const loaded = execFileSync(process.execPath, ['-e', script], { cwd: projectPath(''), encoding: 'utf8' });
  expect(loaded).toContain('adapters/fastify/session.js');
  expect(loaded.replaceAll(projectPath(''), '')).not.toMatch(/node_modules|express/);
});

test("its types fit both plugins, and need none of Express's", () => {
  const program = ts.createProgram([projectPath('test/adapters/support/fastify-app.ts')], {
    module: ts.ModuleKind.NodeNext,
    strict: true,
    exactOptionalPropertyTypes: true,
    skipLibCheck: true,
    types: ['node'],
    noEmit: true,
  });
  const problems = ts.getPreEmitDiagnostics(program);
  expect(problems.map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, '\n'))).toEqual([]);
  const files = program.getSourceFiles().map(({ fileName }) => fileName.replace(projectPath(''), ''));
  expect(files).toContain('dist/core/adapters/fastify/session.d.ts');
  expect(files.filter((file) => file.includes('express'))).toEqual([]);
});
