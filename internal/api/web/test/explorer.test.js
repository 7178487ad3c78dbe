import assert from 'node:assert/strict';
import { test } from 'node:test';
import { newPage, overflow, PHONE, rewrite, rpc, scene, search, sees } from './browser.js';
import { firstPicture } from './chromium.js';

const MAX_FIRST_PAINT_BYTES = 300_000;

const transfer = await rpc('dbscp_getTransfer', scene.memoTransfer);
const beacon = await rpc('dbscp_getBeaconBlock', transfer.block);
const stake = await rpc('dbscp_getTransfer', scene.stakeTransfer);

test('the first picture needs under 300 KB, and one script', async (t) => {
  const page = await newPage(t);
  await (await page.context().newCDPSession(page)).send('Network.clearBrowserCache');
  const { drawn, bytes, requests } = await firstPicture(page, '/');
  t.diagnostic(`the first picture took ${bytes} bytes and ${Math.round(drawn)} ms`);
  assert.ok(bytes > 0 && bytes < MAX_FIRST_PAINT_BYTES, `${bytes} bytes`);
  assert.deepEqual(requests.filter((name) => name.endsWith('.js')), [`${scene.node}/static/bundle.js`]);
});

test('every page opens from its link, and fits a phone', async (t) => {
  const page = await newPage(t);
  await page.setViewportSize(PHONE);
  for (const [path, text] of Object.entries({
    '/': /Shard 0.*Shard 1.*Combining.*Beacon.*Transfers per second.*Time to finality.*The words/,
    [`/tx/${transfer.hash}`]: /1\.5 coins.*delivered.*debited the sender.*credited the receiver/,
    [`/tx/${stake.hash}`]: /To the beacon, which applies staking operations, in block \d+.*Staking operation/,
    [`/address/${transfer.to}`]: new RegExp(`Balance1\\.5 coins.*Shard ${transfer.toShard}.*received`),
    '/block/0': /Beacon block0.*no shard had a block ready/,
    [`/block/${beacon.height}`]: beacon.hash,
    [`/block/${stake.deliveredBlock}`]: /Staking operations.*1,000 coins/,
    [`/block/${beacon.height}/shard/${transfer.fromShard}`]: /Tx block.*Transfers.*Relays credited.*State root/,
    [`/block/${transfer.deliveredBlock}/shard/${transfer.toShard}`]: new RegExp(`Relays credited.*${transfer.hash.slice(0, 8)}`),
    [`/block/${beacon.height}/shard/2`]: new RegExp(`Sub-chain.*${beacon.subChain.hash}`),
    '/epoch': /node0this node\d+ shares · stores\d+ shares\d+ shares.*node1.*1 of 2 creation shards.*measured.*estimated≈/,
    '/epoch/0': /Epoch0.*Validators voting2/,
    [`/validator/${scene.validator}`]: /Stake1,000 coins/,
    '/archive': /The archive.*Margins.*Shard 0.*Shard 1.*This node’s part.*\d+ of 256/,
    '/send': 'Send and watch',
    '/epoch/999999': 'No such epoch yet',
    '/block/999999': 'No such block yet',
    '/block/0/shard/1': 'No such block',
    [`/tx/0x${'1'.repeat(64)}`]: 'No such transfer',
    [`/validator/${transfer.to}`]: 'No such validator',
    '/tx/0x12': 'No such page',
  })) {
    await page.goto(path);
    await sees(page, text);
    assert.equal(await overflow(page), 0, path);
  }
});

test('one box finds hashes, addresses, heights and names, and Back undoes it', async (t) => {
  const page = await newPage(t);
  await page.goto('/');
  await sees(page, 'The dual chain');
  for (const [text, path] of [
    [` ${transfer.hash} `, `/tx/${transfer.hash}`],
    [beacon.hash, `/block/${beacon.height}`],
    [transfer.to.slice(2).toUpperCase(), `/address/${transfer.to}`],
    [scene.hostile, `/validator/${scene.validator}`],
    ['1', '/block/1'],
  ]) {
    await search(page, text);
    await page.waitForURL(path);
  }
  await page.goBack();
  await sees(page, 'Rewards to settle');
  await search(page, '<b>nobody</b>');
  await sees(page, 'Nothing matches “<b>nobody</b>”');
});

