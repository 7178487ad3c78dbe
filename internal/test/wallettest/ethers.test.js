import assert from "node:assert/strict";
import { after, before, describe, it } from "node:test";
import { HDNodeWallet, JsonRpcProvider, NonceManager, Transaction, Wallet, WebSocketProvider, ZeroHash, keccak256, parseEther, randomBytes, hexlify } from "ethers";
import { apart, baseFee, endpoints, mnemonic } from "./endpoint.js";

const options = { cacheTimeout: -1, pollingInterval: 50 };
const transports = [
  { name: "HTTP", account: 1, connect: () => new JsonRpcProvider(endpoints.http, undefined, options) },
  { name: "WebSocket", account: 2, connect: () => new WebSocketProvider(endpoints.ws, undefined, options) },
];

for (const { name, account, connect } of transports) {
  describe(`ethers over ${name}`, { concurrency: true }, () => {
    let provider, faucet;
    let funding = Promise.resolve();
    before(() => {
      provider = connect();
      faucet = new NonceManager(HDNodeWallet.fromPhrase(mnemonic, "", `m/44'/60'/0'/0/${account}`).connect(provider));
    });
    after(() => provider.destroy());

    // pair returns a wallet with 20 coins, and an empty one in another shard.
    async function pair() {
      const fresh = () => new Wallet(hexlify(randomBytes(32)), provider);
      const wallets = await apart(fresh, (address) => provider.send("dbscp_shardOf", [address]));
      funding = funding.then(() => faucet.sendTransaction({ to: wallets[0].address, value: parseEther("20") }));
      await (await funding).wait();
      return wallets;
    }

    it("reads the network and its fees", async () => {
      assert.equal((await provider.getNetwork()).chainId, 1337n);
      assert.deepEqual({ ...(await provider.getFeeData()) }, { gasPrice: baseFee, maxFeePerGas: 2n * baseFee, maxPriorityFeePerGas: 0n });
      assert.deepEqual(await provider.listAccounts(), []);
    });

    it("sees a chain without contracts", async () => {
      const { address } = Wallet.createRandom();
      assert.equal(await provider.getCode(address), "0x");
      assert.equal(await provider.getStorage(address, 0), ZeroHash);
      assert.equal(await provider.call({ to: address, data: "0x70a08231" }), "0x");
      assert.deepEqual(await provider.getLogs({ address, fromBlock: 0 }), []);
    });

    for (const type of [0, 1, 2]) {
      it(`sends type ${type} across shards, and the receiver spends it at once`, async () => {
        const [alice, bob] = await pair();
        const sent = await alice.sendTransaction({ type, to: bob.address, value: parseEther("3"), data: "0x0100" });
        const receipt = await sent.wait();
        assert.deepEqual([receipt.status, receipt.gasUsed, receipt.gasPrice, receipt.logs], [1, 21_020n, baseFee, []]);
        assert.equal(await provider.getBalance(bob.address, receipt.blockNumber - 1), 0n);
        assert.equal(await provider.getBalance(bob.address, receipt.blockHash), parseEther("3"));
        assert.equal(await provider.getBalance(alice.address), parseEther("17") - receipt.fee);
        await bob.sendTransaction({ to: alice.address, value: parseEther("2") });

        const block = await provider.getBlock(receipt.blockHash, true);
        const listed = block.prefetchedTransactions[receipt.index];
        assert.equal(keccak256(Transaction.from(listed).serialized), sent.hash);
        assert.equal(listed.from, alice.address);
      });
    }

    it("fails only the bad call of a hundred", async () => {
      const calls = Array.from({ length: 100 }, (_, i) => provider.send("eth_getBalance", [i === 50 ? "0x1" : hexlify(randomBytes(20)), "latest"]));
      const results = await Promise.allSettled(calls);
      assert.deepEqual(results.map((r) => r.value), results.map((_, i) => (i === 50 ? undefined : "0x0")));
    });

    it("understands the refusals", async () => {
      const [alice, bob] = await pair();
      const to = bob.address;
      const first = await alice.sendTransaction({ to, value: parseEther("3") });
      await assert.rejects(alice.sendTransaction({ to, value: parseEther("19"), gasLimit: 21_000 }), { code: "INSUFFICIENT_FUNDS" });
      await assert.rejects(bob.estimateGas({ to, value: parseEther("4") }), { code: "INSUFFICIENT_FUNDS" });
      await first.wait();
      await assert.rejects(alice.sendTransaction({ to, nonce: 0 }), { code: "NONCE_EXPIRED" });
    });

    it("replaces a pending transfer for a tenth more", async () => {
      const [alice, bob] = await pair();
      const offer = (gasPrice) => alice.sendTransaction({ type: 0, to: bob.address, nonce: 1, gasPrice }); // it waits for nonce 0
      const slow = await offer(baseFee);
      assert.equal((await provider.getTransaction(slow.hash)).blockNumber, null);
      assert.equal(await provider.getTransactionReceipt(slow.hash), null);
      await assert.rejects(offer((baseFee * 109n) / 100n), { code: "REPLACEMENT_UNDERPRICED" });
      const fast = await offer((baseFee * 110n) / 100n);
      await alice.sendTransaction({ to: bob.address, nonce: 0 });
      await fast.wait();
      const { status, reason } = await provider.send("dbscp_getTransfer", [slow.hash]);
      assert.deepEqual([status, reason], ["dropped", `replaced by transaction ${fast.hash}`]);
    });

    it("hears of blocks with no gaps", async () => {
      const numbers = [];
      await new Promise((resolve) => provider.on("block", (number) => numbers.push(number) === 3 && resolve()));
      assert.deepEqual(numbers.slice(0, 3), [numbers[0], numbers[0] + 1, numbers[0] + 2]);
    });
  });
}
