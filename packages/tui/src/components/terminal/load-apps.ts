/** With one of these set, Ink draws only its last frame. It looks once, when it is loaded. */
const CI_VARIABLES = ['CI', 'CONTINUOUS_INTEGRATION'];

/** Loads all that needs Ink and React. A person at a terminal gets a live screen, even on a CI machine. */
export async function loadApps(): Promise<typeof import('./apps.js')> {
  const hidden = Object.entries(process.env).filter(([name]) => CI_VARIABLES.includes(name));
  for (const [name] of hidden) delete process.env[name];
  try {
    return await import('./apps.js');
  } finally {
    for (const [name, value] of hidden) process.env[name] = value;
  }
}
