package main

import (
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/dbscp/dbscp/internal/bench/report"
)

// noteWidth is the column at which a report's notes wrap.
const noteWidth = 100

func newBenchCommand() *cobra.Command {
	c := &cobra.Command{
		Use:     "bench",
		Short:   "Measure throughput, storage, scaling, resharding and consensus, or load a running network",
		Example: "  dbscp bench storage --out results\n  dbscp bench throughput --validators 16 --json",
	}
	c.PersistentFlags().String("out", "", "folder for CSV tables, SVG plots and an HTML report")
	c.AddCommand(newBenchThroughputCommand(), newBenchStorageCommand(), newBenchScalingCommand(), newBenchReshardingCommand(), newBenchConsensusCommand(),
		newBenchLoadCommand())
	return c
}

// runBench runs a benchmark and prints its result. It finds out first whether --out can be written to.
func runBench[R interface{ Report() *report.Report }](c *cobra.Command, measure func(report.Progress) (R, error)) error {
	out, _ := c.Flags().GetString("out")
	if out != "" {
		if err := makeWritable(out); err != nil {
			return fmt.Errorf("--out: %w", err)
		}
	}
	bar := newProgress(c)
	measured, err := measure(bar.update)
	bar.finish()
	if err != nil {
		return err
	}
	r := measured.Report()
	if err := result(c, measured, func(t table) { printReport(t, r) }); err != nil || out == "" {
		return err
	}
	if err := r.Write(out); err != nil {
		return err
	}
	fmt.Fprintf(c.ErrOrStderr(), "wrote %s.html, with its tables and plots, to %s\n", r.Name, printable(out))
	return nil
}

func makeWritable(dir string) error {
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return err
	}
	probe, err := os.MkdirTemp(dir, ".probe")
	if err != nil {
		return err
	}
	return os.Remove(probe)
}

func printReport(t table, r *report.Report) {
	printLines := func(lines [][]string) {
		for _, line := range lines {
			cells := make([]any, len(line))
			for i := range line {
				cells[i] = line[i]
			}
			t.row(cells...)
		}
	}
	for _, section := range r.Tables {
		t.row(section.Title)
		printLines(section.Text())
		t.row()
	}
	for _, note := range r.Notes {
		for len(note) > noteWidth && strings.Contains(note[:noteWidth], " ") {
			end := strings.LastIndex(note[:noteWidth], " ")
			t.row(note[:end])
			note = note[end+1:]
		}
		t.row(note)
		t.row()
	}
	printLines(r.Record.Table().Text()[1:])
}

// inRange refuses a flag with a value outside a range.
func inRange[N int | float64](flag string, low, high N, values ...N) error {
	for _, v := range values {
		if inside := low <= v && v <= high; !inside { // as a NaN is not
			return usagef("--%s is %v: it must be from %v to %v", flag, v, low, high)
		}
	}
	return nil
}
