// The words that the pages use, for a reader who meets the dual chain here first.
import { card, facts } from './layout.js';

export const glossary = () => card('The words', false, facts([
  ['Creation shard', 'A group of accounts, chosen by address. A transfer goes into a tx block of its sender’s shard.'],
  ['Storer', 'A validator that keeps a shard’s balances and its recent tx blocks, or all of them. Other nodes ask it, and check its answers against the hash chain.'],
  ['Hash block', 'The small header of a tx block. Every node keeps it, and only a few need the block itself, which is why shards save disk.'],
  ['Sub-chain', 'The combining shard’s block: at most one hash block from each creation shard, sorted by hash.'],
  ['Beacon block', 'All validators’ decision on a sub-chain. Nothing is final before it, and nothing is undone after it.'],
  ['Relay', 'The second half of a transfer to another shard. The receiver can spend it as soon as it is final.'],
  ['Hash chain', 'The beacon blocks, with the hash blocks in them. It and the shards’ tx chains are the dual chain.'],
  ['Archive', 'Every shard’s old tx blocks, sealed in segments and coded into pieces. All validators keep some, and any half rebuild them.'],
  ['Drawn storer', 'A validator drawn by stake to store a shard for a few epochs, so that its other storers can neither stop nor lose it.'],
  ['Epoch', 'A span of time with one set of validators. Each epoch deals their votes to the shards afresh.'],
], 'glossary'));
