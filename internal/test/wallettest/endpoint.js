// The Go test that runs these scripts gives them a node that stores no shard.
const http = process.env.DBSCP_RPC;

export const endpoints = { http, ws: http.replace("http", "ws") };
export const mnemonic = "test test test test test test test test test test test junk";
export const baseFee = 1_000_000_000n;

// apart makes fresh accounts until it has two that live in different shards.
export async function apart(make, shardOf) {
  const first = make();
  const home = await shardOf(first.address);
  for (;;) {
    const second = make();
    if ((await shardOf(second.address)) !== home) return [first, second];
  }
}
