package devnet

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/config/descriptor"
	"github.com/dbscp/dbscp/internal/config/genesisfile"
	"github.com/dbscp/dbscp/internal/config/home"
)

const (
	meetingPoll     = 500 * time.Millisecond
	meetingReminder = 10 * time.Second
	fetchTimeout    = 5 * time.Second
	maxFetches      = 32       // at once
	maxFetchedBytes = 16 << 20 // a genesis of maxNodes validators has under one MiB
)

// meet returns the network's genesis, once there is one. Until then the node's HTTP port has its descriptor,
// and tells anyone else what it is waiting for.
func (m *Member) meet(ctx context.Context, own *descriptor.Descriptor, at netip.AddrPort, log *slog.Logger) (*hashchain.Genesis, error) {
	listener, err := net.Listen("tcp", at.String())
	if err != nil {
		return nil, fmt.Errorf("%w: stop what is using the port, or choose another in --self", err)
	}
	var status atomic.Value
	status.Store("looking for the founders")
	server := &http.Server{ReadTimeout: fetchTimeout, WriteTimeout: fetchTimeout, Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if own != nil && r.URL.Path == "/"+home.DescriptorFile {
			_, _ = w.Write(own.Encode()) // the client asks again
			return
		}
		http.Error(w, status.Load().(string), http.StatusServiceUnavailable)
	})}
	go func() { _ = server.Serve(listener) }() // it returns when closed
	// The server does not close a listener that it has yet to take up, and the node needs the port next.
	defer func() { _, _ = server.Close(), listener.Close() }()

	for reminded := (time.Time{}); ; {
		g, missing := m.fetchGenesis(ctx)
		if g == nil && m.index == 0 {
			var descriptors []*descriptor.Descriptor
			if descriptors, missing = m.fetchDescriptors(ctx, own); missing == nil {
				return m.assemble(descriptors, epoch.TimeOf(time.Now()))
			}
		}
		if g != nil {
			return g, nil
		}
		if status.Store(missing.Error()); time.Since(reminded) >= meetingReminder {
			reminded = time.Now()
			log.Info(missing.Error())
		}
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-time.After(meetingPoll):
		}
	}
}

// fetchGenesis returns the genesis of a founder that runs, or else what stands in the way.
func (m *Member) fetchGenesis(ctx context.Context) (*hashchain.Genesis, error) {
	found, failures := fetchFrom(ctx, m, m.contacts(), home.GenesisFile, func(_ int, data []byte) (*hashchain.Genesis, error) { return genesisfile.Parse(data) })
	if len(found) > 0 {
		return found[0], nil
	}
	return nil, fmt.Errorf("waiting for the genesis: %w", errors.Join(failures[:min(len(failures), 1)]...))
}

// fetchDescriptors returns every founder's descriptor. It keeps none from an earlier try, as a founder may have lost
// its disk since. A founder that has a genesis offers none, so no second genesis is made.
func (m *Member) fetchDescriptors(ctx context.Context, own *descriptor.Descriptor) ([]*descriptor.Descriptor, error) {
	var others []int
	for i := 1; i < len(m.founders); i++ {
		others = append(others, i)
	}
	found, failures := fetchFrom(ctx, m, others, home.DescriptorFile, func(i int, data []byte) (*descriptor.Descriptor, error) {
		d, err := descriptor.Parse(data)
		if err == nil && d.Name != validatorName(i) {
			err = fmt.Errorf("it is %.40s and not %s: give every node the same --founders", d.Name, validatorName(i))
		}
		return d, err
	})
	if len(failures) > 0 {
		return nil, fmt.Errorf("waiting for %d of the %d founders, such as %w", len(failures), len(m.founders), failures[0])
	}
	return append(found, own), nil
}

// fetchFrom asks some of the founders for a file, and returns what came of it in their order.
func fetchFrom[T any](ctx context.Context, m *Member, founders []int, file string, parse func(founder int, data []byte) (*T, error)) ([]*T, []error) {
	found, failures := make([]*T, len(founders)), make([]error, len(founders))
	var fetches errgroup.Group
	fetches.SetLimit(maxFetches)
	for at, i := range founders {
		fetches.Go(func() error {
			var value *T
			data, err := fetch(ctx, m.founders[i].url(file))
			if err == nil {
				value, err = parse(i, data)
			}
			if err != nil {
				failures[at] = fmt.Errorf("%v: %w", m.founders[i], err)
			} else {
				found[at] = value
			}
			return nil
		})
	}
	_ = fetches.Wait() // each has recorded its own failure
	return slices.DeleteFunc(found, func(v *T) bool { return v == nil }), slices.DeleteFunc(failures, func(err error) bool { return err == nil })
}

// direct reaches only the host that it is given, as peers do: by no proxy, and by no redirect.
var direct = &http.Client{
	Timeout: fetchTimeout, Transport: &http.Transport{DisableKeepAlives: true},
	CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
}

func fetch(ctx context.Context, url string) ([]byte, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return nil, err
	}
	response, err := direct.Do(request)
	if err != nil {
		return nil, errors.Unwrap(err) // without the URL
	}
	defer func() { _ = response.Body.Close() }()
	switch response.StatusCode {
	case http.StatusOK:
		return io.ReadAll(io.LimitReader(response.Body, maxFetchedBytes))
	case http.StatusServiceUnavailable:
		return nil, errors.New("it is waiting too")
	}
	return nil, fmt.Errorf("it answers %s", response.Status)
}
