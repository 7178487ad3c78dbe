package main

import (
	"strings"
	"testing"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/base/coin"
)

func TestStatusSaysWhyANodeIsNotInStepOrNotVoting(t *testing.T) {
	for want, s := range map[string]status{
		"in step":                            {Live: true, Height: 5},
		"syncing; its peers are at height 9": {Syncing: true, Peers: 1, PeersHeight: 9},
		"cut off":                            {Height: 5},
		"waiting for the first block":        {Live: true, Peers: 1},
		"stalled":                            {Height: 5, Peers: 1},
		"a full node":                        {},
		", voting":                           {Address: new(common.Address), Votes: true},
		"not voting":                         {Address: new(common.Address)},
		"keys of this epoch are erased":      {Address: new(common.Address), Hindrance: "keysErased"},
		"stalled: ":                          {Height: 5, TotalStake: coin.Coins(1)},
		"silenced":                           {Address: new(common.Address), Silenced: true},
	} {
		if got := s.state() + "; " + s.validator(); !strings.Contains(got, want) {
			t.Errorf("%+v is %q, want %q", s, got, want)
		}
	}
}
