package epoch

import (
	"fmt"
	"time"

	"github.com/dbscp/dbscp/keyevolve"
)

// Number counts epochs from 0.
type Number = keyevolve.Epoch

// Height counts beacon blocks. Genesis is height 0.
type Height uint64

// Time is a block's timestamp: milliseconds since the start of 1970.
type Time uint64

// TimeOf rounds a clock's reading down to a timestamp.
func TimeOf(t time.Time) Time { return Time(max(t.UnixMilli(), 0)) }

// Clock returns the moment that t stands for.
func (t Time) Clock() time.Time { return time.UnixMilli(int64(t)) }

// Add returns the time that is a span later.
func (t Time) Add(s Span) Time { return t + Time(s) }

// MarshalText writes t in RFC 3339.
func (t Time) MarshalText() ([]byte, error) { return t.Clock().UTC().MarshalText() }

// UnmarshalText reads a time in RFC 3339.
func (t *Time) UnmarshalText(text []byte) error {
	clock, err := time.Parse(time.RFC3339Nano, string(text))
	if err != nil || clock.UnixMilli() < 0 {
		return fmt.Errorf("%.40q is not a time such as 2026-01-31T12:00:00Z", text)
	}
	*t = TimeOf(clock)
	return nil
}

// Span is a length of time in milliseconds.
type Span uint64

// SpanOf rounds a duration down to a span.
func SpanOf(d time.Duration) Span { return Span(max(d.Milliseconds(), 0)) }

// Duration returns the duration that s stands for.
func (s Span) Duration() time.Duration { return time.Duration(s) * time.Millisecond }

// MarshalText writes s as, for example, "1m30s".
func (s Span) MarshalText() ([]byte, error) { return []byte(s.Duration().String()), nil }

// UnmarshalText is the inverse of MarshalText.
func (s *Span) UnmarshalText(text []byte) error {
	d, err := time.ParseDuration(string(text))
	if err != nil || d < 0 || d%time.Millisecond != 0 {
		return fmt.Errorf("%.40q is not a whole number of milliseconds, such as 250ms, 5s or 1h", text)
	}
	*s = SpanOf(d)
	return nil
}
