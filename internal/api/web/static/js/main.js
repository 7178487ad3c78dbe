import { Feed } from './feed.js';
import { showHealth } from './health.js';
import { startRouter } from './router.js';
import { startTheme } from './theme.js';

const feed = new Feed();
startTheme();
feed.subscribe(() => showHealth(feed));
startRouter(feed);
feed.follow();
