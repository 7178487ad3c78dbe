package home

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/config/strictjson"
	"github.com/dbscp/dbscp/internal/config/usertext"
	"github.com/dbscp/dbscp/internal/storage/disk/local"
)

// The files through which a node and its operator speak of upgrades. Each has one writer, and is replaced
// whole, so neither needs the home's lock.
const (
	RulesFile    = "rules.json"    // the node's
	ApprovalFile = "approval.json" // the operator's
)

const (
	upgradesFormat   = 1
	maxUpgradesBytes = 16 << 20 // thousands of plans
)

// Rules is what a node knew when it last ran.
type Rules struct {
	Epoch epoch.Number
	// Chain is under the last rules that the network had adopted, which may have been pending.
	Chain *hashchain.Chain
}

// Approval is the plan that an operator approves, up to and including an epoch.
type Approval struct {
	Plan  hashchain.Plan
	Until epoch.Number
}

type rulesFile struct {
	Format   uint64          `json:"format"`
	Genesis  common.Hash     `json:"genesis"`
	Epoch    epoch.Number    `json:"epoch"`
	Upgrades []upgradeRecord `json:"upgrades"`
}

type upgradeRecord struct {
	Epoch epoch.Number `json:"epoch"`
	Plan  planRecord   `json:"plan"`
}

type approvalFile struct {
	Format uint64     `json:"format"`
	Plan   planRecord `json:"plan"`
	// Lapses is the epoch after the last. For an approval with no end it wraps round to 0.
	Lapses epoch.Number `json:"lapses_in_epoch,omitempty"`
}

// planRecord has the plan's hash, so that damage never passes for another plan.
type planRecord struct {
	Hash     common.Hash   `json:"hash"`
	Replaces common.Hash   `json:"replaces"`
	Protocol uint64        `json:"protocol"`
	Params   hexutil.Bytes `json:"params"`
}

func recordOf(p *hashchain.Plan) planRecord {
	return planRecord{p.Hash(), p.Replaces, p.Protocol, p.Params}
}

func (r *planRecord) plan() (hashchain.Plan, error) {
	p := hashchain.Plan{Replaces: r.Replaces, Protocol: r.Protocol, Params: r.Params}
	if p.Hash() != r.Hash {
		return p, errors.New("a plan does not match its hash")
	}
	return p, nil
}

// Rules returns what the node has saved of a genesis's chain. With no file that is the genesis's own rules,
// which are also what comes with an error.
func (h Home) Rules(genesis *hashchain.Chain) (Rules, error) {
	var f rulesFile
	err := h.readJSON(RulesFile, &f)
	if errors.Is(err, fs.ErrNotExist) {
		return Rules{Chain: genesis}, nil
	}
	var chain *hashchain.Chain
	if err == nil {
		chain, err = f.chain(genesis)
	}
	if err != nil {
		return Rules{Chain: genesis}, fmt.Errorf("%s cannot be used: %w", RulesFile, err)
	}
	return Rules{f.Epoch, chain}, nil
}

func (f *rulesFile) chain(genesis *hashchain.Chain) (_ *hashchain.Chain, err error) {
	if f.Genesis != genesis.Genesis {
		return nil, errors.New("it is of another network")
	}
	upgrades := make([]hashchain.Upgrade, len(f.Upgrades))
	for i, u := range f.Upgrades {
		upgrades[i].Epoch = u.Epoch
		if upgrades[i].Plan, err = u.Plan.plan(); err != nil {
			return nil, err
		}
	}
	return genesis.With(upgrades)
}

// SaveRules writes the rules of a state.
func (h Home) SaveRules(s *hashchain.State) error {
	f := rulesFile{upgradesFormat, s.Chain().Genesis, s.Current.Number, []upgradeRecord{}}
	for _, u := range s.Upgrades {
		f.Upgrades = append(f.Upgrades, upgradeRecord{u.Epoch, recordOf(&u.Plan)})
	}
	return h.writeJSON(RulesFile, f)
}

// Approval returns what the operator approves, or nil.
func (h Home) Approval() (*Approval, error) {
	var f approvalFile
	err := h.readJSON(ApprovalFile, &f)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	a := &Approval{Until: f.Lapses - 1}
	if err == nil {
		a.Plan, err = f.Plan.plan()
	}
	if err != nil {
		return nil, fmt.Errorf("%s cannot be used: %w", ApprovalFile, err)
	}
	return a, nil
}

// Approve saves an approval in place of any other.
func (h Home) Approve(a *Approval) error {
	return h.writeJSON(ApprovalFile, approvalFile{upgradesFormat, recordOf(&a.Plan), a.Until + 1})
}

// Withdraw removes the approval, whole or damaged, and reports whether there was one.
func (h Home) Withdraw() (bool, error) {
	if err := h.check(); err != nil {
		return false, err
	}
	err := os.Remove(h.Path(ApprovalFile))
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	} else if err != nil {
		return false, err
	}
	return true, local.Sync(h.Path()) // a power cut must not bring it back
}

// HasValidatorKeys reports whether the node has, or has had, keys to vote with.
func (h Home) HasValidatorKeys() bool {
	_, err := os.Stat(h.Path(KeysDir, secretFile))
	return !errors.Is(err, fs.ErrNotExist)
}

func (h Home) readJSON(name string, v any) error {
	data, err := usertext.ReadFile(h.Path(name), maxUpgradesBytes)
	if err != nil {
		return err
	}
	return strictjson.DecodeFormat(data, v, upgradesFormat)
}

// writeJSON leaves a file alone if it already says the same.
func (h Home) writeJSON(name string, v any) error {
	data, err := json.MarshalIndent(v, "", "  ")
	if err != nil {
		return err
	}
	data = append(data, '\n')
	if old, err := usertext.ReadFile(h.Path(name), maxUpgradesBytes); err == nil && bytes.Equal(old, data) {
		return nil
	}
	return local.WriteFile(h.Path(name), data, 0o644)
}