test('an account’s history is paged, and each page has a link', async (t) => {
  const page = await newPage(t);
  const rows = () => page.locator('.rows tbody tr').count();
  await page.goto(`/address/${scene.busy}`);
  await sees(page, 'Older');
  const first = await rows();
  await page.getByRole('link', { name: 'Older' }).click();
  await page.waitForURL(/before=/);
  await page.reload();
  await page.getByRole('link', { name: 'Newest' }).waitFor();
  assert.equal(first + await rows(), scene.busyTransfers);
});

test('memos and validators’ names stay text', async (t) => {
  const page = await newPage(t);
  const shown = scene.hostile.replace('\u202e', '\ufffd');
  for (const path of [`/tx/${scene.memoTransfer}`, `/validator/${scene.validator}`, '/epoch']) {
    await page.goto(path);
    await sees(page, shown, 'bdi');
    assert.equal(await page.locator('main img, main script').count(), 0, path);
  }
});

test('the policy refuses markup even from the page’s own scripts', async (t) => {
  const page = await newPage(t, /Trusted/);
  await page.goto('/send');
  await assert.rejects(page.evaluate(() => document.createRange().createContextualFragment('<b>')), /TrustedHTML/);
});

test('coins sent by keyboard alone travel to another shard', async (t) => {
  const page = await newPage(t);
  await page.goto('/epoch/0');
  await sees(page, 'Validators voting');
  /** @param {...string} keys */
  const press = async (...keys) => {
    for (const key of keys) await page.keyboard.press(key);
  };
  await press('Tab', 'Tab', 'Tab', 'Tab', 'Tab', 'Tab', 'Enter'); // past the skip link, the brand, Live, Epoch and Archive
  await sees(page, 'Send and watch');
  await press('Tab', 'Tab', 'Tab');
  await page.keyboard.type('2.25');
  await press('Tab');
  await page.keyboard.type('für dich');
  await press('Enter');
  await sees(page, /2\.25 coins.*delivered.*credited the receiver.*für dich/);

  const sent = await rpc('dbscp_getTransfer', page.url().split('/').at(-1));
  assert.deepEqual([sent.status, sent.value], ['delivered', '2250000000000000000']);
  await page.locator(`[data-height="${sent.block}"] .relay[data-route="${sent.fromShard}-${sent.toShard}"]:not(.waiting)`).waitFor();
  await page.locator(`[data-height="${sent.deliveredBlock}"] .tx-block.on-way`).focus();
  await press('Enter');
  await page.waitForURL(`/block/${sent.deliveredBlock}/shard/${sent.toShard}`);
  await sees(page, 'Relays credited');
  await press('/');
  await page.keyboard.type('0');
  await press('Enter');
  await page.waitForURL('/block/0');
});

test('a transfer that cannot be sent says why', async (t) => {
  const page = await newPage(t);
  await page.goto('/send');
  for (const [to, coins, why] of [
    [transfer.to, '1,5', 'the amount must be a number'],
    ['0x12', '1', '40 hex digits'],
    ['0xF39Fd6e51aad88F6F4ce6aB8827279cffFb92266', '1', 'checksum is wrong'],
    ['0xf39Fd6e51aad88F6F4ce6aB8827279cffFb92266', '9000000000', 'insufficient funds'],
  ]) {
    await page.getByLabel('To', { exact: true }).fill(to);
    await page.getByLabel('Amount').fill(coins);
    await page.keyboard.press('Enter');
    await sees(page, why, '[role=alert]');
  }
});

