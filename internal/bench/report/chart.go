package report

import (
	"bytes"
	"image/color"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

const (
	chartWidth, plotHeight = 560, 320 // in points
	legendLine, margin     = 15, 10
	maxOwnTicks            = 14 // an axis with no more values than this is marked at each
)

// palette is Okabe and Ito's, which colour-blind readers can tell apart.
var palette = []color.RGBA{
	{0, 114, 178, 255}, {213, 94, 0, 255}, {0, 158, 115, 255}, {204, 121, 167, 255},
	{230, 159, 0, 255}, {86, 180, 233, 255}, {90, 90, 90, 255}, {240, 228, 66, 255},
}

var glyphs = []draw.GlyphDrawer{draw.CircleGlyph{}, draw.BoxGlyph{}, draw.PyramidGlyph{}, draw.RingGlyph{}}

// Chart is lines, or stacked bars, over one pair of axes.
type Chart struct {
	Name, Title string
	X, Y        string // the axes' labels
	LogX, LogY  bool
	// Bars, if set, names the bars that the series are stacked in, and their X is not used.
	Bars   []string
	Series []Series
}

// Series is one line, or one layer of the bars.
type Series struct {
	Name string
	X, Y []float64
	// Modelled draws it dashed and without points, as it comes from a formula.
	Modelled bool
	// Scattered draws its points with no line.
	Scattered bool
	// Hue is its place in the palette.
	Hue int
}

// Add appends a point.
func (s *Series) Add(x, y float64) { s.X, s.Y = append(s.X, x), append(s.Y, y) }

func (c *Chart) svg() ([]byte, error) {
	p, legend := plot.New(), plot.NewLegend()
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = c.Title, c.X, c.Y
	p.Title.Padding, p.X.Label.Padding, p.Y.Label.Padding = margin, margin/2, margin/2
	for style, size := range map[*text.Style]vg.Length{
		&p.Title.TextStyle: 13, &p.X.Label.TextStyle: 11, &p.Y.Label.TextStyle: 11,
		&p.X.Tick.Label: 10, &p.Y.Tick.Label: 10, &legend.TextStyle: 10,
	} {
		style.Font = font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}
	}
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = nil, color.Gray{Y: 210}
	p.Add(grid)

	add := c.addLines
	if c.Bars != nil {
		add = c.addBars
	}
	if err := add(p, &legend); err != nil {
		return nil, err
	}
	if c.LogY {
		p.Y.Scale, p.Y.Tick.Marker = plot.LogScale{}, plot.TickerFunc(decades)
		p.Y.Min, p.Y.Max = math.Pow(10, math.Floor(math.Log10(p.Y.Min))), p.Y.Max*1.3
	} else {
		p.Y.Min, p.Y.Max, p.Y.Tick.Marker = min(p.Y.Min, 0), max(p.Y.Max, 0), plot.TickerFunc(roundTicks)
		p.Y.Max += (p.Y.Max - p.Y.Min) / 20
	}

	// The legend goes below the axes, where it can hide no line.
	legendHeight := vg.Length(legendLine*len(c.Series) + margin)
	canvas := vgsvg.New(chartWidth, plotHeight+legendHeight)
	whole := draw.New(canvas)
	whole.SetColor(color.White)
	whole.Fill(whole.Path())
	p.Draw(draw.Crop(whole, margin, -2*margin, legendHeight, -margin))
	legend.Top, legend.Left, legend.Padding, legend.ThumbnailWidth = true, true, 3, 28
	legend.Draw(draw.Crop(whole, 6*margin, 0, 0, -plotHeight-margin/2))
	var out bytes.Buffer
	_, err := canvas.WriteTo(&out)
	return out.Bytes(), err
}

