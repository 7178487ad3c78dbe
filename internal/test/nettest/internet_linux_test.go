package nettest

import (
	"net/netip"
	"os"
	"os/exec"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/dbscp/dbscp/internal/test/vectors"
)

const (
	mtu         = 1500
	maxInFlight = 4096 // packets on their way from one host
)

// internet carries IPv4 packets between its hosts, after a delay, and drops those for anyone else.
type internet struct {
	t     testing.TB
	delay time.Duration
	// network holds the hosts' addresses. It is private unless a test changes it before adding a host.
	network [3]byte
	strays  atomic.Int64 // packets for a private address that no host has

	// probe is the address of the host, if any, that is next door to all the others.
	probe atomic.Pointer[netip.Addr]

	mu      sync.Mutex
	devices map[netip.Addr]*os.File
}

// host is where a node runs, and the address that the internet sees it at.
type host struct {
	*namespace
	outside netip.Addr
}

func newInternet(t testing.TB, roundTrip time.Duration) *internet {
	if testing.Short() {
		t.Skip("network namespaces take too long for -short")
	}
	if os.Geteuid() != 0 {
		vectors.Missing(t, "network namespaces need root")
	}
	for _, tool := range []string{"ip", "nft"} {
		if _, err := exec.LookPath(tool); err != nil {
			vectors.Missing(t, "%s is not installed: it comes with iproute2 or nftables", tool)
		}
	}
	return &internet{t: t, delay: roundTrip / 2, network: [3]byte{10, 0, 0}, devices: map[netip.Addr]*os.File{}}
}

// host adds a host that all others can reach.
func (in *internet) host() host {
	ns := newNamespace(in.t)
	var device *os.File
	must(in.t, ns.do(func() (err error) {
		device, err = openTun("wan")
		return err
	}))
	in.mu.Lock()
	address := netip.AddrFrom4([4]byte{in.network[0], in.network[1], in.network[2], byte(len(in.devices) + 1)})
	in.devices[address] = device
	in.mu.Unlock()
	ns.run("ip address add %s/24 dev wan", address)
	ns.run("ip link set wan up mtu %d", mtu)
	ns.run("ip route add default dev wan")

	var carrying sync.WaitGroup
	inFlight := make(chan packet, maxInFlight)
	carrying.Go(func() { in.collect(device, inFlight) })
	carrying.Go(func() { in.deliver(inFlight) })
	in.t.Cleanup(func() {
		_ = device.Close()
		carrying.Wait()
	})
	return host{ns, address}
}

// hostNextDoor adds a host whose packets are not delayed, as if it stood beside each of the others.
func (in *internet) hostNextDoor() host {
	h := in.host()
	in.probe.Store(&h.outside)
	return h
}

// hostBehind adds a host behind a router of its own, which lets in only replies and what rules forward.
// Each rule names its chain: "in" or "out".
func (in *internet) hostBehind(rules ...string) host {
	router, ns := in.host(), newNamespace(in.t)
	router.run("ip link add lan type veth peer name lan netns %d", ns.thread)
	router.run("ip address add 192.168.0.1/24 dev lan")
	router.run("ip link set lan up")
	ns.run("ip address add 192.168.0.2/24 dev lan")
	ns.run("ip link set lan up")
	ns.run("ip route add default via 192.168.0.1")
	must(in.t, router.do(func() error { return os.WriteFile("/proc/sys/net/ipv4/ip_forward", []byte("1"), 0) }))
	router.run(`nft add table ip router {
		chain in { type nat hook prerouting priority dstnat ; } ;
		chain out { type nat hook postrouting priority srcnat ; } ;
		chain own { type filter hook input priority filter ; iifname wan drop ; } ;
	}`)
	for _, rule := range rules {
		router.run("nft add rule ip router %s", rule)
	}
	return host{ns, router.outside}
}

func openTun(name string) (*os.File, error) {
	request, err := unix.NewIfreq(name)
	if err != nil {
		return nil, err
	}
	fd, err := unix.Open("/dev/net/tun", unix.O_RDWR|unix.O_CLOEXEC|unix.O_NONBLOCK, 0)
	if err != nil {
		return nil, err
	}
	request.SetUint16(unix.IFF_TUN | unix.IFF_NO_PI)
	if err := unix.IoctlIfreq(fd, unix.TUNSETIFF, request); err != nil {
		_ = unix.Close(fd)
		return nil, err
	}
	return os.NewFile(uintptr(fd), name), nil
}

type packet struct {
	due  time.Time
	data []byte
}

func (in *internet) collect(device *os.File, inFlight chan<- packet) {
	const headerBytes, version = 20, 4
	defer close(inFlight)
	for {
		data := make([]byte, mtu)
		size, err := device.Read(data)
		if err != nil {
			return
		}
		switch probe := in.probe.Load(); {
		case size < headerBytes || data[0]>>4 != version:
		case probe != nil && (*probe == source(data) || *probe == destination(data)):
			in.hand(data[:size])
		default:
			inFlight <- packet{time.Now().Add(in.delay), data[:size]}
		}
	}
}

func (in *internet) deliver(inFlight <-chan packet) {
	for p := range inFlight {
		time.Sleep(time.Until(p.due))
		in.hand(p.data)
	}
}

func (in *internet) hand(data []byte) {
	to := destination(data)
	in.mu.Lock()
	device := in.devices[to]
	in.mu.Unlock()
	if device != nil {
		_, _ = device.Write(data) // a host that has gone loses it
	} else if to.IsPrivate() {
		in.strays.Add(1)
	}
}

func source(data []byte) netip.Addr { return netip.AddrFrom4([4]byte(data[12:])) }

func destination(data []byte) netip.Addr { return netip.AddrFrom4([4]byte(data[16:])) }
