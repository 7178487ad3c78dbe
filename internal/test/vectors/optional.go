package vectors

import (
	"fmt"
	"os"
	"testing"
)

// requireVariable is set by .ci/run. It is not CI, which every hosted runner sets whatever it has
// installed, and it does not start with DBSCP_, since the binary refuses such a variable unless it knows it.
const requireVariable = "REQUIRE_ALL_TESTS"

// Required reports whether this run may leave no test out.
func Required() bool { return os.Getenv(requireVariable) == "1" }

// Missing ends a test that needs more than Go and a C compiler, on a machine that lacks it.
// The test is skipped, or fails if all are [Required].
func Missing(t testing.TB, format string, args ...any) {
	t.Helper()
	reason := fmt.Sprintf(format, args...)
	if Required() {
		t.Fatalf("%s (%s=1 forbids skipping)", reason, requireVariable)
	}
	t.Skip(reason)
}
