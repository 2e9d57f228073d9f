import type { Target } from '../../sample/detail.js';
import { chainDetail } from './chain-detail.js';
import { chainsView } from './chains.js';
import { entryDetail } from './entry-detail.js';
import { healthDetail } from './health.js';
import { keysView } from './keys.js';
import { locksView } from './locks.js';
import { overview } from './overview.js';
import { attachmentDetail, processesView } from './processes.js';
import type { Page, ViewName } from './view.js';
import { zoneDetail } from './zone-detail.js';
import { zonesView } from './zones.js';

export const VIEWS: Record<ViewName, Page> = {
  overview,
  zones: zonesView,
  chains: chainsView,
  locks: locksView,
  processes: processesView,
  keys: keysView,
};

export const DETAILS: Record<Target['kind'], Page> = {
  health: healthDetail,
  attachment: attachmentDetail,
  zone: zoneDetail,
  chain: chainDetail,
  entry: entryDetail,
};
