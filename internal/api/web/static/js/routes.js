// Every page's path. Those for transfers, accounts and blocks are the ones that wallets link to (EIP-3091).
/** @import {Page} from './router.js' */
import { accountPage } from './pages/account.js';
import { archivePage } from './pages/archive.js';
import { blockPage } from './pages/block.js';
import { epochPage } from './pages/epoch.js';
import { livePage } from './pages/live.js';
import { searchPage } from './pages/search.js';
import { sendPage } from './pages/send.js';
import { shardBlockPage } from './pages/shard-block.js';
import { transferPage } from './pages/transfer.js';
import { validatorPage } from './pages/validator.js';

/** @type {[RegExp, Page][]} */
export const routes = [
  [/^\/$/, livePage],
  [/^\/tx\/(0x[0-9a-f]{64})$/, transferPage],
  [/^\/address\/(0x[0-9a-f]{40})$/, accountPage],
  [/^\/block\/(\d{1,15}|0x[0-9a-f]{64})$/, blockPage],
  [/^\/block\/(\d{1,15})\/shard\/(\d{1,3})$/, shardBlockPage],
  [/^\/epoch(?:\/(\d{1,15}))?$/, epochPage],
  [/^\/archive$/, archivePage],
  [/^\/validator\/(0x[0-9a-f]{40})$/, validatorPage],
  [/^\/search$/, searchPage],
  [/^\/send$/, sendPage],
];
