import { execFile } from 'node:child_process';
import { cpSync, mkdirSync, readdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { buildSync } from 'esbuild';
import { findTool } from '../support/requirements.js';

export const ROOT = resolve(import.meta.dirname, '../..');

/** What `npm run test:package` has packed. */
export const TARBALL = join(ROOT, 'build/package', readdirSync(join(ROOT, 'build/package'))[0]);

/** Installing from git or from source compiles everything, perhaps beside other tests. */
export const INSTALL_TIMEOUT_MS = 15 * 60_000;

/** What `npm test` tells its children about this checkout, which a user's shell would not have. */
const FROM_NPM_RUN =
  /^(npm_(package|lifecycle)_|npm_config_(local_prefix|loglevel)$|INIT_CWD$|SHMCACHE_|NODE_PATH$)/;

const userEnv = {
  // These tests compile the engine twice, which is most of their time.
  ...(findTool('ccache') && { CXX: 'ccache g++' }),
  ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !FROM_NPM_RUN.test(name))),
  PATH: process.env
    .PATH!.split(':')
    .filter((entry) => !entry.includes('node_modules/.bin'))
    .join(':'),
};

export interface Outcome {
  status: number | string;
  stdout: string;
  stderr: string;
}

export function execute(cwd: string, [program, ...args]: string[], env = {}): Promise<Outcome> {
  return new Promise((done) => {
    const options = { cwd, env: { ...userEnv, ...env }, maxBuffer: Infinity };
    execFile(program, args, options, (error, stdout, stderr) => {
      done({ status: error ? (error.code ?? error.signal) : 0, stdout, stderr });
    }).stdin!.end();
  });
}

/** Returns stdout, and throws with all the output unless the command succeeds. */
export async function succeed(cwd: string, command: string[], env = {}): Promise<string> {
  const { status, stdout, stderr } = await execute(cwd, command, env);
  if (status !== 0) throw new Error(`${command.join(' ')} ended with ${status}\n${stdout}\n${stderr}`);
  return stdout;
}

/** An empty npm project outside the checkout, with its own segment directory. */
export class Project {
  private readonly home = mkdtempSync(join(tmpdir(), 'shmcache-install-'));
  /** With a space, which breaks careless quoting. */
  readonly dir = join(this.home, 'my app');
  readonly env = { SHMCACHE_DIR: mkdtempSync('/dev/shm/shmcache-test-') };

  constructor() {
    this.write('package.json', '{ "name": "app", "private": true }');
  }

  path(...parts: string[]): string {
    return join(this.dir, ...parts);
  }

  /** A path from which nothing in the project's node_modules can be found. */
  outside(name: string): string {
    return join(this.home, name);
  }

  write(file: string, text: string): void {
    mkdirSync(dirname(this.path(file)), { recursive: true });
    writeFileSync(this.path(file), text);
  }

  /** Copies a folder of test/install/fixtures into the project. */
  addFixture(name: string): void {
    cpSync(join(ROOT, 'test/install/fixtures', name), this.dir, { recursive: true });
  }

  /** Copies a file of test/support, as CommonJS. */
  addSupport(name: string): void {
    buildSync({ entryPoints: [join(ROOT, 'test/support', name)], format: 'cjs', outdir: this.dir });
  }

  execute(command: string[], env = {}): Promise<Outcome> {
    return execute(this.dir, command, { ...this.env, ...env });
  }

  succeed(command: string[], env = {}): Promise<string> {
    return succeed(this.dir, command, { ...this.env, ...env });
  }

  async install(args: string[], env = {}): Promise<void> {
    await this.succeed(['npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', ...args], env);
  }

  /** An environment in which there is no compiler, make or Python. */
  withoutCompiler(): { PATH: string } {
    const PATH = mkdtempSync(this.outside('bin-'));
    for (const tool of ['node', 'npm', 'sh']) symlinkSync(findTool(tool)!, join(PATH, tool));
    return { PATH };
  }

  remove(): void {
    for (const path of [this.home, this.env.SHMCACHE_DIR]) rmSync(path, { recursive: true, force: true });
  }
}
