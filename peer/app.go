package main

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"math/big"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	dbm "github.com/cometbft/cometbft-db"
	abci "github.com/cometbft/cometbft/abci/types"
	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/core/types"
	"github.com/holiman/uint256"
)

const (
	transferGas = 21000
	baseFee     = 1e9 // wei per gas, constant; all fees are burned
	codeInvalid = 1
)

var signer = types.LatestSignerForChainID(big.NewInt(1337))

type account struct {
	nonce   uint64
	balance uint256.Int
}

// transfer is a decoded transaction with its recovered sender.
type transfer struct {
	once        sync.Once
	valid       bool
	from, to    common.Address
	nonce       uint64
	value, cost uint256.Int // cost is value plus fee
}

type pooled struct {
	raw []byte
	*transfer
}

// app is the ABCI payments application of one node. It also holds the mempool.
type app struct {
	abci.BaseApplication
	db         dbm.DB
	cache      sync.Map // SHA-256 of the raw transaction -> *transfer, kept for the whole run
	recoveries atomic.Int64
	committed  atomic.Int64  // transfers applied and synced to disk
	wake       chan struct{} // signalled after a commit

	mu       sync.Mutex
	accounts map[common.Address]account
	pool     []pooled // waiting for a block, in arrival order
	outbox   [][]byte // submitted here and not yet gossiped
	lastTx   []byte   // most recently applied

	// Used by the consensus connection only.
	dirty   map[common.Address]account
	applied int64
	height  int64
	hash    [32]byte
}

func newApp(db dbm.DB, funded []common.Address) *app {
	a := &app{db: db, wake: make(chan struct{}, 1), accounts: map[common.Address]account{}, dirty: map[common.Address]account{}}
	for _, addr := range funded {
		a.set(addr, account{balance: *uint256.NewInt(genesisBalance)})
	}
	return a
}

func (a *app) set(addr common.Address, acc account) { a.accounts[addr], a.dirty[addr] = acc, acc }

// decode parses a transaction and recovers its sender, once per node.
func (a *app) decode(raw []byte) *transfer {
	key := sha256.Sum256(raw)
	v, ok := a.cache.Load(key)
	if !ok {
		v, _ = a.cache.LoadOrStore(key, new(transfer))
	}
	t := v.(*transfer)
	t.once.Do(func() {
		var tx types.Transaction
		if tx.UnmarshalBinary(raw) != nil || tx.Type() != types.DynamicFeeTxType || tx.To() == nil || tx.Gas() < transferGas {
			return
		}
		tip, err := tx.EffectiveGasTip(big.NewInt(baseFee))
		if err != nil {
			return
		}
		a.recoveries.Add(1)
		if t.from, err = signer.Sender(&tx); err != nil {
			return
		}
		fee := tip.Add(tip, big.NewInt(baseFee)).Mul(tip, big.NewInt(transferGas))
		t.to, t.nonce = *tx.To(), tx.Nonce()
		t.valid = !t.value.SetFromBig(tx.Value()) && !t.cost.SetFromBig(fee.Add(fee, tx.Value()))
	})
	return t
}

func (a *app) admit(raw []byte, local bool) uint32 {
	t := a.decode(raw)
	a.mu.Lock()
	defer a.mu.Unlock()
	if from := a.accounts[t.from]; !t.valid || t.nonce < from.nonce || from.balance.Lt(&t.cost) {
		return codeInvalid
	}
	a.pool = append(a.pool, pooled{raw, t})
	if local {
		a.outbox = append(a.outbox, raw)
	}
	return abci.CodeTypeOK
}

// CheckTx admits a transaction from a client.
func (a *app) CheckTx(_ context.Context, req *abci.RequestCheckTx) (*abci.ResponseCheckTx, error) {
	return &abci.ResponseCheckTx{Code: a.admit(req.Tx, true)}, nil
}

// InsertTx admits a transaction gossiped by another node.
func (a *app) InsertTx(_ context.Context, req *abci.RequestInsertTx) (*abci.ResponseInsertTx, error) {
	return &abci.ResponseInsertTx{Code: a.admit(req.Tx, false)}, nil
}

