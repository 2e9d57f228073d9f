import { ShmCacheError } from '../errors.js';
import { native } from './addon.js';

/** Where segments lie unless `dir` says otherwise. The engine knows each system's place for them. */
export function defaultDirectory(): string {
  const dir = process.env.SHMCACHE_DIR || native.defaultDirectory();
  if (dir !== '') return dir;
  throw new ShmCacheError('SYSTEM', 'The system names no cache directory for this user. Set SHMCACHE_DIR.');
}
