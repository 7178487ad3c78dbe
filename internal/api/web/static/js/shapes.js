// What the node's JSON-RPC returns, as far as the explorer reads it. Only the type checker loads this.
// Amounts are decimal strings of wei, and times are RFC 3339.

/**
 * @typedef {object} Status
 * @property {string} version
 * @property {number} chainId
 * @property {string} genesis
 * @property {number} shards counts the combining shard, which is the last
 * @property {number} height
 * @property {number} epoch
 * @property {number} protocol
 * @property {number} tail the lowest height that the node has
 * @property {number} peers
 * @property {number} peersHeight
 * @property {boolean} live
 * @property {boolean} syncing
 * @property {number[]} stores
 * @property {string | null} address
 * @property {string[]} troubles what the operator should see to, as sentences
 */

/**
 * @typedef {object} HashBlock
 * @property {string} hash
 * @property {number} shard
 * @property {number} height in its shard
 * @property {number} block the beacon block that made it final
 * @property {string} parent
 * @property {string} time
 * @property {number} epoch
 * @property {number} round
 * @property {number} anchor
 * @property {string} txRoot
 * @property {number} txCount
 * @property {string} fees
 * @property {string} relayRoot
 * @property {number[]} destinations
 * @property {Position} cursor
 * @property {string} stateRoot
 * @property {{segment: number, first: number, last: number, bytes: number, root: string} | null} seal
 * @property {boolean} sealsOnly it has no transfer and credits nothing
 */

/**
 * @typedef {object} BeaconBlock
 * @property {number} height
 * @property {string} hash
 * @property {string} parent
 * @property {string} time
 * @property {number} epoch
 * @property {boolean} closesEpoch
 * @property {string | null} proposer
 * @property {number} txCount
 * @property {string} stateRoot
 * @property {HashBlock | null} subChain
 * @property {HashBlock[]} hashBlocks
 * @property {Bundle[]} operations
 * @property {Bundle[]} payouts
 * @property {string[]} slashed
 */

/**
 * @typedef {object} Transfer
 * @property {string} hash
 * @property {'unknown' | 'pending' | 'dropped' | 'final' | 'delivered'} status
 * @property {string} [reason]
 * @property {string} [from]
 * @property {string} [to]
 * @property {string} [value]
 * @property {number} [fromShard]
 * @property {number} [toShard]
 * @property {number} [block]
 * @property {string} [time]
 * @property {string} [fee]
 * @property {number} [shardHeight]
 * @property {number} [deliveredBlock]
 * @property {string} [refusal]
 */

/**
 * @typedef {object} Validator
 * @property {string} address
 * @property {string} name
 * @property {string} role
 * @property {'pending' | 'active' | 'offline' | 'expelled'} status
 * @property {boolean | null} reachable null if it has no seat
 * @property {string} stake
 * @property {string} rewards
 * @property {string} unbonding
 * @property {{due: number, amount: string}[]} withdrawals
 * @property {string} peer
 * @property {number} keyEpochsLeft
 * @property {number[]} stores
 * @property {number[]} drawn the shards that it stores for a term
 * @property {number[]} shares
 */

/** @typedef {{block: number, source: number}} Position */
/** @typedef {{hash: string, from: string, to: string, value: string, data?: string}} Movement */
/** @typedef {{block: number, fromShard: number, toShard: number, relays: Movement[]}} Bundle */
/** @typedef {HashBlock & {bundles: Bundle[], transactions: (Movement & {toShard: number})[]}} TxBlock */
/** @typedef {{address: string, stake: string, stores: number[], drawn: number[], shares: number[]}} Member */
/** @typedef {{number: number, began: {height: number, time: string}, seed: string, table: Member[]}} Epoch */
/** @typedef {{nonce: number, balance: string, inFlight: string}} Account */
/** @typedef {{direction: 'sent' | 'received' | 'self', fromShard: number, toShard: number, block: number, time: string}} Passage */
/** @typedef {{index: number, address: string, shard: number}} DevAccount */

/**
 * An adopted plan has no stakes and no list at a node that lacks that epoch.
 * @typedef {object} Plan
 * @property {string} hash
 * @property {'proposed' | 'pending' | 'active' | 'replaced'} state
 * @property {number} protocol
 * @property {boolean} supported
 * @property {{key: string, from: string, to: string}[]} changes
 * @property {number | null} epoch
 * @property {string} [approvingStake]
 * @property {string} [totalStake]
 * @property {{address: string, name: string}[]} [missing]
 */
/** @typedef {{protocol: number, neededPercent: number, plans: Plan[]}} Upgrades */

/**
 * @typedef {object} ArchiveShard
 * @property {number} shard
 * @property {number} height
 * @property {number} sealed
 * @property {number} past blocks from before the upgrade that are not sealed
 * @property {number} segments
 * @property {number} bytes
 * @property {number | null} margin
 * @property {number} slots this node's, like the two below
 * @property {number} missing
 * @property {number} spare
 */
/** @typedef {{protocol: number, pieces: number, needed: number, shards: ArchiveShard[]}} Archive */

/**
 * The result of each method.
 * @typedef {object} Results
 * @property {Status} dbscp_status
 * @property {BeaconBlock | null} dbscp_getBeaconBlock
 * @property {HashBlock | null} dbscp_getHashBlock
 * @property {TxBlock | null} dbscp_getTxBlock
 * @property {Transfer} dbscp_getTransfer
 * @property {{accounts: Account[]}} dbscp_getAccounts
 * @property {{entries: (Movement & Passage)[], next: string | null}} dbscp_getHistory
 * @property {number} dbscp_shardOf
 * @property {{shards: {shard: number, height: number}[]}} dbscp_getShards
 * @property {Validator[]} dbscp_getValidators
 * @property {Epoch | null} dbscp_getEpoch
 * @property {Archive} dbscp_getArchive
 * @property {Upgrades} dbscp_getUpgrades
 * @property {Record<string, number>} dbscp_diskUsage
 * @property {DevAccount[]} dbscp_getDevAccounts
 * @property {{input: string, nonce: string} | null} eth_getTransactionByHash
 * @property {string} eth_getTransactionCount
 * @property {string} eth_gasPrice
 * @property {string} eth_estimateGas
 * @property {string} eth_sendRawTransaction
 */

export {};
