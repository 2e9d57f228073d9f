import { createRequire } from 'node:module';
import type * as Apps from './apps.js';

/** Each picks its build by NODE_ENV as it loads. */
const REACT_MODULES = ['react', 'scheduler', 'react-reconciler', 'react-reconciler/constants.js'];

/**
 * React's development build keeps a timing record of every render, so a monitor left open would grow for
 * ever. NODE_ENV is changed only while synchronous code runs, so no child process or thread inherits it.
 */
function loadProductionReact(): void {
  const requireAsInk = createRequire(createRequire(import.meta.url).resolve('ink'));
  const { NODE_ENV } = process.env;
  process.env.NODE_ENV = 'production';
  try {
    for (const name of REACT_MODULES) requireAsInk(name);
  } finally {
    if (NODE_ENV === undefined) delete process.env.NODE_ENV;
    else process.env.NODE_ENV = NODE_ENV;
  }
}

export function loadApps(): Promise<typeof Apps> {
  loadProductionReact();
  return import('./apps.js');
}
