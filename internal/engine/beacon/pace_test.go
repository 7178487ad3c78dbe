package beacon

import (
	"testing"
	"time"

	"github.com/dbscp/dbscp/caravel"
	"github.com/dbscp/dbscp/hashchain"
)

func TestTheWaitsOfABurstEndWithIt(t *testing.T) {
	const lambda = 250 * time.Millisecond
	var p paces
	heard := func(head *hashchain.Header, after time.Duration) {
		opened := time.Unix(1, 0)
		m := caravel.New(caravel.Config{Opened: opened, Lambda: lambda, Priority: func(hashchain.Index) (caravel.Priority, bool) {
			return caravel.Priority{}, false
		}})
		m.Proposed(opened.Add(after), 1, caravel.Priority{}, &hashchain.Block{})
		p.after(head).Observe(m)
	}
	light, loaded := &hashchain.Header{TxCount: 1}, &hashchain.Header{TxCount: 2000}
	heard(light, 10*time.Millisecond)
	before := p.after(light).Filter(lambda)
	for range 20 {
		heard(loaded, lambda)
	}
	if got := p.after(light).Filter(lambda); got != before || got > lambda/4 {
		t.Errorf("after a light block it waits %v, and before the burst %v", got, before)
	}
	if got := p.after(loaded).Filter(lambda); got <= lambda {
		t.Errorf("after a loaded block it waits only %v", got)
	}
}