// ReapTxs hands over the next batch to gossip. One hop covers a full mesh.
func (a *app) ReapTxs(context.Context, *abci.RequestReapTxs) (*abci.ResponseReapTxs, error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	res := &abci.ResponseReapTxs{Txs: a.outbox}
	a.outbox = nil
	return res, nil
}

// PrepareProposal fills a block with waiting transfers whose nonces are next in line.
func (a *app) PrepareProposal(_ context.Context, req *abci.RequestPrepareProposal) (*abci.ResponsePrepareProposal, error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	res, room, taken := &abci.ResponsePrepareProposal{}, req.MaxTxBytes, map[common.Address]uint64{}
	for _, t := range a.pool {
		if t.nonce != a.accounts[t.from].nonce+taken[t.from] {
			continue
		}
		if room -= int64(len(t.raw)) + 4; room < 0 { // 4 bytes cover the framing
			break
		}
		taken[t.from]++
		res.Txs = append(res.Txs, t.raw)
	}
	return res, nil
}

func (a *app) FinalizeBlock(_ context.Context, req *abci.RequestFinalizeBlock) (*abci.ResponseFinalizeBlock, error) {
	transfers := make([]*transfer, len(req.Txs))
	parallel(len(req.Txs), func(i int) { transfers[i] = a.decode(req.Txs[i]) })

	a.mu.Lock()
	defer a.mu.Unlock()
	res := &abci.ResponseFinalizeBlock{TxResults: make([]*abci.ExecTxResult, len(transfers))}
	h := sha256.New()
	h.Write(a.hash[:])
	for i, t := range transfers {
		from := a.accounts[t.from]
		if !t.valid || t.nonce != from.nonce || from.balance.Lt(&t.cost) {
			res.TxResults[i] = &abci.ExecTxResult{Code: codeInvalid}
			continue
		}
		from.nonce++
		from.balance.Sub(&from.balance, &t.cost)
		a.set(t.from, from)
		to := a.accounts[t.to]
		to.balance.Add(&to.balance, &t.value)
		a.set(t.to, to)
		a.applied++
		a.lastTx = req.Txs[i]
		h.Write(req.Txs[i])
		res.TxResults[i] = &abci.ExecTxResult{GasUsed: transferGas}
	}
	if len(transfers) > 0 {
		a.hash = [32]byte(h.Sum(nil))
		a.pool = slices.DeleteFunc(a.pool, func(t pooled) bool { return t.nonce < a.accounts[t.from].nonce })
	}
	hash := a.hash
	a.height, res.AppHash = req.Height, hash[:]
	return res, nil
}

// Commit writes the changed accounts, the height and the app hash in one synced batch.
func (a *app) Commit(context.Context, *abci.RequestCommit) (*abci.ResponseCommit, error) {
	if len(a.dirty) == 0 { // an empty block changes nothing
		return &abci.ResponseCommit{}, nil
	}
	batch := a.db.NewBatch()
	defer func() { _ = batch.Close() }()
	for addr, acc := range a.dirty {
		must(batch.Set(addr[:], append(binary.BigEndian.AppendUint64(nil, acc.nonce), acc.balance.Bytes()...)))
	}
	must(batch.Set([]byte("head"), append(binary.BigEndian.AppendUint64(nil, uint64(a.height)), a.hash[:]...)))
	must(batch.WriteSync())
	clear(a.dirty)
	a.committed.Store(a.applied)
	select {
	case a.wake <- struct{}{}:
	default:
	}
	return &abci.ResponseCommit{}, nil
}

// parallel calls f(0) to f(n-1) on all cores.
func parallel(n int, f func(int)) {
	var wg sync.WaitGroup
	workers := min(n, runtime.GOMAXPROCS(0))
	for w := range workers {
		wg.Go(func() {
			for i := w; i < n; i += workers {
				f(i)
			}
		})
	}
	wg.Wait()
}