test('the network is offered to a wallet', async (t) => {
  const page = await newPage(t);
  await page.goto('/send');
  const button = page.getByRole('button', { name: 'Add to wallet' });
  await button.click();
  await sees(page, 'This browser has no wallet');
  const wallet = await page.evaluateHandle(() => {
    const asked = /** @type {any[]} */ ([]);
    Object.assign(globalThis, { ethereum: { request: async (/** @type {unknown} */ call) => asked.push(call) } });
    return asked;
  });
  await button.click();
  await sees(page, 'The wallet has the network');
  const [{ method, params: [network] }] = await wallet.jsonValue();
  assert.deepEqual([method, network.chainId, network.rpcUrls], ['wallet_addEthereumChain', await rpc('eth_chainId'), [scene.node]]);
});

test('a network that funds no dev account offers no sending', async (t) => {
  const page = await newPage(t);
  await rewrite(page, { dbscp_getDevAccounts: () => [] });
  await page.goto('/send');
  await sees(page, 'This is not a development network');
  assert.equal(await page.getByRole('link', { name: 'Send' }).count(), 0);
});

test('the picture pauses, keeps still for those who ask, and remembers its theme', async (t) => {
  const page = await newPage(t);
  await page.emulateMedia({ reducedMotion: 'reduce' });
  const newest = async () => Number(await page.locator('.column').last().getAttribute('data-height'));
  await page.goto('/');
  await page.locator('.fresh').last().waitFor();
  assert.equal(await page.locator('.fresh .beacon-block').last().evaluate((block) => getComputedStyle(block).animationName), 'none');

  await page.getByRole('button', { name: 'Pause' }).click();
  const paused = await newest();
  await page.waitForFunction((height) => Number(document.querySelector('.figures a')?.textContent) > height, paused);
  assert.equal(await newest(), paused);
  await page.getByRole('button', { name: 'Resume' }).click();
  assert.ok(await newest() > paused);

  const ground = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
  const light = await ground();
  await page.getByRole('button', { name: 'Dark theme' }).click();
  await page.reload();
  await page.getByRole('button', { name: 'Dark theme', pressed: true }).waitFor();
  assert.notEqual(await ground(), light);
});

test('64 busy shards fit a phone, with a bounded number of relays', async (t) => {
  const page = await newPage(t);
  await page.setViewportSize(PHONE);
  const all = Array.from({ length: 63 }, (_, shard) => shard);
  await rewrite(page, {
    dbscp_status: (status) => ({ ...status, shards: 64 }),
    dbscp_getBeaconBlock: (block) => ({
      ...block, txCount: all.length,
      hashBlocks: all.map((shard) => ({
        ...beacon.hashBlocks[0], shard, txCount: 1, destinations: all.filter((other) => other !== shard),
        cursor: { block: block.height - 1, source: 63 },
      })),
    }),
    dbscp_getEpoch: (epoch) => ({ ...epoch, table: [{ ...epoch.table[0], shares: [...all, 63] }] }),
  });
  await page.goto('/');
  await page.locator('.relay:not(.waiting)').last().waitFor();
  const column = page.locator('.column').last();
  assert.deepEqual([await column.locator('.tx-block').count(), await column.locator('.relay').count()], [63, 12]);
  assert.equal(await overflow(page), 0);
  await page.goto('/epoch');
  await sees(page, '62 shares');
  assert.equal(await overflow(page), 0);
});

test('the page says when its node is syncing or stalled', async (t) => {
  const page = await newPage(t);
  let change = { syncing: true, live: false, peersHeight: 5000 };
  await rewrite(page, { dbscp_status: (status) => ({ ...status, ...change }) });
  await page.goto('/');
  await sees(page, /syncing, and is at block \d+ of 5,000/, '#notice');
  change = { ...change, syncing: false };
  await sees(page, 'No recent block', '#notice');
  change = { ...change, live: true };
  await page.locator('#notice:empty').waitFor({ state: 'attached' });
});

