//go:build linux

package e2e

import (
	"fmt"
	"net/http"
	"net/netip"
	"strings"
	"testing"

	"github.com/dbscp/dbscp/internal/p2p"
)

func machine(i int) netip.AddrPort {
	return netip.AddrPortFrom(netip.AddrFrom4([4]byte{10, 77, 0, byte(1 + i)}), 26600)
}

// startOnSwitch gives each node a machine of its own, on a switch that leads nowhere else.
func startOnSwitch(t *testing.T) (*network, []*namespace) {
	hub := newNamespace(t)
	hub.ip("link add switch type bridge\nlink set switch up")
	var machines []*namespace
	for i := range validators {
		ns := newNamespace(t)
		hub.ip(fmt.Sprintf("link add port%[1]d type veth peer name eth0 netns %[2]d\nlink set port%[1]d master switch up", i, ns.thread))
		ns.ip(fmt.Sprintf("link set lo up\naddress add %v/24 dev eth0\nlink set eth0 up", machine(i).Addr()))
		machines = append(machines, ns)
	}
	n := initNetwork(t, t.TempDir())
	for i, p := range n.nodes {
		// Each knows only the next, and has to find the others.
		next := (i + 1) % validators
		p.inside = machines[i].do
		p.args = append(p.args, "--listen", machine(i), "--peers", p2p.Address(n.genesis.Validators[next].Peer, machine(next)))
	}
	n.start()
	return n, machines
}

// cut stops all traffic between some machines and the rest.
func cut(machines []*namespace, side ...int) {
	var addresses []string
	for _, i := range side {
		addresses = append(addresses, machine(i).Addr().String())
	}
	set := "{ " + strings.Join(addresses, ", ") + " }"
	for _, ns := range machines {
		ns.drop("ip saddr " + set)
	}
	for _, i := range side {
		machines[i].drop("ip saddr != " + set)
	}
}

func TestPartitionsAndLossForkNothingAndHeal(t *testing.T) {
	beginLong(t)
	n, machines := startOnSwitch(t)
	l := startLoad(n)
	l.awaitReceipts()
	heal := func() {
		for _, ns := range machines {
			ns.drop("")
		}
	}

	cut(machines, 0, 1)
	for _, p := range n.nodes {
		p.awaitStatus("to lose the other half", func(s status) bool { return !s.Live && s.Peers <= 1 })
		p.awaitHealth(http.StatusServiceUnavailable)
	}
	l.resumes("a partition into halves healed", heal)

	cut(machines, 3)
	n.nodes[3].awaitLog("cut off: no peer")
	n.nodes[0].passEpochs(1)
	l.awaitReceipts()
	l.resumes("a lone node was reconnected", heal)

	for _, ns := range machines {
		ns.drop("numgen random mod 100 < 20")
	}
	n.nodes[0].passEpochs(2)
	l.awaitReceipts()
	l.resumes("20% loss ended", heal)

	l.settle()
	n.stopAndVerify()
}
