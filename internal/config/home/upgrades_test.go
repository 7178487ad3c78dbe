package home

import (
	"bytes"
	"os"
	"strings"
	"testing"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/test/chaintest"
)

func TestAChangedHashInTheRulesOrTheApprovalIsNamed(t *testing.T) {
	n := chaintest.New(chaintest.On(1, chaintest.Genesis(4, 3)))
	genesis, first := n.Chain, n.Plan(2)
	n.Upgrade(first)
	second := n.Plan(2, func(p *hashchain.Params) { p.BaseFee++ })
	n.Upgrade(second)
	for _, c := range []struct {
		file  string
		hash  common.Hash
		cause string
	}{
		{RulesFile, genesis.Genesis, "another network"},
		{RulesFile, first.Hash(), "does not match its hash"},
		{RulesFile, second.Hash(), "does not match its hash"},
		{ApprovalFile, second.Hash(), "does not match its hash"},
	} {
		h := Home(t.TempDir())
		must(t, h.SaveRules(n.State))
		must(t, h.Approve(&Approval{Plan: *second}))
		read := func() error {
			if _, err := h.Rules(genesis); err != nil {
				return err
			}
			_, err := h.Approval()
			return err
		}
		must(t, read())
		data, err := os.ReadFile(h.Path(c.file))
		must(t, err)
		must(t, os.WriteFile(h.Path(c.file), bytes.Replace(data, []byte(c.hash.Hex()), []byte(common.Hash{1}.Hex()), 1), 0o600))
		if err := read(); err == nil || !strings.HasPrefix(err.Error(), c.file) || !strings.Contains(err.Error(), c.cause) {
			t.Errorf("with another hash for %v in %s: %v", c.hash, c.file, err)
		}
	}
}
