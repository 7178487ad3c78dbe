package main

import (
	"runtime"
	"strings"

	"github.com/spf13/cobra"

	"github.com/dbscp/dbscp/internal/config/version"
)

func newVersionCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "version",
		Short:   "Show the version",
		Example: "  dbscp version",
		Args:    cobra.NoArgs,
		RunE:    func(c *cobra.Command, _ []string) error { return printVersion(c) },
	}
}

func printVersion(c *cobra.Command) error {
	platform := runtime.GOOS + "/" + runtime.GOARCH
	value := map[string]string{"version": version.String(), "commit": version.Commit(), "go": runtime.Version(), "platform": platform}
	return result(c, value, func(t table) {
		t.row(strings.TrimSpace(strings.Join([]string{"dbscp", version.String(), runtime.Version(), platform, version.Commit()}, " ")))
	})
}
