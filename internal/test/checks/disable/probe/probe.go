// Package probe stands behind every check in the build that the disable tool makes. Nothing else imports it.
package probe

import (
	"fmt"
	"os"
	"reflect"
	"runtime"
	"slices"
	"strings"
)

// The variables of the environment that steer a test binary.
const (
	// Disabled is the name of the check that passes whatever it is given. Without one, each refusal is printed.
	Disabled = "DBSCP_DISABLED_CHECK"
	// Within is some packages or types, by their full names and between spaces.
	// If it is set, only what their code asks for counts.
	Within = "DBSCP_DISABLED_WITHIN"
)

// Refused comes before a check's name in the line that is printed when it refuses something.
const Refused = "check refused: "

var (
	disabled = os.Getenv(Disabled)
	within   = strings.Fields(os.Getenv(Within))
)

// One is a verdict.
type One[V any] struct{ verdict V }

// Of1 takes the value of a check.
func Of1[V any](verdict V) One[V] { return One[V]{verdict} }

// At returns the verdict, or the one that passes if this check is live and disabled.
func (o One[V]) At(name string, live bool, passes V) V {
	switch {
	case !live || disabled != "" && disabled != name || reflect.DeepEqual(o.verdict, passes) || !counts():
	case disabled == "":
		fmt.Println(Refused + name)
	default:
		return passes
	}
	return o.verdict
}

// Two is a result and a verdict.
type Two[A, V any] struct {
	a    A
	rest One[V]
}

// Of2 is [Of1] for two values.
func Of2[A, V any](a A, verdict V) Two[A, V] { return Two[A, V]{a, Of1(verdict)} }

// At is like [One.At].
func (t Two[A, V]) At(name string, live bool, passes V) (A, V) {
	return t.a, t.rest.At(name, live, passes)
}

// Three is two results and a verdict.
type Three[A, B, V any] struct {
	a    A
	rest Two[B, V]
}

// Of3 is [Of1] for three values.
func Of3[A, B, V any](a A, b B, verdict V) Three[A, B, V] {
	return Three[A, B, V]{a, Of2(b, verdict)}
}

// At is like [One.At].
func (t Three[A, B, V]) At(name string, live bool, passes V) (A, B, V) {
	b, verdict := t.rest.At(name, live, passes)
	return t.a, b, verdict
}

// Four is three results and a verdict.
type Four[A, B, C, V any] struct {
	a    A
	rest Three[B, C, V]
}

// Of4 is [Of1] for four values.
func Of4[A, B, C, V any](a A, b B, c C, verdict V) Four[A, B, C, V] {
	return Four[A, B, C, V]{a, Of3(b, c, verdict)}
}

// At is like [One.At].
func (f Four[A, B, C, V]) At(name string, live bool, passes V) (A, B, C, V) {
	b, c, verdict := f.rest.At(name, live, passes)
	return f.a, b, c, verdict
}

// Flip swaps two values.
func Flip[A, B any](a A, b B) (B, A) { return b, a }

// counts reports whether a caller is in one of [Within], if it names any.
func counts() bool {
	callers := make([]uintptr, 128)
	frames := runtime.CallersFrames(callers[:runtime.Callers(0, callers)])
	for more := len(within) > 0; more; {
		var frame runtime.Frame
		frame, more = frames.Next()
		if slices.ContainsFunc(within, func(path string) bool { return strings.HasPrefix(frame.Function, path+".") }) {
			return true
		}
	}
	return len(within) == 0
}
