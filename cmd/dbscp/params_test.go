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
