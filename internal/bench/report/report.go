// Package report holds a benchmark's tables and charts, and writes them as CSV, SVG and HTML.
package report

import (
	"fmt"
	"math"
	"slices"
	"time"
)

// Progress hears how far a stage has got. It is called from one goroutine at a time.
type Progress func(stage string, done, total int)

// Report is all that one benchmark has to show.
type Report struct {
	Name   string // the stem of its files' names
	Title  string
	Record Record
	Tables []Table
	Charts []Chart
	Notes  []string
}

// Table is rows of numbers and texts. A nil cell has no value.
type Table struct {
	Name, Title string
	columns     []column
	rows        [][]any
}

type column struct{ heading, format string }

// NewTable takes each column's heading, and then the fmt verb that shows its cells to people.
// CSV gets them unrounded.
func NewTable(name, title string, headingsAndFormats ...string) Table {
	t := Table{Name: name, Title: title}
	for pair := range slices.Chunk(headingsAndFormats, 2) {
		t.columns = append(t.columns, column{pair[0], pair[1]})
	}
	return t
}

// Percent is the format of a fraction that people read as a percentage.
const Percent = "%.1f%%"

// Add appends a row.
func (t *Table) Add(cells ...any) { t.rows = append(t.rows, cells) }

// Text returns the headings and then the rows, as people read them.
func (t Table) Text() [][]string {
	return t.lines(func(c column, cell any) string {
		switch {
		case cell == nil:
			return "-"
		case c.format == Percent:
			return fmt.Sprintf(Percent, 100*cell.(float64))
		}
		return fmt.Sprintf(c.format, cell)
	})
}

func (t Table) lines(show func(column, any) string) [][]string {
	lines := make([][]string, 1+len(t.rows))
	for i, c := range t.columns {
		lines[0] = append(lines[0], c.heading)
		for j, row := range t.rows {
			lines[1+j] = append(lines[1+j], show(c, row[i]))
		}
	}
	return lines
}

// Milliseconds returns a duration as a figure.
func Milliseconds(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }

// Percentile returns the least sample that so many in a hundred do not exceed, or zero if there is none.
func Percentile(samples []time.Duration, percent int) time.Duration {
	if len(samples) == 0 {
		return 0
	}
	rank := int(math.Ceil(float64(len(samples)*percent) / 100))
	return slices.Sorted(slices.Values(samples))[max(rank, 1)-1]
}
