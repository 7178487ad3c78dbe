package main

// bug is a mistake that a node could plausibly have, as edits to the source.
type bug struct {
	name  string
	edits []edit
}

// edit replaces text that occurs exactly once in a file.
type edit struct{ file, old, new string }

// unmarkedOpensNil lets a node that entered an index without a quorum treat nil as open there.
var unmarkedOpensNil = edit{"caravel/nextindex.go", "return m.index == 1 || ", "return m.marked == noBlock || "}

var bugs = []bug{
	{"late-precommit", []edit{
		{"caravel/precommit.go", "precommitted || m.left()", "precommitted"},
	}},
	{"timeout-advance", []edit{unmarkedOpensNil, {
		"caravel/resend.go", "\tm.resent = now\n\tm.repeat(now)\n",
		"\tm.repeat(now)\n\tm.enter(now, &hashchain.Quorum{Ballot: hashchain.Ballot{Index: m.index}})\n",
	}}},
	{"forgetful-restart", []edit{{
		"caravel/record.go", "\tfor _, b := range r.Blocks {\n",
		"\tm.ballots = slices.DeleteFunc(m.ballots, func(b hashchain.Ballot) bool { return b.Step == hashchain.Precommit })\n" +
			"\tm.quorums = slices.DeleteFunc(m.quorums, func(q *hashchain.Quorum) bool { return q.Step == hashchain.Prevote })\n" +
			"\tfor _, b := range r.Blocks {\n",
	}}},
	{"always-nil", []edit{
		{"caravel/nextindex.go", "m.voteToLeave(m.marked)", "m.voteToLeave(noBlock)"},
	}},
	{"cache-jump", []edit{unmarkedOpensNil, {
		"caravel/propose.go", "{ m.crowded = max(m.crowded, index) }",
		"{\n\tif m.crowded = max(m.crowded, index); index > m.index && m.Started() {\n" +
			"\t\tm.enter(m.began, &hashchain.Quorum{Ballot: hashchain.Ballot{Index: index - 1}})\n\t}\n}",
	}}},
	{"send-before-sync", []edit{
		{"caravel/machine.go", "slices.Insert(effects, 0, ", "slices.Insert(effects, len(effects), "},
	}},
	{"record-ignored", []edit{
		{"internal/engine/beacon.go", "\te.record = saved.Record\n", ""},
	}},
	{"skipped-cursor-check", []edit{
		{"relaytx/cursor.go", "if claim != in[:applied].credit(cursor) {", "if false {"},
	}},
	{"quorum-one-short", []edit{
		{"shard/committee.go", "seats%3*2/3 + 1", "seats%3*2/3"},
	}},
	{"bitmap-counted", []edit{
		{"internal/cert/committee.go", "if total < c.Quorum {", "if total < c.Quorum && 3*8*len(certificate.Signers) <= 2*len(c.Weights) {"},
	}},
	{"state-root-trusted", []edit{
		{"txchain/execute.go", "if !result.Contents.Equal(&header.Contents) {", "if result.Contents.TxRoot != header.TxRoot {"},
	}},
	{"refund-forgotten", []edit{
		{"epoch/staking.go", "r.pay(c.From, c.Value, c.Tx)", "r.pay(c.From, coin.Amount{}, c.Tx)"},
	}},
	{"body-not-synced", []edit{
		{"internal/engine/holding.go", "h.outgoing, block}), true)", "h.outgoing, block}), false)"},
	}},
	{"taken-lost-on-restart", []edit{
		{"internal/engine/taken.go", "e.addTaken(name, txs, 0)", "_ = txs"},
	}},
	{"bundles-never-pulled", []edit{
		{"internal/engine/relay.go", "pulls <= maxPulls", "pulls < 0"},
	}},
}
