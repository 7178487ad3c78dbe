// Package query lets any node answer wallets for any shard.
//
// A node answers from its own store where it can, and otherwise asks the shard's storers. It names
// the beacon height that it is asking about, and checks each answer against its own hash chain. A
// storer whose answer fails is penalised, and the next is asked; so is the next after a slow one.
// When none answers, the result is [ErrUnavailable] and never a guess.
//
// A tx block that a storer has left to the archive is read from the keepers, by that storer, or by the asker
// if no storer answers. Nothing else about an answer changes.
//
// Four things cannot be proved, and are on the storers' word: what is pending or was dropped, that
// a transaction is not on the chain, an account at a block that is no longer recent, and that a page
// of history leaves nothing out. For the first three, several storers are asked. One that has the
// transaction outweighs all that do not, and an old account needs most of those that answer.
//
// Nothing that is fetched is written to disk, and only lookups in memory run on the engine's loop.
package query
