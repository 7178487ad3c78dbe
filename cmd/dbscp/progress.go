package main

import (
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"
)

const (
	barWidth = 30
	// A terminal's bar is redrawn in place. Anything else gets a line now and then.
	redrawEvery = 100 * time.Millisecond
	lineEvery   = 2 * time.Second
)

// progress draws a bar on standard error for each stage of a long job.
type progress struct {
	out      io.Writer
	terminal bool
	stage    string
	drawn    time.Time
	done     int
}

func newProgress(c *cobra.Command) *progress {
	file, isFile := c.ErrOrStderr().(*os.File)
	return &progress{out: c.ErrOrStderr(), terminal: isFile && term.IsTerminal(int(file.Fd()))}
}

func (p *progress) update(stage string, done, total int) {
	every, end := lineEvery, "\n"
	if p.terminal {
		every, end = redrawEvery, "\r"
	}
	if stage == p.stage && (done == p.done || done < total && time.Since(p.drawn) < every) {
		return
	}
	if stage != p.stage {
		p.finish()
	}
	p.stage, p.done, p.drawn = stage, done, time.Now()
	filled := barWidth * min(done, total) / max(total, 1)
	fmt.Fprintf(p.out, "%-18s [%s%s] %d/%d%s", stage, strings.Repeat("#", filled), strings.Repeat("-", barWidth-filled), done, total, end)
}

// finish leaves the last bar on its own line.
func (p *progress) finish() {
	if p.terminal && p.stage != "" {
		fmt.Fprintln(p.out)
	}
	p.stage = ""
}
