package main

// bug is a mistake that a node could plausibly have, as edits to the source.
type bug struct {
	name  string
	edits []edit
	test  string // of package checks or sim, that must catch it; or "", if a seed must
}

// edit replaces text that occurs exactly once in a file.
type edit struct{ file, old, new string }

// unmarkedOpensNil lets a node that entered an index without a quorum treat nil as open there.
var unmarkedOpensNil = edit{"caravel/nextindex.go", "return m.index == 1 || ", "return m.marked == noBlock || "}

var bugs = []bug{
	{name: "late-precommit", edits: []edit{
		{"caravel/precommit.go", "precommitted || m.left()", "precommitted"},
	}},
	{name: "timeout-advance", edits: []edit{unmarkedOpensNil, {
		"caravel/resend.go", "\tm.resent = now\n\tm.repeat(now)\n",
		"\tm.repeat(now)\n\tm.enter(now, &hashchain.Quorum{Ballot: hashchain.Ballot{Index: m.index}})\n",
	}}},
	{name: "forgetful-restart", edits: []edit{{
		"caravel/record.go", "\tfor _, b := range r.Blocks {\n",
		"\tm.ballots = slices.DeleteFunc(m.ballots, func(b hashchain.Ballot) bool { return b.Step == hashchain.Precommit })\n" +
			"\tm.quorums = slices.DeleteFunc(m.quorums, func(q *hashchain.Quorum) bool { return q.Step == hashchain.Prevote })\n" +
			"\tfor _, b := range r.Blocks {\n",
	}}},
	{name: "always-nil", edits: []edit{
		{"caravel/nextindex.go", "m.voteToLeave(m.marked)", "m.voteToLeave(noBlock)"},
	}},
	{name: "cache-jump", edits: []edit{unmarkedOpensNil, {
		"caravel/propose.go", "{ m.crowded = max(m.crowded, index) }",
		"{\n\tif m.crowded = max(m.crowded, index); index > m.index && m.Started() {\n" +
			"\t\tm.enter(m.began, &hashchain.Quorum{Ballot: hashchain.Ballot{Index: index - 1}})\n\t}\n}",
	}}},
	{name: "send-before-sync", edits: []edit{
		{"caravel/machine.go", "slices.Insert(effects, 0, ", "slices.Insert(effects, len(effects), "},
	}},
	{name: "record-ignored", edits: []edit{
		{"internal/engine/signer/record.go", "\tsg.record = saved.Record\n", ""},
	}},
	{name: "skipped-cursor-check", edits: []edit{
		{"relaytx/cursor.go", "if claim != in[:applied].credit(cursor) {", "if false {"},
	}},
	{name: "quorum-one-short", edits: []edit{
		{"shard/committee.go", "seats%3*2/3 + 1", "seats%3*2/3"},
	}},
	{name: "bitmap-counted", edits: []edit{
		{"internal/cert/committee.go", "\treturn votes, seats, nil\n",
			"\tseats.all = c.Total * uint64(8*len(certificate.Signers)) / uint64(len(c.Weights))\n\tseats.distinct = seats.all\n\treturn votes, seats, nil\n"},
	}},
	{name: "state-root-trusted", edits: []edit{
		{"txchain/execute.go", "if !result.Contents.Equal(&header.Contents) {", "if result.Contents.TxRoot != header.TxRoot {"},
	}},
	{name: "refund-forgotten", edits: []edit{
		{"epoch/staking.go", "r.pay(c.From, c.Value, c.Tx)", "r.pay(c.From, coin.Amount{}, c.Tx)"},
	}},
	{name: "body-not-synced", edits: []edit{
		{"internal/engine/shards/custody.go", "codec.Encode(file), true)", "codec.Encode(file), false)"},
	}},
	{name: "taken-lost-on-restart", edits: []edit{
		{"internal/engine/intake/outstanding.go", "in.add(name, txs, 0)", "_ = txs"},
	}},
	{name: "bundles-never-pulled", test: "TestABundleWhosePushIsLostIsPulled", edits: []edit{
		{"internal/engine/shards/relays.go", "pulls <= maxPulls", "pulls < 0"},
	}},
	{name: "one-table-only", edits: []edit{
		{"hashchain/adoption.go", "[]epoch.Table{s.Current.Table, s.Coming}", "[]epoch.Table{s.Current.Table}"},
	}},
	{name: "timeless-approval", test: "TestAUsurperAdoptsNothingWithOldOrBorrowedApprovals", edits: []edit{
		{"hashchain/adoption.go", "[]any{s.Current.Number, s.Current.Seed, serial, plan}", "[]any{serial, plan}"},
	}},
	{name: "adoption-unverified", test: "TestAUsurperAdoptsNothingWithOldOrBorrowedApprovals", edits: []edit{
		{"hashchain/apply.go", "return s.VerifyApprovals(a.Plan.Hash(), a.Approvals)", "return nil"},
	}},
	{name: "early-switch", edits: []edit{
		{"hashchain/adoption.go", "Upgrade{s.Current.Number + upgradeEpochs,", "Upgrade{s.Current.Number + 1,"},
	}},
	{name: "fine-of-today", edits: []edit{
		{"hashchain/staking.go", "s.chain.In(e.Ballot.Epoch).Rules", "s.chain.Rules"},
	}},
	{name: "fee-of-yesterday", edits: []edit{
		{"internal/engine/shards/pool.go", "\t\tst.pool.Reprice(rules)\n", ""},
	}},
	{name: "absent-earn", edits: []edit{
		{"epoch/rewards.go", "seated && present.Has(m)", "seated || present.Has(m)"},
	}},
	{name: "rounds-unordered", test: "TestALeaderThatProposesEarlyLeadsOnlyItsShare", edits: []edit{
		{"internal/engine/certify/instance.go", "Ordered: !cf.head.Legacy().UnorderedRounds", "Ordered: false"},
	}},
	{name: "relays-optional", test: "TestALeaderThatNeverCreditsCannotPileUpPayouts", edits: []edit{
		{"internal/engine/shards/overdue.go", "sh.head.Legacy().OptionalRelays", "true"},
	}},
	{name: "borrowed-seed", test: "TestAProposerCannotPickAnothersSeed", edits: []edit{
		{"internal/engine/beacon/proposals.go", " && (m.Block.Proposer == m.Vote.Member || m.Ballot.Index == 1)", ""},
	}},
	{name: "first-leap-only", test: "TestEveryLeapOfABatchIsChecked", edits: []edit{
		{"internal/engine/catchup/leap.go", "chain, err := leap.Verify(next.chain, next.epoch)\n", "chain, err := leap.Verify(next.chain, next.epoch)\nif leap != m.Leaps[0] {\nchain, err = next.chain, nil\n}\n"},
	}},
	{name: "prepare-for-commit", test: "TestOnlyACommitCertificateMakesABlockFitToCombine", edits: []edit{{
		"internal/engine/certify/combine.go", "ring) }\n\tswitch {\n\tcase !cf.signer.Votes():\n\t// One block",
		"ring) }\n\tif s.VerifyPhase(hashchain.Prepare, &m.HashBlock, &m.Certificate, ring) == nil {\n\t\tcheck = func() error { return nil }\n\t}\n" +
			"\tswitch {\n\tcase !cf.signer.Votes():\n\t// One block",
	}}},
	{name: "leader-unverified", test: "TestAMemberPreparesOnlyItsLeadersTrueBlock", edits: []edit{
		{"internal/engine/certify/protocol1.go", "VerifyLeader(&m.Block, ring); err != nil {", "VerifyLeader(&m.Block, ring); err != nil && cf.combines(in) {"},
	}},
	{name: "member-trusts-seed", test: "TestAnInventedSeedCertifiesNothing", edits: []edit{{
		"internal/engine/certify/combine.go", "s.VerifyPhase(hashchain.Commit, &m.HashBlock, &m.Certificate, ring) }\n\tswitch {\n\tcase !cf.signer.Votes():\n\t// One block",
		"s.Certifiers(&m.HashBlock).Verify(ring, s.Chain().PhaseStatement(hashchain.Commit, hash), &m.Certificate) }\n" +
			"\tswitch {\n\tcase !cf.signer.Votes():\n\t// One block",
	}}},
	{name: "beacon-trusts-seed", test: "TestALeadCertifiesOnlyInFullAndOnTheRoundsOneShuffle", edits: []edit{{
		"hashchain/hashblock.go", "return s.VerifyPhase(Commit, &sub.HashBlock, &sub.Certificate, ring)",
		"return s.Certifiers(&sub.HashBlock).Verify(ring, s.chain.PhaseStatement(Commit, sub.Hash()), &sub.Certificate)",
	}}},
	{name: "chosen-shuffle", test: "TestALeaderCannotChooseItsShuffle", edits: []edit{
		{"hashchain/rounds.go", "[]any{output, ", "[]any{output, b.Time, "},
	}},
	{name: "lead-one-short", test: "TestALeadOneShortCertifiesNothing", edits: []edit{
		{"internal/cert/lead.go", "reach(c.seating.Lead, ", "reach(c.seating.Lead-1, "},
	}},
	{name: "third-is-enough", test: "TestExactlyAThirdCertifiesNothing", edits: []edit{
		{"internal/cert/lead.go", "total/3 + 1", "(total + 2) / 3"},
	}},
	{name: "asks-once", test: "TestALeaderAsksAgainWhenSignersStaySilent", edits: []edit{
		{"internal/engine/certify/canvass.go", "c.wave < maxWaves", "c.wave < 1"},
	}},
	{name: "leader-optional", test: "TestACertificateNeedsItsLeader", edits: []edit{
		{"internal/cert/lead.go", "case !signers.Has(s.Leader):", "case false:"},
		{"internal/cert/committee.go", "case c.seating != nil && !certificate.Signers.Has(c.seating.Leader):", "case false:"},
	}},
	{name: "dropped-unsealed", test: "TestAShardComesBackWhenEveryStorerIsDestroyed", edits: []edit{
		{"internal/engine/shards/custody.go", "shelves != nil && shelves[header.Shard].Has(header.Height) {", "shelves != nil && !cd.unarchived(header) {"},
	}},
	{name: "too-few-receipts", test: "TestNothingIsDroppedWhileKeepersAreCutOff", edits: []edit{
		{"internal/engine/archivist/tally.go", "counts[archive.Slots-archive.Receipts]", "counts[archive.Slots-archive.Needed]"},
	}},
	{name: "hasty-handover", test: "TestAKeeperDropsASlotOnlyWhenItsSuccessorHasIt", edits: []edit{
		{"internal/engine/archivist/rack.go", "t := r.claims.tally(r.id); !r.head.Live() || min(t.confirmed[slot], t.handed) <= uint64(n) {", "!r.head.Live() {"},
	}},
	{name: "seal-unchecked", test: "TestAFalseSealIsNeverFinalAndHaltsNothing", edits: []edit{
		{"internal/engine/certify/seal.go", " && (p.Block.Seal == nil || p.sealSound)", ""},
	}},
	{name: "piece-unproved", test: "TestAQuarterOfTheKeepersCannotSpoilOrStallTheArchive", edits: []edit{
		{"internal/engine/archivist/gather.go", " || !g.Proves(piece)", ""},
	}},
}
