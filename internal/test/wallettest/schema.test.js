import assert from "node:assert/strict";
import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { after, it } from "node:test";
import Ajv from "ajv";
import { HDNodeWallet, JsonRpcProvider, ZeroHash, toQuantity } from "ethers";
import { parse } from "yaml";
import { endpoints, mnemonic } from "./endpoint.js";

const folder = process.env.DBSCP_SCHEMAS;
const files = readdirSync(folder).filter((name) => name.endsWith(".yaml"));
const schemas = Object.assign({}, ...files.map((name) => parse(readFileSync(join(folder, name), "utf8"))));
const ajv = new Ajv({ strict: false }).addSchema({ components: { schemas } }, "apis");
const valid = (name, value) => ajv.validate(`apis#/components/schemas/${name}`, value);

const provider = new JsonRpcProvider(endpoints.http, undefined, { cacheTimeout: -1, pollingInterval: 50 });
const wallet = HDNodeWallet.fromPhrase(mnemonic, "", "m/44'/60'/0'/0/5").connect(provider);
const to = `0x${"12".repeat(20)}`;
after(() => provider.destroy());

function check(name, value) {
  assert.ok(valid(name, value), `${JSON.stringify(value)} is no ${name}: ${ajv.errorsText()}`);
  return value;
}

const reply = async (name, method, ...params) => check(name, await provider.send(method, params));

it("gives quantities and bytes in the specified form", async () => {
  for (const method of ["eth_chainId", "eth_blockNumber", "eth_gasPrice", "eth_maxPriorityFeePerGas", "net_peerCount", "eth_newBlockFilter"]) {
    await reply("uint", method);
  }
  await reply("uintDecimal", "net_version");
  await reply("addresses", "eth_accounts");
  await reply("uint", "eth_getBalance", to, "latest");
  await reply("uint", "eth_getTransactionCount", to, "pending");
  await reply("uint", "eth_estimateGas", { to });
  await reply("bytes", "eth_getCode", to, "latest");
  await reply("bytes32", "eth_getStorageAt", to, "0x0", "latest");
  await reply("notFound", "eth_getTransactionReceipt", ZeroHash);
  await reply("notFound", "eth_getBlockByHash", ZeroHash, false);
  await reply("Block", "eth_getBlockByNumber", "earliest", true);
});

for (const type of [0, 1, 2]) {
  it(`gives a transaction of type ${type}, its receipt and its block in the specified form`, async () => {
    const accessList = type === 1 ? [{ address: to, storageKeys: [ZeroHash] }] : undefined;
    const { hash, blockHash, blockNumber, index } = await (await wallet.sendTransaction({ type, to, value: 1n, accessList })).wait();
    const tx = await reply("TransactionInfo", "eth_getTransactionByHash", hash);
    assert.equal(tx.yParity, type === 0 ? undefined : tx.v);
    assert.ok(!valid("TransactionInfo", { ...tx, nonce: "0x01" }), "the validator lets a leading zero pass");
    assert.deepEqual(await provider.send("eth_getTransactionByBlockNumberAndIndex", [toQuantity(blockNumber), toQuantity(index)]), tx);

    const receipt = await reply("ReceiptInfo", "eth_getTransactionReceipt", hash);
    assert.deepEqual((await provider.send("eth_getBlockReceipts", [blockHash]))[index], receipt);
    assert.deepEqual((await reply("Block", "eth_getBlockByHash", blockHash, true)).transactions[index], tx);
    assert.equal((await reply("Block", "eth_getBlockByNumber", toQuantity(blockNumber), false)).transactions[index], hash);
  });
}
