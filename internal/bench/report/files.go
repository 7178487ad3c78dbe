package report

import (
	"bytes"
	_ "embed"
	"encoding/base64"
	"encoding/csv"
	"fmt"
	"html/template"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

//go:embed page.html
var pageSource string

// figure is a chart inside the page. As an image, nothing in it can run or reach the page.
type figure struct {
	Title string
	Image template.URL
}

// Write puts a CSV file for each table, an SVG file for each chart, and one page with them all in a folder.
func (r *Report) Write(dir string) error {
	write := func(name string, data []byte) error {
		return os.WriteFile(filepath.Join(dir, r.Name+name), data, 0o644)
	}
	for _, t := range append(slices.Clone(r.Tables), r.Record.Table()) {
		if err := write("-"+t.Name+".csv", t.csv()); err != nil {
			return err
		}
	}
	var figures []figure
	for _, c := range r.Charts {
		svg, err := c.svg()
		if err != nil {
			return fmt.Errorf("drawing %q: %w", c.Title, err)
		}
		if err := write("-"+c.Name+".svg", svg); err != nil {
			return err
		}
		figures = append(figures, figure{c.Title, template.URL("data:image/svg+xml;base64," + base64.StdEncoding.EncodeToString(svg))})
	}
	var page bytes.Buffer
	err := template.Must(template.New("").Parse(pageSource)).Execute(&page, struct {
		*Report
		Figures []figure
	}{r, figures})
	if err != nil {
		return err
	}
	return write(".html", page.Bytes())
}

func (t Table) csv() []byte {
	var out bytes.Buffer
	_ = csv.NewWriter(&out).WriteAll(t.lines(func(_ column, cell any) string { // a buffer takes any write
		switch cell := cell.(type) {
		case nil:
			return ""
		case float64:
			return strconv.FormatFloat(cell, 'f', -1, 64)
		case string:
			return inert(cell)
		}
		return fmt.Sprint(cell)
	}))
	return out.Bytes()
}

// inert keeps a spreadsheet from running a text as a formula.
func inert(text string) string {
	if strings.IndexAny(strings.TrimLeft(text, " "), "=+-@\t\r\n") == 0 {
		return "'" + text
	}
	return text
}
