package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"log/slog"
	"strings"
	"text/tabwriter"
	"time"
	"unicode"

	"github.com/spf13/cobra"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/coin"
)

// table is text for people. Tabs line up its columns.
type table struct{ *tabwriter.Writer }

// row writes one line, with its cells in columns.
func (t table) row(cells ...any) {
	texts := make([]string, len(cells))
	for i, cell := range cells {
		texts[i] = printable(fmt.Sprint(cell))
	}
	fmt.Fprintln(t, strings.Join(texts, "\t"))
}

// result prints a command's result: the value under --json, and otherwise what text writes.
func result(c *cobra.Command, value any, text func(table)) error {
	if asJSON, _ := c.Flags().GetBool("json"); asJSON {
		return json.NewEncoder(c.OutOrStdout()).Encode(value)
	}
	var out bytes.Buffer
	t := table{tabwriter.NewWriter(&out, 0, 0, 2, ' ', 0)}
	text(t)
	if err := t.Flush(); err != nil {
		return err
	}
	_, err := c.OutOrStdout().Write(out.Bytes())
	return err
}

// warn tells the user something that is no part of the result.
func warn(c *cobra.Command, format string, args ...any) {
	fmt.Fprintf(c.ErrOrStderr(), "warning: %s\n", printable(fmt.Sprintf(format, args...)))
}

// warnings returns a logger for the parts of a node that a command uses.
func warnings(c *cobra.Command) *slog.Logger {
	return slog.New(slog.NewTextHandler(c.ErrOrStderr(), &slog.HandlerOptions{Level: slog.LevelWarn}))
}

// printable keeps text from a file or a network from controlling the terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case unicode.IsSpace(r):
			return ' '
		case !unicode.IsGraphic(r):
			return unicode.ReplacementChar
		}
		return r
	}, text)
}

// joined lists numbers, or says that there are none.
func joined[T any](items []T) string {
	if len(items) == 0 {
		return "none"
	}
	return strings.ReplaceAll(strings.Trim(fmt.Sprint(items), "[]"), " ", ",")
}

func coinsText(a coin.Amount) string { return a.InCoins() + " coins" }

func blockTimeText(t epoch.Time) string { return t.Clock().UTC().Format(time.RFC3339) }
