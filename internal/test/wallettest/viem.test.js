import assert from "node:assert/strict";
import { after, describe, it } from "node:test";
import {
  FeeCapTooLowError, InsufficientFundsError, IntrinsicGasTooLowError, NonceTooLowError,
  createWalletClient, http, keccak256, parseEther, publicActions, serializeTransaction, webSocket,
} from "viem";
import { generatePrivateKey, mnemonicToAccount, privateKeyToAccount } from "viem/accounts";
import { localhost } from "viem/chains";
import { apart, baseFee, endpoints, mnemonic } from "./endpoint.js";

const transports = [
  { name: "HTTP", addressIndex: 3, transport: http(endpoints.http) },
  { name: "WebSocket", addressIndex: 4, transport: webSocket(endpoints.ws, { reconnect: false }) },
];

const causedBy = (kind) => (error) => error.walk((cause) => cause instanceof kind) !== null;

for (const { name, addressIndex, transport } of transports) {
  describe(`viem over ${name}`, { concurrency: true }, () => {
    const client = createWalletClient({ chain: localhost, transport, pollingInterval: 50 }).extend(publicActions);
    const faucet = mnemonicToAccount(mnemonic, { addressIndex });
    let funding = Promise.resolve();
    after(async () => (await client.transport.getRpcClient?.())?.close());

    // pair returns an account with 20 coins, and an empty one in another shard.
    async function pair() {
      const fresh = () => privateKeyToAccount(generatePrivateKey());
      const accounts = await apart(fresh, (address) => client.request({ method: "dbscp_shardOf", params: [address] }));
      funding = funding.then(() => client.sendTransaction({ account: faucet, to: accounts[0].address, value: parseEther("20") }));
      await client.waitForTransactionReceipt({ hash: await funding });
      return accounts;
    }

    it("reads the network and its fees", async () => {
      assert.equal(await client.getChainId(), 1337);
      assert.equal(await client.estimateMaxPriorityFeePerGas(), 0n);
      const history = await client.getFeeHistory({ blockCount: 2, rewardPercentiles: [25, 75] });
      assert.deepEqual(history.baseFeePerGas, [baseFee, baseFee, baseFee]);
      assert.deepEqual(history.reward.map((tips) => tips.length), [2, 2]);
      await assert.rejects(client.request({ method: "eth_fillTransaction", params: [{}] }), { code: -32601 });
    });

    for (const type of ["legacy", "eip2930", "eip1559"]) {
      it(`sends ${type} across shards, and the receiver spends it at once`, async () => {
        const [alice, bob] = await pair();
        const hash = await client.sendTransaction({ account: alice, type, to: bob.address, value: parseEther("3") });
        const receipt = await client.waitForTransactionReceipt({ hash });
        assert.deepEqual([receipt.status, receipt.type, receipt.gasUsed, receipt.logs], ["success", type, 21_000n, []]);
        assert.equal(await client.getBalance({ address: bob.address, blockNumber: receipt.blockNumber }), parseEther("3"));
        const back = await client.sendTransactionSync({ account: bob, to: alice.address, value: parseEther("2") });
        assert.equal(back.status, "success");

        const listed = await client.getTransaction({ blockHash: receipt.blockHash, index: receipt.transactionIndex });
        assert.equal(keccak256(serializeTransaction(listed, listed)), hash);
        const block = await client.getBlock({ blockNumber: receipt.blockNumber });
        assert.equal(block.transactions[receipt.transactionIndex], hash);
        assert.equal(await client.getBlockTransactionCount({ blockHash: block.hash }), block.transactions.length);
      });
    }

    it("sends one transfer after another without waiting", async () => {
      const [alice, bob] = await pair();
      let hash;
      for (let i = 0; i < 10; i++) hash = await client.sendTransaction({ account: alice, to: bob.address, value: 1n });
      await client.waitForTransactionReceipt({ hash });
      assert.equal(await client.getBalance({ address: bob.address }), 10n);
    });

    it("understands the refusals", async () => {
      const [alice, bob] = await pair();
      const send = (fields) => client.sendTransaction({ account: alice, to: bob.address, gas: 21_000n, ...fields });
      const hash = await send({ value: parseEther("3") });
      await assert.rejects(send({ value: parseEther("19") }), causedBy(InsufficientFundsError));
      await assert.rejects(send({ gas: 20_999n }), causedBy(IntrinsicGasTooLowError));
      await assert.rejects(send({ maxFeePerGas: 1n, maxPriorityFeePerGas: 1n }), causedBy(FeeCapTooLowError));
      await client.waitForTransactionReceipt({ hash });
      await assert.rejects(send({ nonce: 0 }), causedBy(NonceTooLowError));
    });

    it("watches blocks, and polls a filter for them", async () => {
      const filter = await client.createBlockFilter();
      const { number } = await client.getBlock();
      let unwatch;
      const block = await new Promise((resolve, onError) => {
        unwatch = client.watchBlocks({ onError, onBlock: (b) => b.number > number && resolve(b) });
      });
      unwatch();
      assert.ok((await client.getFilterChanges({ filter })).includes(block.hash));
      assert.equal(await client.uninstallFilter({ filter }), true);
    });
  });
}
