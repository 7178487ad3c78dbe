package arena

import (
	"sort"
	"time"
)

// Outcome is what the honest validators did in a run.
type Outcome struct {
	Elapsed time.Duration
	// Blocks is the longest final chain, and Empty those in it that nobody proposed.
	Blocks, Empty int
	// Forks is the heights at which two validators took different blocks as final.
	Forks int
	// Messages and Bytes count a copy for each receiver, whether it arrived or not.
	Messages, Bytes int64

	// Finality is, for each piece of work at each validator, the time from its coming to its being final.
	// Unfinished of those never were, and count until the end of the run.
	Finality   []time.Duration
	Unfinished int
	// Settling is, for each final block at each validator, the time since it was made.
	Settling []time.Duration
	// Recovery is, for each partition, the time from its end until all the work that came before is final
	// at every validator. One that the network never got over is left out, and counted in Unrecovered.
	Recovery    []time.Duration
	Unrecovered int
}

type final struct {
	*Block
	at time.Duration
}

// finalised returns when a validator had so many pieces of work final, or Never.
func (v *validator) finalised(work int) time.Duration {
	i := sort.Search(len(v.finals), func(i int) bool { return v.finals[i].Work >= work })
	if i == len(v.finals) {
		return Never
	}
	return v.finals[i].at
}

func (r *run) judge() *Outcome {
	o := r.outcome
	o.Elapsed = r.now
	var longest []final
	for _, v := range r.honest {
		if len(v.finals) > len(longest) {
			longest = v.finals
		}
		for i := r.table.WorkBy(warmUp); i < r.table.WorkBy(r.Duration); i++ {
			at := v.finalised(i + 1)
			if at == Never {
				at, o.Unfinished = r.now, o.Unfinished+1
			}
			o.Finality = append(o.Finality, at-r.table.work[i])
		}
		for _, f := range v.finals {
			if !f.Empty && f.Made >= warmUp {
				o.Settling = append(o.Settling, f.at-f.Made)
			}
		}
	}
	o.Blocks = len(longest)
	for height, f := range longest {
		if f.Empty {
			o.Empty++
		}
		if r.forked(height, f.Hash) {
			o.Forks++
		}
	}
	for _, start := range r.cuts {
		healed := start + CutLength
		recovered := healed
		for _, v := range r.honest {
			recovered = max(recovered, v.finalised(r.table.WorkBy(healed)))
		}
		if recovered == Never {
			o.Unrecovered++
		} else {
			o.Recovery = append(o.Recovery, recovered-healed)
		}
	}
	return &o
}

func (r *run) forked(height int, hash uint64) bool {
	for _, v := range r.honest {
		if height < len(v.finals) && v.finals[height].Hash != hash {
			return true
		}
	}
	return false
}
