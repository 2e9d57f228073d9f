// What keeps Next.js off the network, beside `agentUpgrade: false` in the app's config.
//
// `next dev` also asks for the latest version, and has no switch for that. Under Turbopack it waits for a browser's
// hot-reload socket, so never open one.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';

export const OFFLINE = {
  NEXT_TELEMETRY_DISABLED: '1',
  // If its compiler fails to load, it would download one as WebAssembly, and ask the registry to mend the lockfile.
  NEXT_DISABLE_SWC_WASM: '1',
  NEXT_IGNORE_INCORRECT_LOCKFILE: '1',
};

/** Throws if npm has left out Next.js's compiler, which is optional. No switch stops Next.js from downloading it. */
export function checkCompiler(app: string): void {
  if (!readdirSync(join(app, 'node_modules/@next')).some((name) => name.startsWith('swc-')))
    throw new Error("npm has not installed Next.js's compiler, @next/swc-*.");
}
