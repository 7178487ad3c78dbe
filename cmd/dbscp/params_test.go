package main

import (
	"math"
	"strings"
	"testing"
)

func TestParamsGivesTheOddsOfBothKindsOfCommittee(t *testing.T) {
	both, drawn := enter(t, "params --json").fields(), enter(t, "params --json --protocol 1").fields()
	if both["lead"] != 40.0 || math.Abs(both["lead_forged"].(float64)/math.Pow(3, -40)-1) > 1e-5 || both["lead_stalled"] != 0.0 {
		t.Errorf("the defaults give %v", both)
	}
	if drawn["lead"] != nil || drawn["forged"] != both["forged"] || drawn["stalled"] != both["stalled"] {
		t.Errorf("protocol 1 gives %v, and protocol 2 %v", drawn, both)
	}
	enter(t, "params --protocol 1 --lead 40").refuses(exitUsage, "lead is a parameter of protocol 2")
	enter(t, "params --lead 0").refuses(exitUsage, "lead is 0")
}

func TestParamsPrintsProtocol1sOddsOnlyWhenAskedForThem(t *testing.T) {
	if text := enter(t, "params").succeeds("stalled round never").stdout; strings.Contains(text, "quorum") {
		t.Errorf("the defaults print %q", text)
	}
	enter(t, "params --faulty 0.7").succeeds("stalled round at most")
	enter(t, "params --seats 150").succeeds("lead 40", "protocol 1: quorum 101")
	enter(t, "params --protocol 1").succeeds("quorum 101")
}

func TestAShortLeadGetsAWarningAndUnusedSeatsDoNot(t *testing.T) {
	t.Chdir(t.TempDir())
	for line, warns := range map[string]bool{
		"params --lead 25": true, "params --lead 26": false, "params --protocol 2 --seats 16": false,
		"init --dir net --validators 1 --preset paper --protocol 2": false,
	} {
		if stderr := enter(t, line).succeeds().stderr; strings.Contains(stderr, "unfit to hold value") != warns {
			t.Errorf("%s says %q", line, stderr)
		}
	}
}

func TestParamsGivesTheOddsOfLosingAShardWhereThereIsAnArchive(t *testing.T) {
	if got := enter(t, "params --json").fields(); got["loss_odds"] != 2.47929e-18 || got["storers_loss_odds"] != 1.0/64 {
		t.Errorf("the defaults give %v", got)
	}
	enter(t, "params --faulty 1/3").succeeds("history lost 1.35e-08", "0.037, with 3 storers")
	if got := enter(t, "params --json --protocol 1").fields(); got["loss_odds"] != nil {
		t.Errorf("protocol 1 gives %v", got)
	}
}
