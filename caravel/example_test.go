package caravel_test

import (
	"fmt"
	"time"

	"github.com/dbscp/dbscp/caravel"
	"github.com/dbscp/dbscp/hashchain"
)

// A lone validator decides a height: each of its votes is a quorum.
func Example() {
	now := time.Unix(1_700_000_000, 0)
	m := caravel.New(caravel.Config{
		Height: 1, Opened: now, Lambda: time.Second, Filter: 2 * time.Second,
		Priority: func(hashchain.Index) (caravel.Priority, bool) { return caravel.Priority{}, true },
	})
	for effects := m.Start(now); ; effects = effects[1:] {
		if len(effects) == 0 {
			now, _ = m.Wake()
			effects = m.Tick(now)
		}
		switch effect := effects[0].(type) {
		case caravel.Build:
			effects = append(effects, m.Built(now, &hashchain.Block{})...)
		case caravel.Save:
			fmt.Println("ballots synced to disk:", len(effect.Record.Ballots))
		case caravel.Cast:
			if effect.Ballot.Step != hashchain.Propose {
				effects = append(effects, m.Reached(now, &hashchain.Quorum{Ballot: effect.Ballot})...)
			}
		case caravel.Commit:
			fmt.Println("decided in index", effect.Quorum.Index)
			return
		}
	}
	// Output:
	// ballots synced to disk: 1
	// ballots synced to disk: 2
	// ballots synced to disk: 3
	// decided in index 1
}
