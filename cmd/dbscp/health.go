package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"
)

const (
	probeTimeout    = 5 * time.Second
	probeInterval   = 500 * time.Millisecond
	maxProbesAtOnce = 32
	maxProbeBytes   = 4 << 10
	maxUnreadyShown = 4
)

// prober uses no proxy, which Docker may hand to a container that then asks about itself.
var prober = &http.Client{Transport: &http.Transport{DisableKeepAlives: true}}

// readiness is one node's answer.
type readiness struct {
	RPC    string `json:"rpc"`
	Ready  bool   `json:"ready"`
	Detail string `json:"detail"`
}

func newHealthCommand() *cobra.Command {
	var urls []string
	var wait time.Duration
	c := &cobra.Command{
		Use:   "health",
		Short: "Check that nodes are in step, and voting if they should",
		Long: "Asks each node's /readyz, and exits 0 only if all are ready at once. It suits a container's health check,\n" +
			"and a script that restarts validators in turn.",
		Example: "  dbscp health\n  dbscp health --rpc http://127.0.0.1:26601,http://127.0.0.1:26603 --wait 2m",
		Args:    cobra.NoArgs,
	}
	c.Flags().StringSliceVar(&urls, "rpc", []string{defaultRPC}, "URLs of nodes, separated by commas")
	c.Flags().DurationVar(&wait, "wait", 0, "how long to keep asking")
	c.RunE = func(c *cobra.Command, _ []string) (err error) {
		if len(urls) == 0 {
			return usagef("--rpc names no node")
		}
		for i := range urls {
			if urls[i], err = parseURL(urls[i]); err != nil {
				return err
			}
		}
		answers, err := awaitReady(c.Context(), urls, time.Now().Add(wait))
		if err != nil {
			return err
		}
		return result(c, map[string]any{"nodes": answers}, func(t table) {
			for _, a := range answers {
				t.row(a.RPC, a.Detail)
			}
		})
	}
	return c
}

func awaitReady(ctx context.Context, urls []string, deadline time.Time) ([]readiness, error) {
	for {
		answers := make([]readiness, len(urls))
		var probes errgroup.Group
		probes.SetLimit(maxProbesAtOnce)
		for i, target := range urls {
			probes.Go(func() error {
				answers[i] = probe(ctx, target)
				return ctx.Err()
			})
		}
		if err := probes.Wait(); err != nil {
			return nil, err
		}
		if !slices.ContainsFunc(answers, func(a readiness) bool { return !a.Ready }) {
			return answers, nil
		}
		if time.Now().After(deadline) {
			return nil, explainUnready(answers)
		}
		time.Sleep(probeInterval)
	}
}

func probe(ctx context.Context, target string) readiness {
	ctx, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	u, _ := url.Parse(target) // parseURL has
	u.Scheme = strings.Replace(u.Scheme, "ws", "http", 1)
	request, _ := http.NewRequestWithContext(ctx, http.MethodGet, u.JoinPath("readyz").String(), nil)
	response, err := prober.Do(request)
	if err != nil {
		return readiness{target, false, fmt.Sprintf("no node answers (%v)", errors.Unwrap(err))}
	}
	defer func() { _ = response.Body.Close() }()
	body, _ := io.ReadAll(io.LimitReader(response.Body, maxProbeBytes)) // what has come is enough to judge by
	lines := strings.Split(strings.TrimSpace(string(body)), "\n")
	ready := response.StatusCode == http.StatusOK && lines[0] == "ok"
	if !ready && response.StatusCode != http.StatusServiceUnavailable {
		return readiness{target, false, fmt.Sprintf("/readyz answers %s, so this is no dbscp node, or an older one", response.Status)}
	}
	return readiness{target, ready, strings.Join(lines, "; ")}
}

func explainUnready(answers []readiness) error {
	var causes []string
	for _, a := range answers {
		if !a.Ready {
			causes = append(causes, fmt.Sprintf("%s is not ready: %s", a.RPC, a.Detail))
		}
	}
	if more := len(causes) - maxUnreadyShown; more > 0 {
		causes = append(causes[:maxUnreadyShown], fmt.Sprintf("%d more are not ready", more))
	}
	return errors.New(strings.Join(causes, ". "))
}
