package usertext

import (
	"strings"
	"testing"
)

func TestTheNearestWordIsSuggested(t *testing.T) {
	known := []string{"listen", "peers", "log_level", "log_format"}
	for word, want := range map[string]string{
		"listn": "listen", "PEER": "peers", "log-level": "log_level", "logformat": "log_format",
		"log_level" + strings.Repeat("x", 1<<20): "log_level",
	} {
		if got := Nearest(word, known); got != want {
			t.Errorf("%.20q: got %q, want %q", word, got, want)
		}
	}
}
