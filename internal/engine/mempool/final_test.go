package mempool

import (
	"testing"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/base/transfer"
)

func TestTheLatestFinalSendersAreRememberedAndNoMore(t *testing.T) {
	const limit, block = 10, 3
	p := New(Limits{Final: limit})
	for next := byte(0); next < 60; {
		var txs []*transfer.Tx
		for range block {
			txs, next = append(txs, &transfer.Tx{Parsed: &transfer.Parsed{Hash: common.Hash{next}}, From: common.Address{next}}), next+1
		}
		p.NoteFinal(txs)
		for i := range next {
			from, ok := p.Final(common.Hash{i})
			if age := next - i; age <= limit+block && (!ok || from != common.Address{i}) || age > 2*(limit+block) && ok {
				t.Fatalf("of %d, transfer %d is from %v, %v", next, i, from, ok)
			}
		}
	}
}
