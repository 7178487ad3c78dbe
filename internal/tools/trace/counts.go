package trace

import "fmt"

// The reasons for skipping a row.
const (
	noReceiver  = "no_receiver"
	wasReverted = "reverted"
	isToken     = "token"
)

// maxUnreadNames bounds the files that warnings name.
const maxUnreadNames = 10

// Counts describe a trace.
type Counts struct {
	// Rows leaves out headers and empty rows. Each is a transfer, or is skipped.
	Rows      int `json:"rows"`
	Transfers int `json:"transfers"`
	// Skipped counts rows by reason, and is never nil.
	Skipped map[string]int `json:"skipped"`

	// Of the transfers, some moved nothing on their own chain, some moved tokens, and some may be rounded.
	Reverted int `json:"reverted,omitempty"`
	Tokens   int `json:"tokens,omitempty"`
	Rounded  int `json:"rounded,omitempty"`
}

// tally is all that a read has to tell.
type tally struct {
	Counts
	inferred   int // values that are in ether by their asset alone
	overruled  int // values that look like ether, and were read in the user's unit
	unread     []string
	moreUnread int
}

func (t *tally) skip(name string, why error) {
	if len(t.unread) == maxUnreadNames {
		t.moreUnread++
		return
	}
	t.unread = append(t.unread, fmt.Sprintf("%.300s was not read: %v", name, why))
}

func (t *tally) warnings(chosen Unit) []string {
	warnings := t.unread
	if t.moreUnread > 0 {
		warnings = append(warnings, fmt.Sprintf("%d more files were not read", t.moreUnread))
	}
	for _, w := range []struct {
		count int
		text  string
	}{
		{t.Reverted, "reverted on their own chain, and count as transfers all the same; --skip-reverted leaves them out"},
		{t.Tokens, "moved tokens, whose amounts count as coins; --skip-tokens leaves them out"},
		{t.Rounded, "may be rounded, and count as they are written"},
		{t.inferred, "name an asset and no unit, and count as whole coins; if they are wei, give --unit wei"},
		{t.overruled, fmt.Sprintf("look like amounts of ether, and count as %v because of --unit", chosen)},
	} {
		if w.count > 0 {
			warnings = append(warnings, fmt.Sprintf("%d of %d rows %s", w.count, t.Rows, w.text))
		}
	}
	return warnings
}
