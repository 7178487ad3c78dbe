package scaling

import (
	"math"
	"testing"
	"time"
)

func TestTheCheckLeavesOutARunsStartAndEnd(t *testing.T) {
	var run course
	for second, final := range []int{0, 0, 0, 500, 1000, 1000, 3000, 3000, 5000, 5500, 5500, 5500, 6000} {
		at := time.Duration(second) * time.Second
		run.note(moment{final, time.Time{}.Add(at), 2 * at})
	}
	if perSecond, cpu, ok := run.steady(1000, 5000); !ok || math.Round(perSecond) != 1000 || math.Round(cpu) != 2000 {
		t.Errorf("got %v a second, at %v µs each", perSecond, cpu)
	}
	if _, _, ok := run[:3].steady(1000, 5000); ok {
		t.Error("one moment was taken for a steady run")
	}
}

func TestTheCheckFailsOnThroughputOrOnCPU(t *testing.T) {
	for simulated, want := range map[[2]float64]bool{{120, 80}: true, {130, 100}: false, {70, 100}: false, {100, 70}: false, {100, 130}: false} {
		c := Check{Measured: 100, MeasuredCPU: 100, Simulated: simulated[0], SimulatedCPU: simulated[1]}.judged()
		if c.WithinGoal != want {
			t.Errorf("got %+v", c)
		}
	}
}
