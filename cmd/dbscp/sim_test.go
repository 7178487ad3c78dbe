package main

import (
	"strings"
	"testing"
)

func TestSimGivesOneDigestWithOrWithoutATrace(t *testing.T) {
	plain, traced := enter(t, "sim --seed 3 --runs 1 --json").fields(), enter(t, "sim --seed 3 --trace")
	digest, _ := plain["digest"].(string)
	if plain["runs"] != 1.0 || plain["failures"] != 0.0 || plain["blocks"] == 0.0 || len(digest) != 66 {
		t.Fatalf("the report is %v", plain)
	}
	if traced.succeeds("failures 0", "digest "+digest); !strings.Contains(traced.stderr, "block 1 is") {
		t.Errorf("the trace is %.200q", traced.stderr)
	}
}

func TestSimStartsOnTheProtocolThatItIsGiven(t *testing.T) {
	for _, protocol := range []string{"1", "2"} {
		run := enter(t, "sim --seed 3 --trace --protocol "+protocol)
		if run.succeeds("failures 0"); !strings.Contains(run.stderr, "seed 3: protocol "+protocol) {
			t.Errorf("the trace is %.200q", run.stderr)
		}
	}
	enter(t, "sim --protocol 0").refuses(exitUsage, "--protocol is 0")
	enter(t, "sim --protocol 99").refuses(exitUsage, "--protocol is 99")
}

func TestSimRefusesSeedsThatItCannotRun(t *testing.T) {
	enter(t, "sim --runs 0").refuses(exitUsage, "--runs is 0")
	enter(t, "sim --seed 18446744073709551615 --runs 2").refuses(exitUsage, "last seed")
}
