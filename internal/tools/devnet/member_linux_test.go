package devnet

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/config/home"
	"github.com/dbscp/dbscp/internal/config/preset"
	"github.com/dbscp/dbscp/internal/daemon"
)

// lab is machines that each have an address on loopback. The first three are founders.
type lab struct {
	t    *testing.T
	dir  string
	port int // for HTTP
}

const labFounders = 3

func newLab(t *testing.T) *lab {
	t.Parallel()
	reserved, err := net.Listen("tcp", "127.0.0.1:0") // keeps the kernel from giving the port to another test
	must(t, err)
	t.Cleanup(func() { _ = reserved.Close() })
	return &lab{t, t.TempDir(), reserved.Addr().(*net.TCPAddr).Port}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (l *lab) ip(i int) string { return fmt.Sprint("127.0.16.", i+1) }

func (l *lab) member(i int) *Member {
	at := func(i int) string { return fmt.Sprint(l.ip(i), ":", l.port-1) }
	m := &Member{Self: at(i), Shape: Options{Preset: preset.WAN, Shards: 3, Edit: fewKeys}, ChainID: 77}
	for founder := range labFounders {
		m.Founders = append(m.Founders, at(founder))
	}
	return m
}

// start settles a member, and then runs its node.
func (l *lab) start(ctx context.Context, m *Member, h home.Home) <-chan error {
	must(l.t, m.Check())
	started := make(chan error, 1)
	go func() {
		if err := m.Settle(ctx, h, io.Discard); err != nil {
			started <- err
			return
		}
		n, err := daemon.StartService(h, map[string]string{"listen": m.self.name + ":0", "peers": ""}, io.Discard)
		if err == nil {
			l.t.Cleanup(func() { _ = n.Close() })
		}
		started <- err
	}()
	return started
}

func (l *lab) startAll(members ...int) {
	var starts []<-chan error
	for _, i := range members {
		starts = append(starts, l.start(l.t.Context(), l.member(i), HomeOf(l.dir, i)))
	}
	for _, started := range starts {
		must(l.t, <-started)
	}
}

// awaitAnswer waits until a machine's health check has a text.
func (l *lab) awaitAnswer(i int, want string) {
	var body []byte
	for deadline := time.Now().Add(time.Minute); !strings.Contains(string(body), want); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			l.t.Fatalf("machine %d answers %q, and not %q", i, body, want)
		}
		if response, err := http.Get(fmt.Sprintf("http://%s:%d/readyz", l.ip(i), l.port)); err == nil {
			body, _ = io.ReadAll(response.Body)
			_ = response.Body.Close()
		}
	}
}

func TestFoundersAgreeOnOneGenesisThroughRestartsAndALostDisk(t *testing.T) {
	l := newLab(t)
	ctx, stop := context.WithCancel(t.Context())
	first, second := l.start(ctx, l.member(0), HomeOf(l.dir, 0)), l.start(ctx, l.member(1), HomeOf(l.dir, 1))
	l.awaitAnswer(0, "waiting for 1 of the 3 founders, such as "+l.ip(2))
	stop()
	if a, b := <-first, <-second; !errors.Is(a, context.Canceled) || !errors.Is(b, context.Canceled) {
		t.Fatalf("they stopped with %v and %v", a, b)
	}
	offered, err := os.ReadFile(HomeOf(l.dir, 0).Path(home.DescriptorFile))
	must(t, err)
	must(t, os.RemoveAll(string(HomeOf(l.dir, 1))))

	l.startAll(3, 2, 1, 0)
	g, err := HomeOf(l.dir, 0).Genesis()
	must(t, err)
	if p := g.Params; len(g.Validators) != labFounders || p.Shards != 3 || p.ChainID != 77 || p.EpochTime.Duration() != time.Hour ||
		!slices.ContainsFunc(g.Accounts, func(a hashchain.GenesisAccount) bool { return a.Address == preset.DevAddress(0) }) {
		t.Errorf("the genesis is %+v", g)
	}
	for i := range labFounders + 1 {
		h := HomeOf(l.dir, i)
		own, err := h.Genesis()
		must(t, err)
		described, err := h.Described(own)
		must(t, err)
		s, err := h.Settings(nil)
		must(t, err)
		founder := i < labFounders
		if own.Hash() != g.Hash() || (described != nil) != founder || (len(s.Peers) == labFounders-1) != founder || s.History != home.RecentHistory {
			t.Errorf("machine %d has genesis %v, the descriptor %v and the peers %v", i, own.Hash(), described, s.Peers)
		}
		if i == 0 && string(described.Encode()) != string(offered) {
			t.Error("a restart changed a descriptor")
		}
	}
}

func TestAFounderRefusesANetworkThatIsNotItsOwn(t *testing.T) {
	l := newLab(t)
	other := l.member(2)
	other.Shape.Shards = 5
	refusal := l.start(t.Context(), other, HomeOf(l.dir, 2))
	l.startAll(0, 1)
	refused := func(started <-chan error, cause string) {
		t.Helper()
		if err := <-started; err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
	}
	refused(refusal, "3 validators, 3 shards")
	refused(l.start(t.Context(), l.member(2), home.Home(filepath.Join(l.dir, "empty"))), "node2 has other keys")
	refused(l.start(t.Context(), l.member(2), HomeOf(l.dir, 1)), "the keys of the founder node1")
	refused(l.start(t.Context(), l.member(3), HomeOf(l.dir, 1)), "the keys of the founder node1")
	l.startAll(2)
}

func TestAMemberResumesAloneAndWarnsOfOtherFlags(t *testing.T) {
	l := newLab(t)
	settle := func(shards int) string {
		m, log := l.member(0), new(strings.Builder)
		m.Founders, m.Shape.Shards = m.Founders[:1], shards
		must(t, m.Check())
		must(t, m.Settle(t.Context(), HomeOf(l.dir, 0), log))
		return log.String()
	}
	if made, resumed, changed := settle(3), settle(3), settle(4); !strings.Contains(made, "joined") || resumed != "" || !strings.Contains(changed, "3 shards") {
		t.Errorf("it logged %q, then %q, then %q", made, resumed, changed)
	}
}
