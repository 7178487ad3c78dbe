package report

import (
	"encoding/csv"
	"encoding/xml"
	"errors"
	"io"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"
)

func TestUsersTextStaysTextInEveryFile(t *testing.T) {
	const markup, formula = `<script>alert("&")</script>`, "=1+1,\"x\""
	table := NewTable("t", markup, "name", "%s", "saving", Percent)
	table.Add(formula, -0.125)
	table.Add(markup, nil)
	r := &Report{
		Name: "r", Title: markup, Notes: []string{markup}, Record: NewRecord(map[string]string{"trace": markup}, 7), Tables: []Table{table},
		Charts: []Chart{{Name: "c", Title: markup, Series: []Series{{Name: markup, X: []float64{1, 2}, Y: []float64{3, 4}}}}},
	}
	dir := t.TempDir()
	if err := r.Write(dir); err != nil {
		t.Fatal(err)
	}
	read := func(name string) string {
		data, err := os.ReadFile(filepath.Join(dir, name))
		if err != nil {
			t.Fatal(err)
		}
		return string(data)
	}
	rows, err := csv.NewReader(strings.NewReader(read("r-t.csv"))).ReadAll()
	if want := [][]string{{"name", "saving"}, {"'" + formula, "-0.125"}, {markup, ""}}; err != nil || !reflect.DeepEqual(rows, want) {
		t.Errorf("the CSV has %q (%v), want %q", rows, err, want)
	}
	page := read("r.html")
	if strings.Contains(page+read("r-c.svg"), "<script") {
		t.Error("markup got through")
	}
	for _, want := range []string{"&lt;script&gt;", "<td>-12.5%</td>", `src="data:image/svg`, "<td>seed</td><td>7</td>"} {
		if !strings.Contains(page, want) {
			t.Errorf("the page lacks %s", want)
		}
	}
}

func TestAwkwardChartsAreWellFormed(t *testing.T) {
	one, zeros := Series{X: []float64{2}, Y: []float64{5}}, Series{X: []float64{0, 1}, Y: []float64{0, 0}}
	for name, c := range map[string]Chart{
		"one point":           {Series: []Series{one}},
		"one point, on logs":  {Series: []Series{one}, LogX: true, LogY: true},
		"zeros":               {Series: []Series{zeros}},
		"zeros, on logs":      {Series: []Series{zeros, one}, LogX: true, LogY: true},
		"no points":           {Series: []Series{{}}},
		"no points, on logs":  {Series: []Series{{}}, LogX: true, LogY: true},
		"one fraction":        {Series: []Series{{X: []float64{0.5}, Y: []float64{-1}}}},
		"bars, some of zeros": {Bars: []string{"a", "b"}, Series: []Series{zeros, {Y: []float64{1, 2}}}},
	} {
		svg, err := c.svg()
		for decoder := xml.NewDecoder(strings.NewReader(string(svg))); err == nil; {
			_, err = decoder.Token()
		}
		if !errors.Is(err, io.EOF) || strings.Contains(string(svg), "NaN") {
			t.Errorf("%s: %v, or a coordinate is no number", name, err)
		}
	}
	if _, err := (&Chart{Series: []Series{{X: []float64{1}, Y: []float64{math.NaN()}}}}).svg(); err == nil {
		t.Error("a figure that is no number was drawn")
	}
}

func TestAPercentileIsTheNearestRank(t *testing.T) {
	var samples []time.Duration
	for d := time.Duration(100); d > 0; d-- {
		samples = append(samples, d)
	}
	for _, percent := range []int{1, 50, 99, 100} {
		if got := Percentile(samples, percent); got != time.Duration(percent) {
			t.Errorf("percentile %d of 1 to 100 is %d", percent, got)
		}
	}
}
