package devnet

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"net/netip"
	"slices"
	"time"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/config/descriptor"
	"github.com/dbscp/dbscp/internal/config/home"
	"github.com/dbscp/dbscp/internal/config/preset"
)

// Member is one node of a test network whose nodes are each on a machine of their own, and make their own keys.
//
// The first founder collects the others' descriptors, and assembles the genesis. Every other node fetches that from
// any founder that runs, and a founder accepts it only if it would have assembled the same. As one node alone
// chooses the descriptors, no order of starts, crashes and lost disks leaves the founders with two networks.
type Member struct {
	Self      string   // HOST or HOST:PORT
	Founders  []string // the validators, likewise; a Self that is not among them is a full node
	Shape     Options
	ChainID   uint64            // zero is the preset's
	Overrides map[string]string // of the node's settings

	self     host
	founders []host
	index    int // among the founders, or -1
}

// Check reports what is wrong with the member's fields. It must pass before [Member.Settle].
func (m *Member) Check() (err error) {
	if m.self, err = parseHost(m.Self); err != nil {
		return fmt.Errorf("--self: %w", err)
	}
	m.founders = nil
	for _, text := range m.Founders {
		founder, err := parseHost(text)
		if err != nil {
			return fmt.Errorf("--founders: %w", err)
		}
		if slices.Contains(m.founders, founder) {
			return fmt.Errorf("--founders names %v twice: each needs a host or a port of its own", founder)
		}
		m.founders = append(m.founders, founder)
	}
	if len(m.founders) == 0 {
		return errors.New("--founders names no host")
	}
	m.index = slices.Index(m.founders, m.self)
	_, err = m.rules()
	return err
}

// rules returns the genesis that the member asks for, but for its time and its validators.
func (m *Member) rules() (*hashchain.Genesis, error) {
	o := m.Shape
	o.Validators = len(m.founders)
	g, err := o.Genesis()
	if err != nil {
		return nil, err
	}
	dev, _ := preset.Genesis(preset.Dev) // there is one
	g.Accounts, g.Params.ChainID = dev.Accounts, cmp.Or(m.ChainID, g.Params.ChainID)
	return g, g.Params.Check()
}

func (m *Member) assemble(descriptors []*descriptor.Descriptor, at epoch.Time) (*hashchain.Genesis, error) {
	g, err := m.rules()
	if err != nil {
		return nil, err
	}
	g.Time = at
	return g, descriptor.Assemble(g, descriptors, preset.Stake)
}

// wouldAssemble reports whether a genesis is what the member's flags make of its validators.
func (m *Member) wouldAssemble(g *hashchain.Genesis) bool {
	var descriptors []*descriptor.Descriptor
	for _, v := range g.Validators {
		descriptors = append(descriptors, &descriptor.Descriptor{GenesisValidator: v})
	}
	own, err := m.assemble(descriptors, g.Time)
	return err == nil && len(g.Validators) == len(m.founders) && own.Hash() == g.Hash()
}

// Settle makes the member's home, unless it is made. It waits for the founders for as long as that takes.
func (m *Member) Settle(ctx context.Context, h home.Home, logTo io.Writer) error {
	settings, err := m.self.settings()
	if err != nil {
		return err
	}
	running := settings
	for key, value := range m.Overrides {
		if err := running.Set(key, value); err != nil {
			return err
		}
	}
	log := running.Logger(logTo)
	own, err := m.describe(ctx, h, log)
	if err != nil {
		return err
	}
	if h.Exists() {
		g, err := h.Genesis()
		// It is no error, or a newer binary with other presets could not resume.
		if err == nil && !m.wouldAssemble(g) {
			log.Warn("resuming a network that these flags would not make: a new network needs new homes", "genesis", shapeOf(g))
		}
		return err
	}
	g, err := m.meet(ctx, own, running.RPC, log)
	if err != nil {
		return err
	}
	if settings.Peers, err = m.accept(g, own); err != nil {
		return err
	}
	log.Info("joined the test network", "genesis", g.Hash(), "founder", own != nil)
	return h.Configure(g, settings)
}

// describe makes the keys that a new home lacks, and returns a founder's descriptor.
// A descriptor never changes, as the genesis may already have it.
func (m *Member) describe(ctx context.Context, h home.Home, log *slog.Logger) (*descriptor.Descriptor, error) {
	saved, err := descriptor.Read(h.Path(home.DescriptorFile))
	switch {
	case err == nil && saved.Name != validatorName(m.index):
		return nil, fmt.Errorf("%s has the keys of the founder %s, and by --self and --founders this is another node: give each node a home of its own", h, saved.Name)
	case !errors.Is(err, fs.ErrNotExist):
		return saved, err
	case h.Exists():
		return nil, nil
	case !h.HasKeys():
		if _, err := h.MakeKeys(); err != nil {
			return nil, err
		}
	}
	if m.index < 0 {
		return nil, nil
	}
	key, err := h.NodeKey()
	if err != nil {
		return nil, err
	}
	g, err := m.rules()
	if err != nil {
		return nil, err
	}
	v, err := makeValidator(ctx, h, &g.Params, m.index, log)
	if err != nil {
		return nil, err
	}
	// A descriptor has no place for a host name, and nobody needs one there: all have the list of founders.
	nowhere := netip.AddrPortFrom(netip.IPv6Loopback(), m.self.port)
	d := descriptor.New(key, v, nowhere, epoch.TimeOf(time.Now()))
	return d, h.SaveDescriptor(d)
}

// accept checks that a genesis is the member's, and returns the addresses of some of its validators.
func (m *Member) accept(g *hashchain.Genesis, own *descriptor.Descriptor) (peers []string, err error) {
	if own != nil && !m.wouldAssemble(g) {
		return nil, fmt.Errorf("the founders run a network that these flags would not make, with %s: give every founder the same flags and the same dbscp", shapeOf(g))
	}
	// It could run as a full node, but would then pass for a validator with whoever counts those that are ready.
	if own != nil && !slices.Contains(g.Validators, own.GenesisValidator) {
		return nil, fmt.Errorf("the founders run a network in which %s has other keys: put back the home that this node had, or start every node with a new one", own.Name)
	}
	for _, i := range m.contacts() {
		at := slices.IndexFunc(g.Validators, func(v hashchain.GenesisValidator) bool { return v.Name == validatorName(i) })
		if at < 0 {
			return nil, fmt.Errorf("the founders run a network with %s, and no %s: give every node the same --founders", shapeOf(g), validatorName(i))
		}
		peers = append(peers, m.founders[i].multiaddr(g.Validators[at].Peer))
	}
	return peers, nil
}

// contacts returns the founders that the member is told about. The first of all is one, as it is the first to have the genesis.
func (m *Member) contacts() []int {
	contacts := neighbours(max(m.index, 0), len(m.founders))
	if m.index != 0 && !slices.Contains(contacts, 0) {
		contacts = slices.Insert(contacts, 0, 0)
	}
	return contacts
}

func shapeOf(g *hashchain.Genesis) string {
	p := &g.Params
	return fmt.Sprintf("%d validators, %d shards, %d storers, epochs of %v, chain id %d and protocol %d",
		len(g.Validators), p.Shards, p.MinStorers, p.EpochTime.Duration(), p.ChainID, p.Version())
}
