// oclif reads the environment as it starts. What it is lent must not reach a command's children.

const DEFAULTS = {
  // Without these two it looks the user up, which throws for a uid that a container's /etc/passwd lacks.
  SHELL: 'sh',
  HOME: '/',
  // There is no colour theme to look for.
  SHMCACHE_DISABLE_THEME: '1',
};

let lent: string[] = [];

export function lendEnvironment(): void {
  const missing = Object.entries(DEFAULTS).filter(([name]) => process.env[name] === undefined);
  Object.assign(process.env, Object.fromEntries(missing));
  lent = missing.map(([name]) => name);
}

export function restoreEnvironment(): void {
  for (const name of lent.splice(0)) delete process.env[name];
}
