package vectors

import (
	"runtime"
	"testing"
)

// outcome is a test that only reports how it was ended.
type outcome struct {
	testing.TB
	ended chan string
}

func (o outcome) Fatalf(string, ...any) { o.end("failed") }
func (o outcome) Skip(...any)           { o.end("skipped") }

func (o outcome) end(how string) {
	o.ended <- how
	runtime.Goexit()
}

func TestAbsentDataFailsATestOnlyUnderOurOwnVariable(t *testing.T) {
	t.Setenv("CI", "true")
	for value, want := range map[string]string{"": "skipped", "1": "failed"} {
		t.Setenv(requireVariable, value)
		o := outcome{t, make(chan string)}
		go func() { o.end("given " + Path(o, "no-such-file")) }()
		if got := <-o.ended; got != want {
			t.Errorf("with %s=%s the test is %s, want %s", requireVariable, value, got, want)
		}
	}
}
