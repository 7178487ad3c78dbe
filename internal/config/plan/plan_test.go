package plan

import (
	"slices"
	"strings"
	"testing"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/legacy"
	"github.com/dbscp/dbscp/internal/config/preset"
)

func first() hashchain.Params {
	g, _ := preset.Genesis(preset.Dev) // which exists
	return g.Params.Under(1)
}

// edited takes pairs with a semicolon between them.
func edited(old hashchain.Params, pairs string) (hashchain.Params, error) {
	e, err := Parse(strings.Split(pairs, ";"), coin.Coins(1e10))
	if err != nil {
		return old, err
	}
	return e.Apply(old)
}

func TestAnyOrderAndSpellingGiveTheSameRules(t *testing.T) {
	want := first().Under(2)
	want.Subsidy, want.BaseFee, want.EpochTime = coin.Wei(1.5e18), 2.5e9, 90_000
	for _, pairs := range []string{
		"protocol=2;subsidy=1.5;base_fee=2.5gwei;epoch_time=90s",
		"epoch_time=1m30s;base_fee=2500000000;subsidy=1500000000000000000wei;protocol=2",
		" Base-Fee = 2500000000 wei;params.epoch_time=1.5m;protocol=02;SUBSIDY=1.50 coins;subsidy=1500000000gwei",
		"protocol=2;subsidy=1.5;base_fee=0.0000000025coins;epoch_time=1m 30s;slash_percent=10",
	} {
		if got, err := edited(first(), pairs); err != nil || got != want {
			t.Errorf("%s gives %v, %v", pairs, Changes(want, got), err)
		}
	}
	changes := []Change{{"protocol", "1", "2"}, {"lead", "none", "40"}, {"block_transactions", "none", "2048"}, {"base_fee", "1 gwei", "2500000000 wei"}, {"epoch_time", "1m0s", "1m30s"}, {"subsidy", "100 coins", "1.5 coins"}}
	got := Changes(first(), want)
	for _, c := range changes {
		if !slices.Contains(got, c) {
			t.Errorf("%v lacks %v", got, c)
		}
	}
}

func TestEveryParameterIsReadAsItIsShown(t *testing.T) {
	rules := first().Under(legacy.Latest)
	for _, key := range Keys() {
		if got, err := edited(rules, key+"="+show(&rules, key)); err != nil || got != rules {
			t.Errorf("%s gives %v, %v", key, Changes(rules, got), err)
		}
	}
}

func TestAWrongPairNamesItsCause(t *testing.T) {
	for pairs, cause := range map[string]string{
		"subsidy":                            "KEY=VALUE",
		"subsidy=":                           "KEY=VALUE",
		"subsidi=5":                          `did you mean "subsidy"?`,
		"subsidy=1,5":                        "ambiguous",
		"subsidy=100000000000000000000":      "write wei after",
		"subsidy=5;subsidy=6":                "twice, as 5 coins and as 6 coins",
		"base_fee=1.5":                       "such as 1.5gwei",
		"base_fee=100coins":                  "too large",
		"base_fee=0":                         "base_fee is 0",
		"heartbeat=5":                        "such as 250ms",
		"heartbeat=2h":                       "heartbeat is 2h",
		"seats=-1":                           "not a whole number",
		"shards=65540":                       "too large",
		"lead=30":                            "protocol 1 has no parameter lead",
		"block_transactions=100":             "protocol 1 has no parameter block_transactions",
		"protocol=2;block_transactions=4097": "from 1 to 4096",
		"protocol=2;lead=0":                  "lead cannot be 0",
		"protocol=0":                         "the first is 1",
		"protocol=99":                        "protocol is 99",
	} {
		if _, err := edited(first(), pairs); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%s gives %v, and not %q", pairs, err, cause)
		}
	}
}
