package checks

import (
	"slices"
	"strings"
	"testing"

	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/base/sig"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/test/chaintest"
)

// fate is what the engine does about a forgery, besides letting it have no effect.
type fate struct {
	blames, halts, logs bool
	keeps               bool   // it does not pass the gossip on
	cause               string // in its reason
}

var (
	blamed  = fate{blames: true} // its author, and nobody else
	dropped = fate{}
	stopped = fate{keeps: true}
	halts   = fate{halts: true} // or does not start
	logged  = fate{logs: true}
)

// because is for a check without which the engine would still refuse, but give a wrong reason.
func (f fate) because(cause string) fate {
	f.cause = cause
	return f
}

// forgery changes a genuine M, so that it fails one check alone.
type forgery[M any] struct {
	name  string
	fate  fate
	apply func(*scene, *M)
}

// try plays a scene once as it is, and then once for each forgery. A play passes the message under test
// through forge, which returns a copy, and reports whether the message had its effect.
func try[M any](t *testing.T, n *chaintest.Network, play func(s *scene, forge func(*M) *M) bool, forgeries ...forgery[M]) {
	genuine := forgery[M]{"genuine", dropped, func(*scene, *M) {}}
	for i, f := range slices.Insert(forgeries, 0, genuine) {
		t.Run(f.name, func(t *testing.T) {
			s := newScene(t, n)
			effect := play(s, func(m *M) *M {
				m = clone(m)
				f.apply(s, m)
				return m
			})
			if effect != (i == 0) {
				t.Errorf("it has its effect: %v (%v)", effect, s.failure)
			}
			s.expect(f.fate)
		})
	}
}

func (s *scene) expect(f fate) {
	s.t.Helper()
	var culprits []link.Peer
	if f.blames {
		culprits = append(culprits, s.suspect)
	}
	if !slices.Equal(slices.Compact(s.blamed), culprits) {
		s.t.Errorf("the engine blames %v, not %v (%v)", s.blamed, culprits, s.failure)
	}
	if s.halted != f.halts || s.logged != f.logs {
		s.t.Errorf("the engine halts: %v, and logs an error: %v (%v)", s.halted, s.logged, s.failure)
	}
	if f.keeps && s.verdict != link.Keep {
		s.t.Error("the engine passes it on")
	}
	if f.cause != "" && (s.failure == nil || !strings.Contains(s.failure.Error(), f.cause)) {
		s.t.Errorf("the cause is %v, with no word of %q", s.failure, f.cause)
	}
}

// inside applies forgeries of a part to the message that has it.
func inside[M, P any](name string, part func(*M) *P, forgeries ...forgery[P]) (lifted []forgery[M]) {
	for _, f := range forgeries {
		lifted = append(lifted, forgery[M]{name + " " + f.name, f.fate, func(s *scene, m *M) { f.apply(s, part(m)) }})
	}
	return lifted
}

// as returns a forgery with another fate.
func as[M any](f fate, of forgery[M]) forgery[M] {
	of.fate = f
	return of
}

// impostor has a validator send what only another may.
func impostor[M any]() forgery[M] {
	return forgery[M]{"from another validator", blamed, func(s *scene, _ *M) { s.suspect = s.peer(other) }}
}

// The forgeries of a certificate.
var (
	wrongAggregate = forgery[cert.Certificate]{"with a wrong signature", blamed, func(s *scene, c *cert.Certificate) { c.Signature = s.straySignature() }}
	wrongFirstDraw = forgery[cert.Certificate]{"with a wrong first draw", blamed, func(_ *scene, c *cert.Certificate) { spoil(&c.Draws[0]) }}
	wrongLastDraw  = forgery[cert.Certificate]{"with a wrong last draw", blamed, func(_ *scene, c *cert.Certificate) { spoil(last(c.Draws)) }}
)

// straySignature is a well-formed signature of nothing that matters.
func (s *scene) straySignature() sig.Signature { return s.Signer(other).Sign([]byte("stray")) }

// spoil changes a VRF proof's challenge. It stays well formed, and claims the same output and so the same seats.
func spoil(p *sig.Proof) { p[32] ^= 1 }

func clone[T any](v *T) *T { return must(codec.Decode[T](codec.Encode(v))) }

func last[T any](list []T) *T { return &list[len(list)-1] }

func must[T any](v T, err error) T {
	check(err)
	return v
}

// check is for the steps that set a scene, none of which may fail.
func check(err error) {
	if err != nil {
		panic(err)
	}
}
