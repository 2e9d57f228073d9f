// A setup file, for runs on any back end but Linux's.
import { beforeEach } from 'vitest';
import { LINUX_ONLY } from './linux-only.js';

beforeEach(({ task, skip }) => {
  const reason = LINUX_ONLY[task.file.name] ?? LINUX_ONLY[`${task.file.name} > ${task.name}`];
  if (reason !== undefined) skip(`needs Linux: ${reason}`);
});
