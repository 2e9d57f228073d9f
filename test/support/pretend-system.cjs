// Loaded with --require, it makes Node name another system. See `pretending` in system.js.
const os = require('node:os');

const {
  platform,
  arch = process.arch,
  release = os.release(),
} = JSON.parse(process.env.SHMCACHE_TEST_SYSTEM);
Object.defineProperty(process, 'platform', { value: platform });
Object.defineProperty(process, 'arch', { value: arch });
os.release = () => release;
require('node:module').syncBuiltinESMExports();
