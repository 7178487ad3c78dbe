package wallet

import (
	"context"
	"crypto/ecdsa"
	"errors"
	"fmt"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/crypto"
	"github.com/ethereum/go-ethereum/rpc"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/transfer"
)

// A sender asks after its transaction ever less often, between these intervals.
const (
	firstPoll = 25 * time.Millisecond
	lastPoll  = time.Second
)

// Sender signs one account's transactions, and waits for them.
type Sender struct {
	Node    Node
	Key     *ecdsa.PrivateKey
	Timeout time.Duration // of the wait
}

// CheckPayment reports why no account could make a payment.
func CheckPayment(to common.Address, memo string) error {
	if to == epoch.StakingAddress {
		return errors.New("that is the staking address, which takes only operations: use dbscp stake")
	}
	if len(memo) > transfer.MaxMemoBytes {
		return fmt.Errorf("the memo has %d bytes, and the limit is %d", len(memo), transfer.MaxMemoBytes)
	}
	return nil
}

// Pay makes a payment that [CheckPayment] has accepted, and waits until it is final.
func (s *Sender) Pay(ctx context.Context, to common.Address, value coin.Amount, memo string) (*Way, error) {
	net, err := s.Node.network(ctx)
	if err != nil {
		return nil, err
	}
	return s.send(ctx, net, to, value, []byte(memo), Final)
}

// PayAll is [Sender.Pay] of all that the account has, less the fee.
func (s *Sender) PayAll(ctx context.Context, to common.Address, memo string) (*Way, error) {
	net, err := s.Node.network(ctx)
	if err != nil {
		return nil, err
	}
	from := addressOf(s.Key)
	account, err := s.Node.Account(ctx, from)
	if err != nil {
		return nil, err
	}
	next, err := s.nonce(ctx)
	if err != nil {
		return nil, err
	}
	if next > account.Nonce {
		return nil, fmt.Errorf("%v has a transaction on its way, so its balance is about to change: try again once that is final", from)
	}
	fee := net.fee([]byte(memo))
	value, covered := account.Balance.Sub(fee)
	if !covered || value.IsZero() {
		return nil, fmt.Errorf("insufficient funds: %v has %s coins, which leaves nothing after the fee of %s", from, account.Balance.InCoins(), fee.InCoins())
	}
	return s.send(ctx, net, to, value, []byte(memo), Final)
}

func (n *network) fee(data []byte) coin.Amount {
	fee, _ := coin.Wei(n.feeCap).Times(transfer.IntrinsicGas(data, nil)) // below 2^128
	return fee
}

// nonce returns the next one after the account's pending transactions.
func (s *Sender) nonce(ctx context.Context) (uint64, error) {
	var nonce hexutil.Uint64
	err := s.Node(ctx, &nonce, "eth_getTransactionCount", addressOf(s.Key), "pending")
	return uint64(nonce), err
}

// send offers no tip, so a node that overstates the base fee cannot make the sender pay more.
func (s *Sender) send(ctx context.Context, net *network, to common.Address, value coin.Amount, data []byte, goal string) (*Way, error) {
	from := addressOf(s.Key)
	account, err := s.Node.Account(ctx, from)
	if err != nil {
		return nil, err
	}
	fee := net.fee(data)
	if cost, ok := value.Add(fee); !ok || cost.Cmp(account.Balance) > 0 {
		return nil, fmt.Errorf("insufficient funds: %v has %s coins, and needs %s and a fee of %s",
			from, account.Balance.InCoins(), value.InCoins(), fee.InCoins())
	}
	nonce, err := s.nonce(ctx)
	if err != nil {
		return nil, err
	}
	if err := net.Params.Check(); err != nil {
		return nil, fmt.Errorf("the node's network is not one that this dbscp knows: %w", err)
	}
	raw := transfer.Rules{ChainID: net.Params.ChainID, BaseFee: net.feeCap}.Sign(s.Key, nonce, to, value, data)
	hash := crypto.Keccak256Hash(raw)
	if _, err := ask[common.Hash](ctx, s.Node, "eth_sendRawTransaction", hexutil.Bytes(raw)); err != nil {
		if _, answered := errors.AsType[rpc.Error](err); answered {
			return nil, fmt.Errorf("the node did not take transaction %v: %w", hash, err)
		}
		return nil, unsettled(hash, "may not have reached the node: "+err.Error())
	}
	w, err := s.await(ctx, hash, goal)
	if err != nil {
		return nil, err
	}
	w.setData(data)
	return w, nil
}

// await outlasts a node's errors, since the transaction survives its restart.
func (s *Sender) await(ctx context.Context, hash common.Hash, goal string) (*Way, error) {
	waiting, cancel := context.WithTimeout(ctx, s.Timeout)
	defer cancel()
	last := "it is " + Pending
	for pause := firstPoll; ; pause = min(pause+pause/4, lastPoll) {
		switch w, err := s.Node.locate(waiting, hash); {
		case err != nil:
			if waiting.Err() == nil {
				last = err.Error()
			}
		case w.Status == goal || w.Status == Delivered:
			return w, nil
		case w.Status == Dropped:
			return nil, fmt.Errorf("transaction %v was dropped: %s", hash, w.Reason)
		default:
			last = "it is " + w.Status
		}
		select {
		case <-time.After(pause):
		case <-waiting.Done():
			if ctx.Err() != nil {
				return nil, unsettled(hash, "was sent before the interruption")
			}
			return nil, unsettled(hash, fmt.Sprintf("is not %s after %v (%s)", goal, s.Timeout, last))
		}
	}
}

func unsettled(hash common.Hash, state string) error {
	return fmt.Errorf("the transaction %s; it may still go through, so before you send it again, see dbscp tx %v", state, hash)
}