func (c *Chart) addLines(p *plot.Plot, legend *plot.Legend) error {
	var xs []float64
	for _, s := range c.Series {
		var points plotter.XYs
		for i := range s.X {
			if (s.X[i] > 0 || !c.LogX) && (s.Y[i] > 0 || !c.LogY) {
				points, xs = append(points, plotter.XY{X: s.X[i], Y: s.Y[i]}), append(xs, s.X[i])
			}
		}
		if len(points) == 0 {
			continue
		}
		line, marks, err := plotter.NewLinePoints(points)
		if err != nil {
			return err
		}
		hue := palette[s.Hue%len(palette)]
		line.Color, line.Width = hue, 1.6
		marks.GlyphStyle = draw.GlyphStyle{Color: hue, Radius: 3, Shape: glyphs[s.Hue%len(glyphs)]}
		switch {
		case s.Scattered:
			p.Add(marks)
			legend.Add(s.Name, marks)
		case s.Modelled:
			line.Dashes, line.Width = []vg.Length{5, 3}, 1.2
			p.Add(line)
			legend.Add(s.Name, line)
		default:
			p.Add(line, marks)
			legend.Add(s.Name, line, marks)
		}
	}
	if len(xs) == 0 {
		p.X.Min, p.X.Max, p.Y.Min, p.Y.Max = 1, 10, 1, 10
	}
	slices.Sort(xs)
	xs = slices.Compact(xs)
	p.X.Tick.Marker = plot.TickerFunc(roundTicks)
	if c.LogX {
		p.X.Scale, p.X.Tick.Marker = plot.LogScale{}, plot.TickerFunc(decades)
		p.X.Min, p.X.Max = p.X.Min/1.1, p.X.Max*1.1
	}
	if len(xs) <= maxOwnTicks && !slices.ContainsFunc(xs, func(x float64) bool { return x != math.Trunc(x) }) {
		p.X.Tick.Marker = plot.ConstantTicks(labelled(xs))
	}
	return nil
}

func (c *Chart) addBars(p *plot.Plot, legend *plot.Legend) error {
	var below *plotter.BarChart
	for _, s := range c.Series {
		bars, err := plotter.NewBarChart(plotter.Values(s.Y), chartWidth/2/vg.Length(len(c.Bars)+1))
		if err != nil {
			return err
		}
		bars.Color, bars.LineStyle.Width = palette[s.Hue%len(palette)], 0
		if below != nil {
			bars.StackOn(below)
		}
		below = bars
		p.Add(bars)
		legend.Add(s.Name, bars)
	}
	p.NominalX(c.Bars...)
	p.X.Min, p.X.Max = -0.5, float64(len(c.Bars))-0.5
	return nil
}

func labelled(values []float64) (ticks []plot.Tick) {
	for _, v := range values {
		v, _ = strconv.ParseFloat(strconv.FormatFloat(v, 'g', 10, 64), 64) // sheds the error of the arithmetic
		ticks = append(ticks, plot.Tick{Value: v, Label: strconv.FormatFloat(v, 'f', -1, 64)})
	}
	return ticks
}

// roundTicks marks a linear axis at the multiples of 1, 2 or 5 times a power of ten.
func roundTicks(low, high float64) []plot.Tick {
	const atMost = 8
	step := math.Pow(10, math.Floor(math.Log10((high-low)/atMost)))
	for _, factor := range []float64{2, 2.5, 2} {
		if (high-low)/step > atMost {
			step *= factor
		}
	}
	var values []float64
	for i := int(math.Ceil(low / step)); float64(i)*step <= high; i++ {
		values = append(values, float64(i)*step)
	}
	return labelled(values)
}

// decades marks a logarithmic axis at the powers of ten, and on a short one at 2 and 5 times those.
func decades(low, high float64) []plot.Tick {
	factors := []float64{1, 2, 5}
	if high/low > 2000 {
		factors = factors[:1]
	}
	var values []float64
	for power := math.Floor(math.Log10(low)); power <= math.Log10(high); power++ {
		for _, factor := range factors {
			if v := factor * math.Pow(10, power); low <= v && v <= high {
				values = append(values, v)
			}
		}
	}
	return labelled(values)
}
