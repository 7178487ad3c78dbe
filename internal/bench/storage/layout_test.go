package storage

import (
	"slices"
	"testing"
)

func TestListsOfShardsAndValidatorsCrossAtTheLargest(t *testing.T) {
	baseline := shape{Storers, 2, 1, 1}
	for _, c := range []struct {
		layouts            []Layout
		shards, validators []int
		want               []shape
	}{
		{[]Layout{Storers}, []int{8, 2, 8}, nil, []shape{baseline, {Storers, 8, 7, 1}}},
		{[]Layout{Archive}, []int{2, 16}, nil, []shape{baseline, {Archive, 2, 8, 3}, {Archive, 16, 32, 3}}},
		{[]Layout{Pruned, Storers}, []int{8, 4}, []int{12, 6}, []shape{
			baseline, {Storers, 4, 12, 1}, {Storers, 8, 12, 1}, {Storers, 8, 6, 1}, {Pruned, 4, 12, 3}, {Pruned, 8, 12, 3}, {Pruned, 8, 6, 3},
		}},
	} {
		config := Config{Layouts: c.layouts, Shards: c.shards, Validators: c.validators, Storers: 1, ArchiveStorers: 3}
		if got := config.shapes(); !slices.Equal(got, c.want) {
			t.Errorf("got %v, want %v", got, c.want)
		}
	}
}

func TestTheSweepRunsOnceForEachProtocol(t *testing.T) {
	config := Config{Layouts: []Layout{Pruned, Archive, Storers}, LoadShards: []int{8}, Storers: 1}
	if got, want := config.sweptShapes(), []shape{{Storers, 2, 1, 1}, {Storers, 8, 7, 1}, {Archive, 8, 7, 1}}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestEachLayoutIsPlottedWithItsOddsBesideThePapersFormula(t *testing.T) {
	r := &Result{config: Config{Layouts: []Layout{Storers, Pruned}, Shards: []int{4, 8}, Validators: []int{6, 12}, Storers: 1, ArchiveStorers: 3}}
	for i, s := range r.config.shapes() {
		run := &Run{Layout: s.layout, Shards: s.shards, Validators: s.validators, Saving: float64(i) / 8, LossOdds: 1e-18}
		if s.layout == Storers {
			run.LossOdds = 1 / float64(s.shards)
		}
		r.Runs = append(r.Runs, run)
	}
	charts := r.Report().Charts
	for _, c := range []struct {
		chart, series int
		name          string
		x, y          []float64
	}{
		{0, 0, "storers: whole home, measured; loss odds 0.25 to 0.12", []float64{4, 8}, []float64{12.5, 25}},
		{0, 1, "pruned: whole home, measured; loss odds 1e-18", []float64{4, 8}, []float64{50, 62.5}},
		{1, 1, "pruned: whole home, measured; loss odds 1e-18", []float64{6, 12}, []float64{75, 62.5}},
		{1, 2, "the paper's formula", []float64{6, 12}, []float64{0, 0}},
	} {
		if got := charts[c.chart].Series[c.series]; got.Name != c.name || !slices.Equal(got.X, c.x) || !slices.Equal(got.Y, c.y) {
			t.Errorf("got %+v, want %+v", got, c)
		}
	}
}