test('the archive’s page shows thin margins and what is left to hand over, and a block that only seals says so', async (t) => {
  const page = await newPage(t);
  await page.setViewportSize(PHONE);
  const row = { height: 90, sealed: 80, past: 7, segments: 3, bytes: 2_500_000, slots: 0, missing: 0, spare: 12 };
  const seal = { segment: 2, first: 5, last: 9, bytes: 1500, root: beacon.hash };
  await rewrite(page, {
    dbscp_getArchive: (archive) => ({ ...archive, shards: [{ ...row, shard: 0, margin: 128 }, { ...row, shard: 1, margin: 20 }] }),
    dbscp_getBeaconBlock: (block) => ({ ...block, hashBlocks: [{ ...beacon.hashBlocks[0], shard: 0, txCount: 0, seal, sealsOnly: true }] }),
  });
  await page.goto('/archive');
  await sees(page, /Thinnest margin20.*14 blocks from before the upgrade.*128.*20thin.*Keep it running/);
  assert.equal(await overflow(page), 0);
  await page.goto(`/block/${beacon.height}/shard/0`);
  await sees(page, /It only seals.*Tx blocks5 to 9/);
});

test('the page shows a plan, who has yet to approve it, and when it takes effect', async (t) => {
  const page = await newPage(t);
  await page.setViewportSize(PHONE);
  let step = { state: 'proposed', epoch: /** @type {number | null} */ (null) };
  await rewrite(page, {
    dbscp_getUpgrades: (upgrades) => ({
      ...upgrades,
      plans: [{
        ...step, hash: beacon.hash, protocol: 9, supported: false, changes: [{ key: 'protocol', from: '2', to: '9' }],
        approvingStake: `3${'0'.repeat(18)}`, totalStake: `4${'0'.repeat(18)}`, missing: [{ address: scene.validator, name: '<b>bob</b>' }],
      }],
    }),
  });
  await page.goto('/');
  await sees(page, 'An upgrade is proposed. It needs 80% of the stake.');
  await page.getByRole('link', { name: 'See the plan' }).click();
  await sees(page, /protocol from 2 to 9.*lacks protocol 9.*3 coins of 4 coins.*Yet to approve<b>bob<\/b>/);
  assert.equal(await overflow(page), 0);
  step = { state: 'pending', epoch: 12 };
  await sees(page, 'It takes effect in epoch 12.');
});

test('the page names who is unreachable, and what the operator should see to', async (t) => {
  const page = await newPage(t);
  await rewrite(page, {
    dbscp_status: (status) => ({ ...status, troubles: ['at risk: <b>bob</b> is away'] }),
    dbscp_getValidators: (validators) => validators.map((/** @type {object} */ v) => ({ ...v, reachable: false })),
  });
  await page.goto('/epoch');
  await sees(page, 'At risk: <b>bob</b> is away.', '#notice');
  await sees(page, /Reachable stake0 coins.*unreachable/);
});

test('the page says when its node is gone, and carries on when it is back', async (t) => {
  const page = await newPage(t, /Failed to load resource/);
  /** @param {string} action */
  const control = async (action) => assert.ok((await fetch(`${scene.control}/${action}`, { method: 'POST' })).ok);
  await page.goto('/');
  await sees(page, 'The dual chain');
  const { height } = await rpc('dbscp_status');
  await control('stop');
  await sees(page, 'The node is not answering', '#notice');
  await page.getByRole('navigation').getByRole('link', { name: 'Epoch' }).click();
  await sees(page, 'cannot be shown yet');

  await control('restart');
  await sees(page, 'Validators voting');
  await page.goBack();
  await page.waitForFunction((old) => Number(document.querySelector('.column:last-child')?.getAttribute('data-height')) > old + 2, height);
  await sees(page, 'Live', '#health');
});
